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
    """The discount curve of a derivative that may be secured by any of several kinds of collateral.

    It is the paper's r = max r_i, of equations 5 and 6. `curves` has a QuantLib curve for each kind. The
    first gives the reference date and the day counter. The others are matched to it by date, so they may have
    another settlement lag, and another day counter if all count actual days.

    Without `volatilities`, each day's forward rate is the highest of today's forward rates. With them, the
    curve also holds the option to switch as rates move, and so gives equation 6. The spread of each later
    input over the first is then a Hull-White process.

    volatilities, reversions: the normal volatility and the speed of each of those spreads. The speeds default
        to zero. Each is a number or a live quote, and one may stand for all.
    correlation: the correlation between the spreads, as one number or a matrix. It is 1 for one issuer's
        bonds. If you leave it out with two or more spreads, it is taken as 0, with a warning.

    >>> import QuantLib as ql, ql_repoconvex as rc
    >>> ql.Settings.instance().evaluationDate = today = ql.Date(18, 3, 2026)
    >>> cash, bonds = (ql.FlatForward(today, rate, ql.Actual365Fixed()) for rate in (0.04, 0.038))
    >>> curve = rc.CheapestToDeliverCurve([cash, bonds], volatilities=0.002, reversions=0.1)
    >>> print(f"{curve.zeroRate(30.0, ql.Continuous).rate():.4%}")
    4.0827%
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
        """The periods in which each input has the highest forward rate today, up to `until` or the curve's
        end.

        In a tie, the input that led on the day before stays. On the first day, the earlier input in the list
        leads.
        """
        frozen = self._state.frozen()
        return [
            CheapestPeriod(result_date(start), result_date(end), position)
            for start, end, position in frozen.periods(frozen.last_date(until))
        ]


class CheapestInputs(Inputs[FrozenCheapestCurve]):
    wrapped_name = "curves[0]"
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
        """Each input as it was last read. After a tick, only the input that moved is read again."""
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
