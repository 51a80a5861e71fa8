"""How a repo curve's shape is made from its live inputs."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from .._arrays import Values
from .._bridge import LiveState, live_state
from .._errors import RepoError, warn
from .._inputs import Curve, curve_handle, linked_curve, live_sources
from .._market.dated_curve import DatedCurve
from .._model.formulas import Parameters
from .._model.hull_white import HullWhiteBasisModel, require_model, require_reversion
from .frozen import RepoShape, Tail


class Fitted(NamedTuple):
    shape: RepoShape
    doubts: Sequence[str] = ()


class Fit:
    """What one kind of repo curve adds to the bond curve and the model. This one adds nothing."""

    summary = "no quotes"
    names: Sequence[str] = ()
    """Of its quotes."""
    rates: Sequence[Any] = ()
    """Live sources that change only the rates to be matched."""
    inputs: Sequence[Any] = ()
    """Its other live sources."""

    def __init__(self) -> None:
        self.kept: dict[str, Any] = {}
        """Work that outlives a tick in `rates`."""
        self.plans: dict[Any, Any] = {}
        """Work that is keyed by all it depends on, but for holidays."""

    def solve(self, bond: DatedCurve, model: Parameters, shifts: Values) -> Fitted:
        """The curve, with `shifts` added to the quoted rates."""
        return Fitted(model_shape(bond, model))

    def last_quote(self, shape: RepoShape) -> Values:
        """The shifts that add one to the last quote."""
        return 1.0

    def misses_bp(self, shape: RepoShape) -> dict[str, float]:
        return {}


def model_shape(bond: DatedCurve, model: Parameters) -> RepoShape:
    return RepoShape(bond, [Tail(model, start=0.0, level=0.0, scale=model.covariance / model.theta)])


class Bump(NamedTuple):
    """Amounts added to a curve's inputs as it reads them, so that the user's own are never set."""

    quotes: Values = 0.0
    model: Mapping[str, float] = {}


class Recipe:
    """Builds a repo curve's shape when called."""

    def __init__(self, bond_curve: Curve, model: HullWhiteBasisModel, fit: Fit) -> None:
        require_model(model)
        self.handle = curve_handle("bond_curve", bond_curve)
        self.inputs = [*live_sources(model._sources.values()), *fit.inputs]
        self.fit, self._model = fit, model
        self.bump: Bump | None = None

    def read(self) -> tuple[DatedCurve, Parameters]:
        found = self.fit.kept.get("market")
        if found is None:
            parameters = require_reversion(self._model._parameters())
            found = self.fit.kept["market"] = (
                DatedCurve("bond_curve", self.handle).require_unit_start(),
                parameters,
            )
        return found

    def __call__(self) -> RepoShape:
        bond, model = self.read()
        if (bump := self.bump) is not None:
            moved = {name: getattr(model, name) + step for name, step in bump.model.items()}
            return self.fit.solve(bond, model._replace(**moved), bump.quotes).shape
        shape, doubts = self.fit.solve(bond, model, 0.0)
        if doubts:
            warn("\n".join(doubts))
        return shape

    def on_even_time(self, shape: RepoShape) -> RepoShape:
        """That shape as it would be if the bond curve counted actual days."""
        if shape.on_even_time is None:
            even = DatedCurve("bond_curve", self.handle, even=True)
            shape.on_even_time = self.fit.solve(even, shape.model, 0.0).shape
        return shape.on_even_time


def repo_state(repo_curve: Curve) -> LiveState[RepoShape]:
    """The state of a `repo_curve` argument."""
    state = live_state(linked_curve("repo_curve", repo_curve))
    if state is None or not isinstance(state.build, Recipe):
        found = "plain QuantLib curve" if state is None else state.name
        raise RepoError(
            f"repo_curve is a {found}: give a GeneralCollateralCurve, PiecewiseRepoCurve, "
            "ExtrapolatedRepoCurve or RepoCurve, which know their bond curve and model"
        )
    return state


def repo_shape(repo_curve: Curve) -> RepoShape:
    return repo_state(repo_curve).shape()
