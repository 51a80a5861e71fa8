"""How often a repo pays its interest, as people type it."""

import re
from numbers import Real

from ..._errors import RepoError
from ..._trades.interest_dates import MONTH_END, InterestDatesLike
from .numbers import tidy
from .words import short_tenor, word

FREQUENCIES = {
    "daily": "1D",
    "weekly": "1W",
    "monthly": "1M",
    "quarterly": "3M",
    **dict.fromkeys(("semiannual", "semiannually", "halfyearly"), "6M"),
    **dict.fromkeys(("annual", "annually", "yearly"), "1Y"),
    **dict.fromkeys(("monthend", "endofmonth", "eom"), MONTH_END),
    **dict.fromkeys(("atmaturity", "maturity", "atend", "atterm", "term", "bullet", "none"), None),
}


def read_frequency(cell: object) -> InterestDatesLike:
    """Read a frequency. A bare 12 or a lone M is refused, since each can mean two things."""
    if not isinstance(cell, str | Real):
        return cell  # a table may hold what `Repo` takes
    if word(cell) in FREQUENCIES:
        return FREQUENCIES[word(cell)]
    if re.fullmatch(r"(\d+[dwmy])+", tenor := short_tenor(tidy(str(cell)))):
        return tenor.upper()
    raise RepoError("give a frequency, such as Monthly, Quarterly, 6M, Month end or At maturity")


def is_frequency(cell: object) -> bool:
    try:
        return isinstance(read_frequency(cell), str | None)
    except RepoError:
        return False
