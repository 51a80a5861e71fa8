"""A trial of what the bridge assumes, on a curve of its own, before the first real one is made."""

import functools
import math
from collections.abc import Sequence

import QuantLib as ql

from .._arrays import Time
from .._bindings import openmp_threads, unsupported
from .._errors import warn
from .audit import Sample
from .bridged_curve import BridgedCurve, live_state
from .inputs import Inputs, Watch
from .listeners import Listener, is_notifying
from .notices import Handle, Step, call
from .state import STATES

_TODAY, _YEARS = ql.Date(3, 1, 2000), 7.0


class _Spread(Inputs["_Spread"]):
    """A flat spread over a flat curve. It is its own frozen curve."""

    samples: Sequence[Sample] = ()
    reach = math.inf

    def __init__(self) -> None:
        self.wrapped, self.quote = ql.RelinkableYieldTermStructureHandle(_flat(0.03)), ql.SimpleQuote(0.01)

    def watches(self) -> list[Watch]:
        return [Watch([self.quote])]

    def solve(self) -> "_Spread":
        self._value: float = self.quote.value()
        return self

    def zero_rate(self, wrapped_rate: float, t: Time) -> float:
        return wrapped_rate + self._value * t

    def renew(self) -> bool:
        return True

    def admit(self, t: Time, extrapolate: bool) -> bool:
        return True


@functools.cache  # a failure is not remembered, so it is raised for every curve
def check_bridge() -> None:
    try:
        fault = _fault_in_values() or _fault_in_listeners()
    except Exception as error:
        fault = f"a trial curve failed ({error!r})"
    if fault:
        raise unsupported(fault)
    if (threads := openmp_threads()) > 1:
        warn(
            f"this build of QuantLib uses OpenMP with {threads} threads, so an engine such as "
            "ql.Gaussian1dSwaptionEngine may read our curves from several threads, and crash the process: "
            "set OMP_NUM_THREADS=1 before Python starts, give such engines curve.snapshot(), or take "
            "QuantLib from pip"
        )


def _fault_in_values() -> str:
    inputs, heard = _Spread(), list[None]()
    handle = Handle(curve := BridgedCurve(inputs))
    observer = ql.Observer(lambda: heard.append(None))
    observer.registerWith(handle)

    def gives(rate: float, spread: float) -> bool:
        return abs(math.log(handle.discount(_YEARS)) + (rate + spread * _YEARS) * _YEARS) < 1e-12

    if not gives(0.03, 0.01):
        return "C++ does not read the curve's values"
    if live_state(handle.currentLink()) is not curve._state or live_state(inputs.wrapped.currentLink()):
        return "a handle does not give back the curve that it holds"
    inputs.quote.setValue(0.02)
    if not (heard and gives(0.03, 0.02)):
        return "a curve does not follow its quote"
    inputs.wrapped.linkTo(_flat(0.04))
    if not gives(0.04, 0.02):
        return "a curve does not follow its handle"
    state = curve._state
    del curve, observer
    handle = None
    return "a dropped curve is not freed" if any(each() is state for each in STATES.copy().values()) else ""


def _fault_in_listeners() -> str:
    quote, seen = ql.SimpleQuote(0.0), list[bool]()
    steps: list[Step] = []
    listener = Listener([quote], call(lambda: seen.append(next(steps[0]) or not is_notifying())), call(int))
    steps.append(listener.is_idle)
    quote.setValue(1.0)
    is_right = seen == [False] and next(listener.is_idle)
    return "" if is_right else "reference counts do not show when an observer is running"


def _flat(rate: float) -> ql.YieldTermStructure:
    return ql.FlatForward(_TODAY, rate, ql.Actual365Fixed())
