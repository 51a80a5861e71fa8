"""The option's parameters as users give them."""

from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np
import QuantLib as ql

from ..._errors import RepoError
from ..._inputs import CORRELATION, FINITE, LIVE, REVERSION, VOLATILITY, Number, live_sources
from .spreads import Spreads

Numbers: TypeAlias = Number | Iterable[Number]
_ROUNDING = 1e-10


class SwitchTerms:
    """For `count` spreads. One number stands for all of them, or for every pair."""

    def __init__(
        self,
        count: int,
        volatilities: Numbers,
        reversions: Numbers | None,
        correlation: Number | Iterable[Iterable[Number]] | None,
    ) -> None:
        self._volatilities = _named("volatilities", volatilities, count)
        self._reversions = _named("reversions", 0.0 if reversions is None else reversions, count)
        if isinstance(correlation, ql.Matrix):
            correlation = [
                [correlation[i][j] for j in range(correlation.columns())] for i in range(correlation.rows())
            ]
        elif hasattr(correlation, "columns"):  # a DataFrame would give its headers
            correlation = np.asarray(correlation)
        self._single: Any = None if _is_list(correlation) else 0.0 if correlation is None else correlation
        self._matrix: list[list[tuple[str, Any]]] = []
        if self._single is None:
            for name, row in _named("correlation", correlation, count):
                if not _is_list(row):
                    raise RepoError(f"{name} is {row!r}: give one number, or a {count} by {count} matrix")
                self._matrix.append(_named(name, row, count))
        named = [*self._volatilities, *self._reversions, *(pair for row in self._matrix for pair in row)]
        self.sources = live_sources([self._single, *(number for _, number in named)])

    def read(self) -> Spreads:
        volatilities = np.array([VOLATILITY.read(*pair) for pair in self._volatilities])
        reversions = np.array([REVERSION.read(*pair) for pair in self._reversions])
        count = volatilities.size
        if self._single is None:
            matrix = np.array([[FINITE.read(*pair) for pair in row] for row in self._matrix]).reshape(
                count, count
            )
        else:
            matrix = np.where(np.eye(count), 1.0, CORRELATION.read("correlation", self._single))
        if not np.allclose(matrix, matrix.T, 0.0, _ROUNDING) or not np.allclose(
            matrix.diagonal(), 1.0, 0.0, _ROUNDING
        ):
            raise RepoError(
                f"correlation is {matrix.tolist()}: give a symmetric matrix with ones on its diagonal"
            )
        if count and (lowest := np.linalg.eigvalsh(matrix)[0]) < -_ROUNDING:
            raise RepoError(
                f"correlation is {matrix.tolist()}, which is not a correlation matrix, since it has the "
                f"eigenvalue {lowest:.3g}: give correlations that can hold together"
            )
        return Spreads(volatilities, reversions, matrix)


def _is_list(value: Any) -> bool:
    return np.iterable(value) and not isinstance(value, (str, *LIVE))


def _named(name: str, given: Any, count: int) -> list[tuple[str, Any]]:
    if not _is_list(given):
        return [(name, given)] * count
    if len(items := list(given)) != count:
        raise RepoError(f"{name} has {len(items)} entries: give {count}, one for each curve after the first")
    return [(f"{name}[{i}]", item) for i, item in enumerate(items)]
