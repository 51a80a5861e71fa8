"""How a curve written in Python reaches QuantLib's C++. docs/contributing.md tells the whole story."""

from .curve import BridgedCurve, live_state
from .state import LiveState, Watch

__all__ = ["BridgedCurve", "LiveState", "Watch", "live_state"]
