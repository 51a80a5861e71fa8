"""Which quote a `PiecewiseRepoCurve` fits, on a day when holidays give two tenors the same end date."""

from collections.abc import Hashable, Iterator

import numpy as np

from .._arrays import Floats, Ints
from .._dates import DateLike, iso, serial
from .._quotes.quote_set import DISAGREEMENT, QuoteSet
from .._quotes.repo_quote import RepoQuote
from .._trades.conventions import Tenor, is_tenor, nominal_years, one_day_term, read_period

_ONE_DAY_TERMS = {"ON": 0.25, "TN": 0.5, "SN": 0.75}  # in the order of their ends, and all before "1D"


def node_setters(quotes: QuoteSet) -> Ints:
    """For each end date in order, the position of the quote that sets its node.

    The tail rests on the last two nodes. On other days the longer of two tenors ends later, so it is the one
    that the tail rests on, and keeping it moves the tail least. So of the quotes that share an end, this is
    the one that starts first, or else the one with the longer tenor.
    """
    ends, setters = np.unique(quotes.ends, return_index=True)
    if ends.size == quotes.ends.size:
        return setters
    quotes.refuse_twins(
        list(map(_terms, quotes.quotes)),
        lambda i: f"both end on {iso(quotes.ends[i])}, and have the same tenor or dates: keep one",
    )
    lengths = np.array([0.0 if quote.term is None else _nominal_days(quote.term) for quote in quotes.quotes])
    order = np.lexsort((-lengths, quotes.starts, quotes.ends))
    return order[np.unique(quotes.ends[order], return_index=True)[1]]


def missed_spares(quotes: QuoteSet, setters: Ints, misses: Floats) -> Iterator[str]:
    """A warning for each quote that sets no node, and that the curve misses by over 1 bp."""
    for i in np.flatnonzero(abs(misses) > DISAGREEMENT).tolist():
        setter = setters[quotes.ends[setters].searchsorted(quotes.ends[i])]
        yield (
            f"{quotes.names[i]} and {quotes.names[setter]} both end on {iso(quotes.ends[i])}, so the curve "
            f"fits the latter and misses the former by {misses[i] * 1e4:+.1f} bp: check both, and see "
            "diagnostics()"
        )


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
