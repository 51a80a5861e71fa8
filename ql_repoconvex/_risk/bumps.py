"""`risk`, which bumps each input of a curve and values a position again."""

import contextlib
from collections.abc import Callable, Iterator, Mapping
from functools import partial

import numpy as np
import QuantLib as ql

from .._arrays import Floats, Reals
from .._books.table import BookLike
from .._bridge.calls import call_from_python
from .._bridge.state import LiveState
from .._curves.frozen import FrozenRepoCurve
from .._curves.repo_inputs import RepoInputs, read_repo_curve
from .._errors import QuantLibError, RepoError, quietly, warn
from .._inputs import FINITE, POSITIVE, Curve, require_type
from .._model.formulas import Parameters
from .._trades.conventions import RepoConvention
from .positions import Part, Position, read_position
from .risk_table import Risk

_BASIS_POINT = 1e-4
_MODEL_STEPS = {"sigma": 1e-4, "theta": 1e-3, "epsilon": 1e-4, "kappa": 1e-3, "rho": 1e-2}
_SMALL = 0.01  # of a step


@call_from_python
def risk(
    position: BookLike | ql.Instrument,
    curve: Curve,
    convention: RepoConvention | None = None,
    discount_curve: Curve | None = None,
    quotes: Mapping[str, ql.SimpleQuote | tuple[ql.SimpleQuote, float]] | None = None,
) -> Risk:
    """The change in each trade's value when each input of a repo curve rises by one step.

    The inputs are the curve's quotes and turns, the model's parameters, and any `tail_spread`, or each key
    of its ladder. The step is 1 bp for a rate or a volatility, 0.001 for a speed and 0.01 for the
    correlation. `quotes` adds inputs of your own, such as the bond curve's. It is a dict from a name to a
    `ql.SimpleQuote`, or to a (quote, step) pair.

    `position` is a `Repo`, anything that `price_book` takes, a `ql.Instrument`, or a list of instruments and
    repos. An instrument's engine must read `curve`, or a curve that is built from it. `convention` and
    `discount_curve` mean what they do in `price_book`. Afterwards, every quote, curve and instrument is as it
    was, even if there was an error.
    """
    state, inputs = read_repo_curve(curve, "curve")
    steps = dict.fromkeys(inputs.quote_names, _BASIS_POINT) | _MODEL_STEPS
    steps |= dict.fromkeys(inputs.mark_names, _BASIS_POINT)
    model, others = state.frozen().model, _user_quotes(quotes)
    if twice := [name for name in others if name in steps]:
        raise RepoError(
            f"quotes has the name {twice[0]!r}, which the curve's inputs have too: choose another"
        )
    trades = read_position(position, curve, convention, discount_curve)

    values = np.empty((len(steps) + len(others), trades.size))
    for part in trades.parts(first=True):
        with _bumping(state, inputs) as bump:
            for row, (name, step) in zip(values, steps.items(), strict=False):
                is_central = not trades.is_smooth and _may_fall(name, step, model, inputs)
                row[part.rows] = _change(partial(bump, name), step, part, is_central)
    for row, (name, (quote, step)) in zip(values[len(steps) :], others.items(), strict=True):
        row[:] = _central_difference(trades, state, name, quote, step)
    if not (trades.is_smooth or values.any()):
        warn("no instrument moves with this curve: give their engines a handle to it, or to one built on it")
    steps |= {name: step for name, (_, step) in others.items()}
    return Risk(tuple(steps), tuple(steps.values()), values.T + 0.0)


def _may_fall(name: str, step: float, model: Parameters, inputs: RepoInputs) -> bool:
    """Whether an input can fall by a whole step, and keep the value nearly a straight line in it."""
    if name == "theta" and inputs.is_too_slow(model):  # the value then goes as 1 / theta
        return False
    return name not in ("sigma", "theta", "epsilon", "kappa") or step < getattr(model, name)


def _user_quotes(quotes: Mapping[str, object] | None) -> dict[str, tuple[ql.SimpleQuote, float]]:
    require_type("quotes", quotes, Mapping | None, "a dict from name to ql.SimpleQuote")
    read = {}
    for name, entry in (quotes or {}).items():
        quote, step = entry if isinstance(entry, tuple | list) and len(entry) == 2 else (entry, _BASIS_POINT)
        require_type(f"quotes[{name!r}]", quote, ql.SimpleQuote, "a ql.SimpleQuote, or a (quote, step) pair")
        FINITE.read(f"quotes[{name!r}]", quote)
        step = FINITE.read(f"the step of quotes[{name!r}]", step)
        POSITIVE.read(f"the size of the step of quotes[{name!r}]", abs(step))
        read[name] = quote, step
    return read


@contextlib.contextmanager
def _bumping(state: LiveState[FrozenRepoCurve], inputs: RepoInputs) -> Iterator[Callable[[str, float], None]]:
    """Bump the curve from within, which sets none of the user's quotes and so works for floats too."""

    def bump(name: str, size: float) -> None:
        inputs.bumps = {name: size}
        state.notify(caches=())

    before = inputs.bumps  # an observer may take risk while risk is being taken
    try:
        with quietly():
            yield bump
    finally:
        inputs.bumps = before
        state.notify(caches=())


def _change(bump: Callable[[float], None], step: float, part: Part, is_central: bool) -> Reals:
    """The change in value for one step, by a central difference or else by scaling up a small bump."""
    if not is_central:
        bump(_SMALL * step)
        return (part.revalue() - part.values) / _SMALL
    bump(step)
    up = part.revalue()
    bump(-step)
    return (up - part.revalue()) / 2.0


def _central_difference(
    trades: Position, state: LiveState[FrozenRepoCurve], name: str, quote: ql.SimpleQuote, step: float
) -> Floats:
    def move(to: float) -> None:
        try:
            quote.setValue(to)
        except RuntimeError as error:
            raise QuantLibError(
                f"an observer of quotes[{name!r}] failed ({error}): mend that observer"
            ) from None
        state.notify()  # the curve may hear nothing of that quote, and an instrument would keep its value

    unbumped, values = quote.value(), np.empty((2, trades.size))
    try:
        with quietly():
            for row, shift in zip(values, (step, -step), strict=True):
                move(unbumped + shift)
                _fill(row, trades)
    finally:
        move(unbumped)
    return (values[0] - values[1]) / 2.0


@call_from_python  # a call of its own, since the market has moved
def _fill(values: Floats, trades: Position) -> None:
    for part in trades.parts():
        values[part.rows] = part.values
