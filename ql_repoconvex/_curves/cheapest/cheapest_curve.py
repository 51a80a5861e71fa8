"""Discounting when any of several securities can fund a derivative."""

from collections.abc import Iterable
from typing import NamedTuple

import QuantLib as ql

from ..._bridge import Watch
from ..._dates import DateLike, result_date
from ..._errors import RepoError
from ..._inputs import Curve, Number, curve_handle, listed
from ..._market.dated_curve import DatedCurve
from ..._model.switch.parameters import Numbers, SwitchTerms
from ..live_curve import LiveCurve, last_date
from .envelope import Envelope


class CheapestPeriod(NamedTuple):
    """From `start` to `end`, the input at `position` in the list has the highest forward rate."""

    start: ql.Date
    end: ql.Date
    position: int


class CheapestToDeliverCurve(LiveCurve[Envelope]):
    """The paper's r = max r_i, for a derivative that any of `curves` may fund.

    The inputs are any QuantLib curves. The first gives the reference date and the day counter. The others are
    matched by date, so they may have another lag, and another day counter if all count actual days.

    Without `volatilities`, each day's forward rate is the highest of today's. With them, the curve holds the
    option to switch as rates move: the spread of each later input over the first is Hull-White.

    volatilities, reversions: normal volatilities, and speeds that default to zero, one for each input after
        the first. Each is a number or a live quote, and one may stand for all.
    correlation: between those spreads, as one number or a matrix. None by default.
    """

    def __init__(
        self,
        curves: Iterable[Curve],
        *,
        volatilities: Numbers | None = None,
        reversions: Numbers | None = None,
        correlation: Number | Iterable[Iterable[Number]] | None = None,
    ) -> None:
        given = listed("curves", curves, "QuantLib curves")
        handles = [curve_handle(f"curves[{i}]", curve) for i, curve in enumerate(given)]
        kept: list[dict[str, DatedCurve]] = [
            {} for _ in handles
        ]  # so a tick has only its own curve read again
        asked: dict[str, int] = {}
        if volatilities is None and not (reversions is None and correlation is None):
            raise RepoError("reversions or correlation is given without volatilities: give those too")
        terms = (
            None
            if volatilities is None
            else SwitchTerms(len(given) - 1, volatilities, reversions, correlation)
        )

        def read(i: int) -> DatedCurve:
            return kept[i].get("curve") or kept[i].setdefault("curve", DatedCurve(f"curves[{i}]", handles[i]))

        def build() -> Envelope:
            spreads = None if terms is None else terms.read()
            return Envelope([read(i) for i in range(len(handles))], spreads, asked)

        watches: list[Watch] = [Watch([handle], [cache]) for handle, cache in zip(handles, kept, strict=True)]
        self._summary = f"the best of {len(handles)} curves" + ", with the option to switch" * (
            terms is not None
        )
        watches.append(Watch([] if terms is None else terms.sources))
        super().__init__(handles[0], build, watches, unwrap=True)

    def cheapest(self, until: DateLike | None = None) -> list[CheapestPeriod]:
        """Which input has today's highest forward rate over which dates, to `until` or the end of the range.

        In a tie the input that was cheapest the day before stays, and at the outset the earlier one leads.
        """
        envelope = self._state.shape()
        return [
            CheapestPeriod(result_date(start), result_date(end), position)
            for start, end, position in envelope.periods(last_date(envelope, until))
        ]
