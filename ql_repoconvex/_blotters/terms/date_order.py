"""Whether a column's dates have the day or the month first. It is never guessed."""

from collections.abc import Sequence

from ..._arrays import Array
from ..._errors import RepoError, warn
from ..cells.dates import date_orders, looks_dated
from ..sheet import Sheet

_GLANCE = 50  # distinct cells


class DateOrder:
    """Finds each column's order.

    `stated` is the keyword, and `whole` is the sheet before any skip or edit.
    """

    def __init__(self, stated: bool | dict[str, bool] | None, whole: Sheet) -> None:
        self._stated, self._whole, self._names = stated, whole, whole.names()
        self._by_position: dict[int, bool] = {}
        if isinstance(stated, dict):
            self._by_position = {
                i: each for name, each in stated.items() for i in whole.find("day_first", name)
            }
        self.found: dict[int, bool] = {}
        """The order that was found for each column whose dates needed one, keyed by position."""

    def trial(self) -> "DateOrder":
        return DateOrder(self._stated, self._whole)

    def keyword(self) -> bool | dict[str, bool] | None:
        """The value of `day_first` that gives every column its order.

        It is a dict only if the columns differ.
        """
        if isinstance(self._stated, bool):
            return self._stated
        in_headers = {i: column.header.day_first() for i, column in enumerate(self._whole.columns)}
        orders = {
            i: each for i, each in (in_headers | self._by_position | self.found).items() if each is not None
        }
        if len(set(orders.values())) > 1:
            return {self._names[i]: each for i, each in orders.items()}
        return next(iter(orders.values()), None)

    def day_first(self, sheet: Sheet, position: int, cells: Sequence[object] | Array) -> bool:
        """A column's order, from the keyword, its header or its dates, or else from other columns."""
        header = sheet.columns[position].header
        stated = (
            self._stated
            if isinstance(self._stated, bool)
            else self._by_position.get(position, header.day_first())
        )
        title, (orders, doubtful) = header.text, date_orders(cells)
        if orders and not doubtful and any(getattr(cell, "day", 13) <= 12 for cell in cells):
            warn(
                f"column {title!r} mixes real dates with dates as text, as when a spreadsheet has "
                "opened another country's file: check that day and month were not swapped"
            )
        if len(orders) > 1:
            mixed = f"column {title!r} has both day-first and month-first dates"
            if stated is None:
                raise RepoError(
                    f"{mixed}: put them all in one order, or pass day_first=True or day_first=False, and the "
                    "rows in the other order will fail"
                )
            if doubtful:
                warn(
                    f"{mixed}, so those that read either way, such as {doubtful!r}, may be misread: check "
                    "them"
                )
        if stated is None and doubtful and len(orders := orders or self._elsewhere(sheet, position)) != 1:
            others = ", and the other columns contradict each other" if orders else ""
            remedy = "pass day_first=True or day_first=False"
            if orders:  # one order for the whole file would misread some of them
                remedy = f"pass day_first={{{title!r}: True}} or day_first={{{title!r}: False}}"
            raise RepoError(
                f"column {title!r} has dates such as {doubtful!r}, which read either way{others}: {remedy}"
            )
        if stated is None and doubtful and len(orders | _file_orders(sheet, position, _GLANCE)) > 1:
            warn(
                f"column {title!r} puts day and month in another order than the rest of the file: check both"
            )
        day_first = True in orders if stated is None else stated
        if orders or doubtful:
            self.found[position] = day_first
        return day_first

    def _elsewhere(self, sheet: Sheet, position: int) -> set[bool]:
        return _file_orders(sheet, position) or _file_orders(self._whole, None)


def dated_columns(sheet: Sheet) -> list[int]:
    """The positions of the columns that begin with dates."""
    return [i for i, column in enumerate(sheet.columns) if any(map(looks_dated, column.distinct(3)))]


def _file_orders(sheet: Sheet, but: int | None, most: int | None = None) -> set[bool]:
    """The orders that the other columns' headers and cells show, with True for day first."""
    orders, dated = set(), dated_columns(sheet)
    for i, column in enumerate(sheet.columns):
        if i == but:
            continue
        if (stated := column.header.day_first()) is not None:
            orders.add(stated)
        elif i in dated:
            orders |= date_orders(column.distinct(most))[0]
    return orders
