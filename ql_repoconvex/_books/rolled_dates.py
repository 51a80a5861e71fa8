"""A blotter's dates that are not business days. They roll as any date does, but a booked date should not."""

import datetime
from collections.abc import Iterator, Mapping

import numpy as np

from .._arrays import Mask, Serials, take
from .._dates import iso, serial
from .columns import Coded


class RolledDates:
    """Compares the dates in a file with the dates that were used.

    Each mapping has the keys "start" and "end". `headers` names the file's columns, `given` holds their
    cells, and `used` holds the dates after any roll.
    """

    def __init__(
        self, headers: Mapping[str, str], given: Mapping[str, Coded], used: Mapping[str, Serials]
    ) -> None:
        self._headers, self._used = headers, used
        self._given = {
            term: column.by_row(list(map(_serial, column.cells))) for term, column in given.items()
        }

    def has_rolled(self) -> Mask:
        return np.logical_or(
            *((self._given[term] > 0) & (self._used[term] > self._given[term]) for term in self._given)
        )

    def doubt(self, row: int) -> str:
        header, given, used = next(self._moves(row))
        return (
            f"with {given} in {header}, which rolls to {used}: accept that with "
            f"cells={{{header}: {{{given!r}: {used!r}}}}} in read_book, or give the book and the curve's "
            "quotes a convention whose calendar is open that day"
        )

    def remark(self, row: int, cause: str) -> str:
        """The words to add to an error that quotes a rolled date, which is not in the user's file."""
        return "".join(
            f" (the file has {given} in {header}, which is no business day and rolls to {used})"
            for header, given, used in self._moves(row)
            if used in cause
        )

    def _moves(self, row: int) -> Iterator[tuple[str, str, str]]:
        for term, header in self._headers.items():
            given, used = (int(take(dates[term], row)) for dates in (self._given, self._used))
            if 0 < given < used:
                yield header, iso(given), iso(used)


def _serial(cell: object) -> int:
    """A cell's date as a serial number, or zero for a tenor or a blank."""
    return serial("date", cell) if isinstance(cell, datetime.date) and 1901 <= cell.year <= 2199 else 0
