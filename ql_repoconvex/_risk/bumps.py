"""`risk`."""

import contextlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import QuantLib as ql

from .._arrays import Floats, Reals
from .._books.table import BookLike
from .._bridge.state import LiveState
from .._curves.frozen import FrozenRepoCurve
from .._curves.repo_inputs import Bump, RepoInputs, read_repo_curve
from .._errors import QuantLibError, RepoError, warn
from .._inputs import FINITE, POSITIVE, Curve, require_type
from .._model.formulas import Parameters
from .._trades.conventions import USD, RepoConvention
from .positions import Part, Position, read_position
from .risk_table import Risk

_BASIS_POINT = 1e-4
_MODEL_STEPS = {"sigma": 1e-4, "theta": 1e-3, "epsilon": 1e-4, "kappa": 1e-3, "rho": 1e-2}
_SMALL = 0.01  # of a step


class _Input(NamedTuple):
    """One of the curve's own inputs."""

    name: str
    step: float
    bump: Callable[[float], Bump]
    room: float
    """How far it may fall."""


def risk(
    position: BookLike | ql.Instrument,
    curve: Curve,
    convention: RepoConvention = USD,
    discount_curve: Curve | None = None,
    quotes: Mapping[str, ql.SimpleQuote | tuple[ql.SimpleQuote, float]] | None = None,
) -> Risk:
    """The change in each trade's value for +1 bp in each of a repo curve's quotes and turns.

    The model's parameters follow, for 1 bp of volatility, 0.001 of speed and 0.01 of correlation. `quotes`
    adds your own inputs, such as the bond curve's: a name to a `ql.SimpleQuote` or a (quote, step) pair.

    `position` is a `Repo`, anything that `price_book` takes, a `ql.Instrument` or a list of them. An
    instrument's engine must read `curve`, or a curve built from it. `convention` and `discount_curve` are
    as in `price_book`. Afterwards, even after an error, every quote, curve and instrument is as it was.
    """
    state, inputs = read_repo_curve(curve)
    own, others = _curve_inputs(inputs.quote_names, state.frozen().model), _user_quotes(quotes)
    names = (*(moved.name for moved in own), *others)
    if twice := [name for name in others if names.count(name) > 1]:
        raise RepoError(
            f"quotes has the name {twice[0]!r}, which the curve's inputs have too: choose another"
        )
    trades = read_position(position, curve, convention, discount_curve)

    values = np.empty((len(names), trades.size))
    for part in trades.parts(first=True):
        with _bumping(state, inputs) as bump:
            for row, moved in zip(values, own, strict=False):
                row[part.rows] = _slope(bump, moved, part, trades.is_smooth) * moved.step
    for row, (name, (quote, step)) in zip(values[len(own) :], others.items(), strict=True):
        row[:] = _central_difference(trades, name, quote, step)
    if not (trades.is_smooth or values.any()):
        warn("no instrument moves with this curve: give their engines a handle to it, or to one built on it")
    return Risk(
        names, (*(moved.step for moved in own), *(step for _, step in others.values())), values.T + 0.0
    )


def _curve_inputs(names: Sequence[str], model: Parameters) -> list[_Input]:
    def quote(i: int) -> _Input:
        return _Input(names[i], _BASIS_POINT, lambda size: Bump(size * np.eye(len(names))[i]), np.inf)

    def parameter(name: str) -> _Input:
        room = np.inf if name == "rho" else getattr(model, name)
        return _Input(name, _MODEL_STEPS[name], lambda size: Bump(model={name: size}), room)

    return [*map(quote, range(len(names))), *map(parameter, _MODEL_STEPS)]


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
def _bumping(state: LiveState[FrozenRepoCurve], inputs: RepoInputs) -> Iterator[Callable[[Bump], None]]:
    """Bump the curve from within, which sets none of the user's quotes and so works for floats too."""

    def bump(amounts: Bump | None) -> None:
        inputs.bump = amounts
        state.notify(caches=())

    before = inputs.bump  # an observer may take risk while risk is being taken
    try:
        yield bump
    finally:
        bump(before)


def _slope(bump: Callable[[Bump], None], moved: _Input, part: Part, is_smooth: bool) -> Reals:
    if is_smooth or moved.step >= moved.room:
        bump(moved.bump(size := _SMALL * moved.step))
        return (part.revalue() - part.values) / size
    bump(moved.bump(moved.step))
    up = part.revalue()
    bump(moved.bump(-moved.step))
    return (up - part.revalue()) / (2.0 * moved.step)


def _central_difference(trades: Position, name: str, quote: ql.SimpleQuote, step: float) -> Floats:
    def move(to: float) -> None:
        try:
            quote.setValue(to)
        except RuntimeError as error:
            raise QuantLibError(
                f"an observer of quotes[{name!r}] failed ({error}): mend that observer"
            ) from None

    level, values = quote.value(), np.empty((2, trades.size))
    try:
        for row, shift in zip(values, (step, -step), strict=True):
            move(level + shift)
            for part in trades.parts():
                row[part.rows] = part.values
    finally:
        move(level)
    return (values[0] - values[1]) / 2.0
