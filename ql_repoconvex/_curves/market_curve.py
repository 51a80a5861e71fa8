"""What the three repo curves that follow the market offer beyond any other curve."""

import QuantLib as ql

from .._bridge.calls import call_from_python
from .._dates import result_date
from .diagnostics import TailDiagnostics, diagnose
from .frozen import FrozenRepoCurve
from .live_curve import LiveCurve
from .repo_inputs import RepoInputs


class MarketRepoCurve(LiveCurve[FrozenRepoCurve]):
    """A repo curve whose rates come from the market."""

    def __init__(self, inputs: RepoInputs) -> None:
        super().__init__(inputs)
        self._inputs = inputs

    @call_from_python
    def diagnostics(self) -> TailDiagnostics:
        """Describe the curve beyond its last quote, and say how closely it gives back each quote."""
        frozen, inputs = self._state.frozen(), self._inputs
        bumped = inputs.solve_on(frozen.bond, frozen.model, 1e-4 * inputs.last_quote(frozen))
        return diagnose(frozen, bumped, inputs.last_quote_name, inputs.misses_bp(frozen))

    @call_from_python
    def nodes(self) -> tuple[tuple[ql.Date, float], ...]:
        """The reference date and each later quote's end date, with their discount factors."""
        frozen = self._state.frozen()
        reference = frozen.bond.reference
        dates = [result_date(date) for date in (reference, *(d for d in frozen.nodes if d > reference))]
        return tuple(zip(dates, self.discount(dates).tolist(), strict=True))
