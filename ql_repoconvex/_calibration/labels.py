"""A history's tables are joined by position, so their own labels must bear that out."""

import re
from collections import defaultdict
from itertools import pairwise
from typing import Any

import numpy as np

from .._arrays import Floats, Ints
from .._errors import RepoError, warn

BY_POSITION = "or pass to_numpy() to match by position"
SAME_MATURITY = 1e-5
"""The relative gap within which two labels differ only by rounding."""
_NEAR_MATURITY = 0.05  # the relative gap within which a label may stand for a maturity
_MOST_LISTED = 5
_NUMBER = re.compile(r"(\d+(?:\.\d+)?)[ _-]?(?:([ymwd])(?:r|ear|o|th|onth|k|eek|ay)?s?(?![a-z]))?")
_DIGITS = re.compile(r"\d+(?:\.\d+)?")
_YEARS_AND_MONTHS = re.compile(r"(\d+)y(\d+)m")
_IN_A_YEAR = {"y": 1.0, "m": 12.0, "w": 365.0 / 7.0, "d": 365.0}


class Labels:
    """The labels of a table's columns, beside the maturities in `years` that were given for them.

    `own_years` are the labels as maturities, if they are plain years or tenors.
    """

    def __init__(self, table: str, labels: list[Any], years: Floats, own_years: Floats | None) -> None:
        self.table, self.labels, self._own_years, self._years = table, labels, own_years, years
        readings = [*([] if own_years is None else [own_years]), *_numbers_in(labels)]
        in_order = [each for each in readings if (np.diff(each[np.argsort(years)]) > 0.0).all()]
        self.sorted_as_text = _sorted_as_text(labels, years)
        """Any labels that seem to have been sorted as text, in the order that the maturities ask for."""
        self.may_be_in_order = (bool(in_order) or not readings) and not self.sorted_as_text
        self.maturities = next(filter(self._are_the_maturities, [*in_order, *readings]), None)
        """The numbers in the labels, in years, if they are the maturities in some order."""

    def __str__(self) -> str:
        return _a_few(self.labels)

    def _are_the_maturities(self, numbers: Floats) -> bool:
        return np.allclose(np.sort(numbers), np.sort(self._years), rtol=_NEAR_MATURITY)

    def is_like(self, other: "Labels") -> bool:
        """Whether both tables have the same maturity in each column, as far as their labels show."""
        if self.maturities is None or other.maturities is None:
            return self.labels == other.labels or not (self.labels and other.labels)
        return np.allclose(self.maturities, other.maturities, rtol=SAME_MATURITY)

    def require_the_maturities(self) -> None:
        if self.maturities is not None:
            wanted = _matching_order(self.maturities, self._years)
            if (wanted != np.arange(wanted.size)).any():
                raise RepoError(
                    f"the columns of {self.table} are {self}, which differ from maturities in their order: "
                    f"put the columns of both tables in the order of maturities, so that these are "
                    f"{_a_few([self.labels[i] for i in wanted])}"
                )
        if self._own_years is not None and not np.allclose(self._own_years, self._years, rtol=_NEAR_MATURITY):
            raise RepoError(
                f"the columns of {self.table} are {self}, which differ from maturities: pass those columns "
                f"as maturities{f', {BY_POSITION}' if self.may_be_in_order else ''}"
            )


def require_like_columns(bond: Labels, ois: Labels) -> None:
    """Refuse tables whose columns are not the maturities, with no remedy that would hide a wrong order."""
    if not bond.is_like(ois):
        is_shuffled = set(map(str, bond.labels)) == set(map(str, ois.labels))
        is_safe = bond.may_be_in_order and ois.may_be_in_order and not is_shuffled
        raise RepoError(
            f"bond_rates has the columns {bond} but ois_rates has {ois}: select the same maturities from "
            f"both, in the order of maturities{f', {BY_POSITION}' if is_safe else ''}"
        )
    bond.require_the_maturities()
    ois.require_the_maturities()


def doubt_text_order(tables: list[Labels]) -> None:
    if doubted := [table for table in tables if table.sorted_as_text]:
        first, wanted = doubted[0], doubted[0].sorted_as_text
        are = "are" if len(wanted) == len(first.labels) else "include, in this order,"
        warn(
            f"the columns of {' and '.join(table.table for table in doubted)} may have been sorted as text, "
            f"since the numbers in {first} are not in the order of maturities. If those numbers are no "
            f"maturities, pass to_numpy(). Otherwise put the columns of both tables in the order of "
            f"maturities, so that these {are} {_a_few(wanted)}"
        )


def are_positions(labels: list[Any]) -> bool:
    """Whether these merely count the columns, from 0 or from 1."""
    return any(labels == list(range(first, first + len(labels))) for first in (0, 1))


def _matching_order(numbers: Floats, years: Floats) -> Ints:
    """The positions of `numbers`, arranged so that they rise and fall as `years` do."""
    return np.argsort(numbers, kind="stable")[np.argsort(np.argsort(years))]


def _sorted_as_text(labels: list[Any], years: Floats) -> list[Any]:
    """Labels that differ only in one number, and follow the order of their text but not of the maturities.

    They are returned in the order of the maturities. This needs no unit, since they all have the same one.
    """
    texts, families = list(map(str, labels)), defaultdict[tuple[str, str], dict[int, float]](dict)
    for column, text in enumerate(texts):
        for number in _DIGITS.finditer(text):
            families[text[: number.start()], text[number.end() :]][column] = float(number[0])
    for family in families.values():
        columns, numbers = list(family), list(family.values())
        is_text_order = all(texts[first] < texts[second] for first, second in pairwise(columns))
        wanted = [columns[i] for i in _matching_order(np.array(numbers), years[columns])]
        if is_text_order and wanted != columns and not are_positions(numbers):
            return [labels[column] for column in wanted]
    return []


def _numbers_in(labels: list[Any]) -> list[Floats]:
    """Each way to read one number from every label as its years, whatever words surround that number.

    A label may hold several numbers, and one that has no unit may be in years, months or days.
    """
    texts = (_YEARS_AND_MONTHS.sub(_in_months, str(label).lower()) for label in labels)
    found = list(map(_NUMBER.findall, texts))
    places = [*zip(*found, strict=False), *zip(*map(reversed, found), strict=False)]
    return [
        np.array([float(number) / _IN_A_YEAR[unit or bare] for number, unit in place])
        for place in places
        for bare in "ymd"
    ]


def _in_months(tenor: re.Match[str]) -> str:
    return f"{12 * int(tenor[1]) + int(tenor[2])}m"


def _a_few(labels: list[Any]) -> str:
    shown = ", ".join(
        repr(each.item() if isinstance(each, np.generic) else each) for each in labels[:_MOST_LISTED]
    )
    return f"[{shown}{', ...' if len(labels) > _MOST_LISTED else ''}]"
