"""Whether news of a new evaluation date may still be on its way to a curve's inputs."""

import dis
import sys
from types import FrameType

from .listeners import is_notifying

_STORE_ATTR = dis.opmap["STORE_ATTR"]


def may_be_under_way() -> bool:
    """Whether the evaluation date is being set, or one of our listeners is passing on a change.

    The listeners alone are not enough, because an observer can run before any of them. On QuantLib 1.36 and
    1.37, whose handles always observe, any live model is such an observer
    (test_an_observer_reads_a_sound_curve_at_every_step_of_a_move, in tests/curves/test_desk_engines.py).
    """
    frame: FrameType | None = sys._getframe()
    while frame is not None and not _is_setting_the_date(frame):
        frame = frame.f_back
    return frame is not None or is_notifying()


def _is_setting_the_date(frame: FrameType) -> bool:
    """Whether this frame is in the middle of `settings.evaluationDate = ...`.

    The setter itself has no frame.
    """
    if "evaluationDate" not in frame.f_code.co_names:
        return False
    operations = frame.f_code.co_code[frame.f_lasti :: 2]
    return next((each for each in operations if each != dis.EXTENDED_ARG), None) == _STORE_ATTR
