"""The option's parameters as users give them."""

from collections.abc import Iterable
from itertools import chain
from typing import Any, TypeAlias

import numpy as np
import QuantLib as ql

from ..._arrays import Floats
from ..._errors import RepoError
from ..._inputs import CORRELATION, FINITE, LIVE, REVERSION, VOLATILITY, Number, live_sources
from .spreads import Spreads

Numbers: TypeAlias = Number | Iterable[Number]
Correlation: TypeAlias = Number | Iterable[Iterable[Number]]
_Named: TypeAlias = list[tuple[str, Number]]
_ROUNDING = 1e-10


class SwitchParameters:
    """The volatilities, speeds and correlations of `count` spreads.

    One number may stand for all of a kind.
    """

    def __init__(
        self, count: int, volatilities: Numbers, reversions: Numbers | None, correlation: Correlation | None
    ) -> None:
        self._volatilities = _named("volatilities", volatilities, count)
        self._reversions = _named("reversions", 0.0 if reversions is None else reversions, count)
        self._rows = _matrix_rows(correlation, count)
        self._for_every_pair: Number = 0.0 if correlation is None or self._rows is not None else correlation
        named = chain(self._volatilities, self._reversions, *(self._rows or ()))
        self.sources = live_sources([self._for_every_pair, *(number for _, number in named)])

    def moving(self) -> int:
        """How many spreads have a volatility, or may come to have one."""
        return sum(isinstance(number, LIVE) or number != 0.0 for _, number in self._volatilities)

    def read(self) -> Spreads:
        volatilities = np.array([VOLATILITY.read(*pair) for pair in self._volatilities])
        reversions = np.array([REVERSION.read(*pair) for pair in self._reversions])
        count = volatilities.size
        if self._rows is None:
            matrix = np.where(np.eye(count), 1.0, CORRELATION.read("correlation", self._for_every_pair))
        else:
            matrix = np.reshape([FINITE.read(*pair) for pair in chain(*self._rows)], (count, count))
        _require_correlations(matrix)
        return Spreads(volatilities, reversions, matrix)


def _require_correlations(matrix: Floats) -> None:
    is_symmetric = np.allclose(matrix, matrix.T, 0.0, _ROUNDING)
    if not (is_symmetric and np.allclose(matrix.diagonal(), 1.0, 0.0, _ROUNDING)):
        raise RepoError(
            f"correlation is {matrix.tolist()}: give a symmetric matrix with ones on its diagonal"
        )
    if matrix.size and (lowest := np.linalg.eigvalsh(matrix)[0]) < -_ROUNDING:
        raise RepoError(
            f"correlation is {matrix.tolist()}, which is not a correlation matrix, since it has the "
            f"eigenvalue {lowest:.3g}: give correlations that can hold together"
        )


def _matrix_rows(correlation: Any, count: int) -> list[_Named] | None:
    """The rows of a correlation matrix, with each entry named for errors. It is None for a single number."""
    if isinstance(correlation, ql.Matrix):
        columns = range(correlation.columns())
        correlation = [[correlation[i][j] for j in columns] for i in range(correlation.rows())]
    elif hasattr(correlation, "columns"):  # a DataFrame would give its headers
        correlation = np.asarray(correlation)
    if not _is_list(correlation):
        return None
    rows = []
    for name, row in _named("correlation", correlation, count):
        if not _is_list(row):
            raise RepoError(f"{name} is {row!r}: give one number, or a {count} by {count} matrix")
        rows.append(_named(name, row, count))
    return rows


def _is_list(value: object) -> bool:
    return np.iterable(value) and not isinstance(value, (str, *LIVE))


def _named(name: str, numbers: Any, count: int) -> _Named:
    if not _is_list(numbers):
        return [(name, numbers)] * count
    if len(items := list(numbers)) != count:
        raise RepoError(f"{name} has {len(items)} entries: give {count}, one for each curve after the first")
    return [(f"{name}[{i}]", item) for i, item in enumerate(items)]
