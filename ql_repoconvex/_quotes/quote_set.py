"""A user's quotes, made ready for the kernel."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from itertools import starmap

import numpy as np
from QuantLib import _QuantLib

from .._arrays import Bools, Floats, Ints, Mask, Reals, any_of, take
from .._dates import iso, raw_date
from .._errors import RepoError, cause
from .._inputs import RATE, SPREAD, listed, require_type
from .._kernel.checks import check_legs, started
from .._market.dated_curve import DatedCurve
from .._trades.bonds import read_collateral
from .._trades.compounding import as_quoted
from .._trades.conventions import compounds
from .._trades.flow_table import FlowTable
from .._trades.legs import Legs, distinct_day_counts
from .repo_quote import CurveRate, RepoQuote, naming, quoted_dates

DISAGREEMENT = 1e-4 + 1e-12
"""Two quotes that a curve cannot both match get a warning if they are further apart than this."""


def disagreement(first: str, second: str, gap: float) -> str:
    return (
        f"{first} and {second} disagree by {gap * 1e4:.1f} bp, so the curve cannot match both: check them, "
        "and see diagnostics()"
    )


def named_quotes(argument: str, quotes: Iterable[RepoQuote]) -> dict[str, RepoQuote]:
    """The quotes, each keyed by the name that an error will give it."""
    items = listed(argument, quotes, "RepoQuote")
    for i, quote in enumerate(items):
        require_type(f"{argument}[{i}]", quote, RepoQuote, "a RepoQuote")
    return {f"{argument}[{i}] ({quote})": quote for i, quote in enumerate(items)}


def require_general(quotes: dict[str, RepoQuote]) -> None:
    for name, quote in quotes.items():
        if quote.collateral is not None:
            raise RepoError(
                f"{name} is on a named bond, which may be special: leave it out of this "
                "curve, and turn it into that bond's liquidity with implied_liquidity(quote, curve)"
            )


def short_names(quotes: Iterable[str]) -> list[str]:
    """Names for a table, such as "3M". Those that repeat are numbered."""
    names, seen = [], dict[str, int]()
    for quote in quotes:
        seen[quote] = seen.get(quote, 0) + 1
        names.append(quote if seen[quote] == 1 else f"{quote} ({seen[quote]})")
    return names


class QuoteSet:
    """Quotes on today's dates, in the user's order. Every error names the quote at fault.

    The last `turns` of `quotes` are turns. A turn that has ended is left out, and one that has begun stands
    for its remaining days. If `rolling`, the same holds for every quote.
    """

    def __init__(
        self,
        quotes: dict[str, RepoQuote],
        bond: DatedCurve,
        discount: DatedCurve,
        turns: int = 0,
        rolling: bool = False,
    ) -> None:
        is_turn = np.arange(len(quotes)) >= len(quotes) - turns
        starts, ends = _dates(quotes, bond.today, is_turn | rolling)
        self.positions = np.flatnonzero(ends > starts)
        """The positions of the quotes that are still in use, among all those that were given."""
        if not self.positions.size:
            raise RepoError(f"every quote has expired by {iso(bond.today)}: give one that ends later")
        self.first_turn = int(np.count_nonzero(~is_turn[self.positions]))
        """The number of quotes in use that are not turns."""
        if not self.first_turn:
            raise RepoError(
                f"every quote has expired by {iso(bond.today)}, which leaves only turns: give a quote"
            )
        items = list(quotes.items())
        self.names, self.quotes = zip(*(items[i] for i in self.positions), strict=True)
        self.starts, self.ends = starts[self.positions], ends[self.positions]
        self.refuse(
            self.starts < bond.today,
            lambda start: started(start, bond.today, "the quote has expired, so drop it"),
            self.starts,
        )
        self.legs = self._legs()
        check_legs(self.refuse, self.legs, bond, discount)

        self._rates = [(f"{name}: rate", quotes[name].rate) for name in self.names]
        self._curve_rates = {i: q.rate for i, q in enumerate(self.quotes) if isinstance(q.rate, CurveRate)}
        self._today = bond.today
        self.fraction = np.asarray(self.legs.fraction(self.starts, self.ends))
        self._compounding = np.array([compounds(quote.convention) for quote in self.quotes])
        # Growth is (1 + rate * span) ** power.
        self._span = np.where(self._compounding, 1.0, self.fraction)
        self._power = self.fraction / self._span
        calendars = (quote.convention.calendar.this for quote in self.quotes)
        dated = zip(calendars, map(raw_date, self.ends.tolist()), strict=True)
        self._business_ends = [end for end in dated if _QuantLib.Calendar_isBusinessDay(*end)]

    def _legs(self) -> Legs:
        flows = FlowTable([read_collateral(quote.collateral) for quote in self.quotes])
        day_counts, positions = distinct_day_counts([quote.convention for quote in self.quotes])
        day_count = np.array(positions) if len(day_counts) > 1 else 0
        bonds = np.arange(len(self.quotes))
        return Legs(flows, day_counts, bonds, self.starts, self.ends, flows.general, day_count)

    def meets_a_holiday(self) -> bool:
        """Whether an end date has since been made a holiday, of which QuantLib sends no notice."""
        return not all(starmap(_QuantLib.Calendar_isBusinessDay, self._business_ends))

    def curves(self) -> dict[int, DatedCurve]:
        """For each quote that takes its rate from a curve, that curve as it stands."""
        return {i: rate.curve() for i, rate in self._curve_rates.items()}

    def rates(self, shifts: Reals = 0.0, curves: dict[int, DatedCurve] | None = None) -> Floats:
        """The rates as they are quoted, plus `shifts`, which has an entry for each quote that was given."""
        curves = self.curves() if curves is None else curves
        rates = [
            self._curve_rates[i].rate_on(curves[i], self._today)
            if i in curves
            else RATE.checked.read(name, rate)
            for i, (name, rate) in enumerate(self._rates)
        ]
        return np.array(rates) + take(shifts, self.positions) if any_of(shifts != 0.0) else np.array(rates)

    def has_wide_spread(self, i: int) -> bool:
        """Whether a quote is so far over its curve that it has had a warning already."""
        return i in self._curve_rates and abs(self._curve_rates[i].spread()) > SPREAD.doubt

    def log_growths(self, rates: Floats) -> Floats:
        gains = rates * self._span
        if min(gains.tolist()) <= -1.0:
            self.refuse(
                gains <= -1.0, lambda rate: f"rate is {rate}, which repays nothing: give a decimal", rates
            )
        return np.log1p(gains) * self._power

    def as_quoted(self, simple: Reals) -> Floats:
        """Simple rates, in the form in which the quotes are given."""
        return np.asarray(as_quoted(simple, self.fraction, self._compounding))

    def refuse(self, bad: Mask, message: str | Callable[..., str], *values: object) -> None:
        """A `Refuse` that raises on the first quote at fault."""
        if any_of(bad):
            i = int(np.argmax(bad))
            raise RepoError(f"{self.names[i]}: {cause(message, *(take(value, i) for value in values))}")

    def refuse_twins(self, keys: Sequence[Hashable], fault: str | Callable[[int], str]) -> None:
        """Raise an error if two quotes have the same key. `fault` describes the later of the two."""
        seen: dict[Hashable, int] = {}
        for i, key in enumerate(keys):
            if seen.setdefault(key, i) != i:
                raise RepoError(f"{self.names[seen[key]]} and {self.names[i]} {cause(fault, i)}")


def _dates(quotes: dict[str, RepoQuote], today: int, rolling: Bools) -> tuple[Ints, Ints]:
    dates = []
    for (name, quote), rolls in zip(quotes.items(), rolling, strict=True):
        with naming(name):
            if not rolls:
                quote.repo()  # refuses one that has outlived its dates or its collateral
            dates.append(quoted_dates(quote))
    starts, ends = np.array(dates).T
    return np.asarray(np.where(rolling, np.maximum(starts, today), starts)), ends
