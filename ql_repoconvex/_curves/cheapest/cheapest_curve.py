"""Discounting when any of several securities can fund a derivative."""

from collections.abc import Iterable
from typing import NamedTuple

import QuantLib as ql

from ..._bridge.calls import call_from_python
from ..._bridge.inputs import Inputs, Watch
from ..._dates import DateLike, result_date
from ..._errors import RepoError, warn
from ..._inputs import Curve, curve_handle, listed
from ..._market.dated_curve import DatedCurve
from ..._model.switch.parameters import Correlation, Numbers, SwitchParameters
from ..live_curve import LiveCurve
from .frozen_cheapest import FrozenCheapestCurve


class CheapestPeriod(NamedTuple):
    """From `start` to `end`, the input at `position` in the list has the highest forward rate."""

    start: ql.Date
    end: ql.Date
    position: int


class CheapestToDeliverCurve(LiveCurve[FrozenCheapestCurve]):
    """The paper's r = max r_i, for a derivative that any of `curves` may fund.

    The inputs are any QuantLib curves. The first gives the reference date and the day counter. The others are
    matched by date, so they may have another lag, and another day counter if all count actual days.

    Without `volatilities`, each day's forward rate is the highest of today's. With them, the curve holds the
    option to switch as rates move: the spread of each later input over the first is Hull-White.

    volatilities, reversions: normal volatilities, and speeds that default to zero, one for each input after
        the first. Each is a number or a live quote, and one may stand for all.
    correlation: between those spreads, as one number or a matrix. It is 1 for one issuer's bonds. If there
        are two spreads or more and it is not given, it is taken as 0, with a warning.
    """

    def __init__(
        self,
        curves: Iterable[Curve],
        *,
        volatilities: Numbers | None = None,
        reversions: Numbers | None = None,
        correlation: Correlation | None = None,
    ) -> None:
        super().__init__(inputs := CheapestInputs(curves, volatilities, reversions, correlation))
        if inputs.option is not None and correlation is None and (count := inputs.option.moving()) > 1:
            warn(
                f"correlation is not given, so the {count} spreads are independent, and each adds to the "
                "option. One issuer's bonds share one basis: give correlation=1 for those, or correlation=0 "
                "if the spreads are indeed independent"
            )

    @call_from_python
    def cheapest(self, until: DateLike | None = None) -> list[CheapestPeriod]:
        """Which input has today's highest forward rate over which dates, to `until` or the end of the range.

        In a tie the input that was cheapest the day before stays, and at the outset the earlier one leads.
        """
        frozen = self._state.frozen()
        return [
            CheapestPeriod(result_date(start), result_date(end), position)
            for start, end, position in frozen.periods(frozen.last_date(until))
        ]


class CheapestInputs(Inputs[FrozenCheapestCurve]):
    unwrap = True  # one call into Python for each time, where a first input of ours would make it two

    def __init__(
        self,
        curves: Iterable[Curve],
        volatilities: Numbers | None,
        reversions: Numbers | None,
        correlation: Correlation | None,
    ) -> None:
        items = listed("curves", curves, "QuantLib curves")
        self._handles = [curve_handle(f"curves[{i}]", curve) for i, curve in enumerate(items)]
        self.wrapped = self._handles[0]
        self._read: list[dict[str, DatedCurve]] = [{} for _ in items]
        """Each input as last read, so that a tick has only its own curve read again."""
        self.option = None
        if volatilities is not None:
            self.option = SwitchParameters(len(items) - 1, volatilities, reversions, correlation)
        elif reversions is not None or correlation is not None:
            raise RepoError("reversions or correlation is given without volatilities: give those too")

    def watches(self) -> list[Watch]:
        curves = [Watch([handle], [read]) for handle, read in zip(self._handles, self._read, strict=True)]
        return curves if self.option is None else [*curves, Watch(self.option.sources)]

    def summary(self) -> str:
        option = "" if self.option is None else ", with the option to switch"
        return f"the best of {len(self._handles)} curves{option}"

    def solve(self) -> FrozenCheapestCurve:
        spreads = None if self.option is None else self.option.read()
        return FrozenCheapestCurve([self._curve(i) for i in range(len(self._handles))], spreads)

    def _curve(self, i: int) -> DatedCurve:
        if (curve := self._read[i].get("curve")) is None:
            curve = self._read[i]["curve"] = DatedCurve(f"curves[{i}]", self._handles[i])
        return curve
