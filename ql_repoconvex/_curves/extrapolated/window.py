"""The period over which an observed curve's spread is measured."""

import QuantLib as ql

from ..._dates import FIRST, DateLike, iso, serial, serial_of
from ..._errors import RepoError
from ..._inputs import require_type
from ..._trades.conventions import Tenor, is_tenor, read_period


class SpreadWindow:
    """A `spread_window` argument, which is a tenor or else the date on which the window opens."""

    def __init__(self, given: Tenor | DateLike) -> None:
        require_type("spread_window", given, Tenor | DateLike, "a tenor such as '6M', or a date")
        self._tenor, self._date = None, FIRST
        if not is_tenor(given):
            self._date = serial("spread_window", given)
        elif (text := str(given).strip()).startswith("-"):
            raise RepoError(
                f"spread_window is {text}, but it is counted back already: give a tenor such as '6M'"
            )
        else:
            self._tenor = read_period("spread_window", given)

    def __str__(self) -> str:
        return iso(self._date) if self._tenor is None else str(self._tenor)

    def is_zero_tenor(self) -> bool:
        """Whether it is "0D", by which the user asks for the last day's spread, and for no check of it."""
        return self._tenor is not None and not self._tenor.length()

    def opens(self, curves_open: int, last: int) -> int:
        """The date on which the window opens, when it closes on `last`."""
        date = self._date if self._tenor is None else _counted_back(last, self._tenor)
        if date > last:
            raise RepoError(
                f"spread_window is {self}, after the last observed date {iso(last)}: give an earlier date, "
                "or a tenor"
            )
        return min(max(date, curves_open), last)


def _counted_back(date: int, tenor: ql.Period) -> int:
    try:
        return serial_of(ql.Date(date) - tenor)
    except RuntimeError:  # before the first of all dates
        return FIRST
