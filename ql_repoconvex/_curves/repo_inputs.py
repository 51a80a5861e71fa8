"""What every repo curve is made from: a bond curve and a model."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import QuantLib as ql

from .._arrays import Reals
from .._bridge.bridged_curve import live_state
from .._bridge.inputs import Inputs, Watch
from .._bridge.state import LiveState
from .._errors import Once, RepoError, is_quiet, warn
from .._inputs import Curve, curve_handle, linked_curve, live_sources
from .._market.dated_curve import DatedCurve
from .._model.formulas import Parameters
from .._model.hull_white import SLOWEST_REVERSION, HullWhiteBasisModel, require_model, require_reversion
from .._model.integrals import b
from .._model.tail import Tail
from .._trades.conventions import RepoConvention
from .frozen import FrozenRepoCurve
from .tail_doubts import StrayWords, TailDoubts

FIX_THETA = "hold theta fixed when you fit the model, at a speed such as 0.03"


class RepoInputs(Inputs[FrozenRepoCurve]):
    """The inputs of a `RepoCurve`.

    Each other kind of repo curve adds its `sources`, and has its own `solve_on`.
    """

    description = "no quotes"
    quote_names: Sequence[str] = ()
    mark_names: Sequence[str] = ()
    """The names of the curve's other rates, such as `tail_spread`, that `risk` also bumps."""
    conventions: Sequence[RepoConvention] = ()
    """The conventions of the curve's quotes."""
    sources: Sequence[ql.Observable] = ()
    """What to observe besides the bond curve and the model."""
    slow_remedy = f"{FIX_THETA}, or use a GeneralCollateralCurve, which accepts a theta of zero"
    stray_words: StrayWords | None = None
    """What to say if the tail's spread is out of line, or None if that is not checked."""
    last_quote_name = "the last quote"
    """What the shifts of `last_quote` move."""

    def __init__(self, bond_curve: Curve, model: HullWhiteBasisModel) -> None:
        require_model(model)
        self.wrapped, self._model = curve_handle("bond_curve", bond_curve), model
        self._market: dict[str, tuple[DatedCurve, Parameters]] = {}
        """The bond curve and parameters as `read` found them.

        They are kept when only one of `sources` ticks.
        """
        self.bumps: Mapping[str, float] = {}
        """What `risk` is adding to each quote, parameter or other rate, by name.

        The user's quotes are never set.
        """
        self._slow_reversion, self._tail_doubts = Once(), TailDoubts()

    def watches(self) -> list[Watch]:
        return [Watch(live_sources(self._model._sources.values()), [self._market]), Watch(self.sources)]

    def summary(self) -> str:
        return f"{self.description}, {self._model!r}"

    def read(self) -> tuple[DatedCurve, Parameters]:
        if (market := self._market.get("read")) is None:
            parameters = self._model._parameters()
            bond = DatedCurve("bond_curve", self.wrapped).require_unit_start()
            market = self._market["read"] = bond, parameters
        return market

    def solve(self) -> FrozenRepoCurve:
        bond, model = self.read()
        if self.is_too_slow(model):
            self._judge_slow_reversion(model)
        model, shifts = self._bumped(model) if self.bumps else (model, 0.0)
        frozen = self.solve_on(bond.record(), model, shifts)
        frozen.keep_readings()
        if not is_quiet():
            of_the_tail, remembered = self._tail_doubts.judge(frozen, self.stray_words)
            if frozen.doubts or of_the_tail:
                warn("\n".join([*frozen.doubts, *of_the_tail]))
            self._tail_doubts = remembered  # not reached if warnings are errors, so every read then fails
        return frozen

    def basket_life(self) -> float:
        """The years that general collateral has left to run. In the paper it never matures."""
        return math.inf

    def is_too_slow(self, model: Parameters) -> bool:
        """Whether theta gives general collateral a longer duration than any real bond has."""
        is_slow = model.theta < SLOWEST_REVERSION
        return is_slow and float(b(model.theta, self.basket_life())) > 1.0 / SLOWEST_REVERSION

    def _judge_slow_reversion(self, model: Parameters) -> None:
        if (life := self.basket_life()) == math.inf:
            require_reversion(model, self.slow_remedy)
        if model.covariance:
            self._slow_reversion.warn(
                lambda: (
                    f"theta is {model.theta:g}, which gives this curve's general collateral a duration of "
                    f"{b(model.theta, life):,.0f} years. Its convexity grows with that duration, and is far "
                    f"beyond any real bond's: {self.slow_remedy}"
                )
            )

    def _bumped(self, model: Parameters) -> tuple[Parameters, Reals]:
        bumps = self.bumps
        shifts = [bumps.get(name, 0.0) for name in self.quote_names]
        model = Parameters._make(value + bumps.get(name, 0.0) for name, value in model._asdict().items())
        return model, np.array(shifts) if shifts else 0.0

    def solve_on(self, bond: DatedCurve, model: Parameters, shifts: Reals) -> FrozenRepoCurve:
        """The curve, with `shifts` added to the quoted rates."""
        return model_curve(bond, model)

    def on_even_time(self, frozen: FrozenRepoCurve) -> FrozenRepoCurve:
        """That curve as it would be if the bond curve counted actual days."""
        if frozen.on_even_time is None:
            even = DatedCurve("bond_curve", self.wrapped, even=True)
            frozen.on_even_time = self.solve_on(even, frozen.model, 0.0)
        return frozen.on_even_time

    def last_quote(self, frozen: FrozenRepoCurve) -> Reals:
        """The `shifts` that add one to the last quote, and leave the others alone."""
        return 1.0

    def misses_bp(self, frozen: FrozenRepoCurve) -> dict[str, float]:
        return {}


def model_curve(bond: DatedCurve, model: Parameters) -> FrozenRepoCurve:
    """The model's own repo curve of equation 37, whose exponent is A(t) = c G(t) / theta."""
    return FrozenRepoCurve(bond, model, Tail(model, start=0.0, scale=model.covariance / model.theta))


def read_repo_curve(
    repo_curve: Curve, name: str = "repo_curve"
) -> tuple[LiveState[FrozenRepoCurve], RepoInputs]:
    """The state and the inputs of one of our four repo curves. `name` is the argument that gave it."""
    state = live_state(linked_curve(name, repo_curve))
    if state is None or not isinstance(state.inputs, RepoInputs):
        found = "plain QuantLib curve" if state is None else state.name
        raise RepoError(
            f"{name} is a {found}: give a GeneralCollateralCurve, PiecewiseRepoCurve, "
            "ExtrapolatedRepoCurve or RepoCurve, which know their bond curve and model. If this curve is "
            "built on one of those, pass the repo curve beneath it"
        )
    return state, state.inputs
