"""How a curve written in Python reaches QuantLib's C++. docs/contributing.md tells the whole story."""

from .bridged_curve import live_state
from .state import LiveState, Watch

__all__ = ["LiveState", "Watch", "live_state"]
