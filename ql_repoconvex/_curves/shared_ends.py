"""Which quotes a `PiecewiseRepoCurve` or a special's ladder fits, on a day when it cannot fit them all.

Holidays can give two tenors the same end date, and a tenor can roll onto the days of a turn.
"""

from collections.abc import Hashable, Iterator

import numpy as np

from .._arrays import Floats, Ints
from .._dates import DateLike, iso, serial
from .._errors import RepoError
from .._market.time_axis import TimeAxis
from .._quotes.quote_set import DISAGREEMENT, QuoteSet, disagreement
from .._quotes.repo_quote import RepoQuote
from .._trades.conventions import Tenor, is_tenor, nominal_years, one_day_term, read_period
from .turns import RANK_TOLERANCE, Turns

_TIED = 1e-6  # the least weight that is not rounding, in a sum of equations that cancels
_ONE_DAY_TERMS = {"ON": 0.25, "TN": 0.5, "SN": 0.75}  # in the order of their ends, and all before "1D"


def node_setters(axis: TimeAxis, quotes: QuoteSet, turns: Turns) -> Ints:
    """For each node in order, the position of the quote that sets it. Every turn is fitted too."""
    setters = one_for_each_end(quotes)
    while turns.rows.size and (covered := _covered_by_turns(axis, quotes, turns, setters)) is not None:
        if setters.size == 1:
            raise RepoError(
                f"{quotes.names[covered]} has only days that the turns fix already: give a longer quote"
            )
        setters = setters[setters != covered]
    return setters


def one_for_each_end(quotes: QuoteSet) -> Ints:
    """For each end date in order, the position of the quote that is kept.

    The tail rests on the last two nodes. On other days the longer of two tenors ends later, so it is the one
    that the tail rests on, and keeping it moves the tail least. So of the quotes that share an end, this is
    the one that starts first, or else the one with the longer tenor.
    """
    count = quotes.first_turn
    terms, starts, ends = quotes.quotes[:count], quotes.starts[:count], quotes.ends[:count]
    nodes, setters = np.unique(ends, return_index=True)
    if nodes.size == len(terms):
        return setters
    quotes.refuse_twins(
        list(map(_terms, terms)),
        lambda i: f"both end on {iso(ends[i])}, and have the same tenor or dates: keep one",
    )
    lengths = np.array([0.0 if quote.term is None else _nominal_days(quote.term) for quote in terms])
    order = np.lexsort((-lengths, starts, ends))
    return order[np.unique(ends[order], return_index=True)[1]]


def _covered_by_turns(axis: TimeAxis, quotes: QuoteSet, turns: Turns, setters: Ints) -> int | None:
    """A quote whose rate the turns and the earlier quotes fix already, if there is one.

    That depends on the dates alone, so it is judged on general collateral, with a flat spread in each
    interval.
    """

    def days(dates: Ints) -> Floats:
        return dates.astype(float) if axis.counts_actual_days else 365.0 * axis.time(dates)

    rows, closes = np.append(setters, turns.rows), quotes.ends[setters]
    opens = np.append(axis.today, closes[:-1])
    if closes[-1] > axis.reference:  # the last interval is the tail, which has no spread before that date
        opens[-1], closes[-1] = max(opens[-1], axis.reference), quotes.ends.max()
    starts, ends = (days(each[rows, None].clip(opens, closes)) for each in (quotes.starts, quotes.ends))
    left, singular, _ = np.linalg.svd(np.hstack([ends - starts, turns.in_quotes[rows]]))
    if singular[-1] > RANK_TOLERANCE:
        return None
    is_tied = abs(left[: setters.size, -1]) > _TIED
    return int(setters[is_tied][-1])


def missed_spares(quotes: QuoteSet, setters: Ints, misses: Floats, is_curve: bool = True) -> Iterator[str]:
    """A warning for each quote that sets no node, and that a curve or else a ladder misses by over 1 bp."""
    fit, see_also = ("curve", ", and see diagnostics()") if is_curve else ("ladder", "")
    starts, ends, names, turns = quotes.starts, quotes.ends, quotes.names, slice(quotes.first_turn, None)
    for i in np.flatnonzero(abs(misses) > DISAGREEMENT).tolist():
        if (rivals := setters[ends[setters] == ends[i]]).size:
            yield (
                f"{names[i]} and {names[rivals[0]]} both end on {iso(ends[i])}, so the {fit} fits the latter "
                f"and misses the former by {misses[i] * 1e4:+.1f} bp: check both{see_also}"
            )
        else:
            shared_days = np.minimum(ends[turns], ends[i]) - np.maximum(starts[turns], starts[i])
            yield disagreement(names[i], names[turns][shared_days.argmax()], abs(misses[i]))


def _terms(quote: RepoQuote) -> Hashable:
    """A key that is equal for quotes whose dates are given alike, and so are the same on every day."""
    return *map(_date_or_tenor, (quote.start, quote.term, quote.end)), repr(quote.convention)


def _date_or_tenor(given: DateLike | Tenor | None) -> Hashable:
    """A key that is the same however a date or a tenor is spelt, so that 12M is 1Y and 7D is 1W."""
    if given is None or not is_tenor(given):
        return given if given is None else serial("date", given)
    return one_day_term(given) or str(read_period("term", given).normalized())


def _nominal_days(term: Tenor) -> float:
    return _ONE_DAY_TERMS.get(one_day_term(term)) or 365.0 * nominal_years(read_period("term", term))
