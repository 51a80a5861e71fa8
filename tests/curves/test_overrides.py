"""Each of QuantLib's methods that our curves override takes every call that a native curve takes."""

import inspect
import re

import pytest
import QuantLib as ql

import ql_repoconvex as rc
from tests.support import ACT360, KINDS, TODAY, Handle, every_kind, flat, heard, model, sloped

CLASSES = [getattr(rc, name) for name in rc.__all__ if name.endswith("Curve")]
OVERRIDES = sorted(
    {
        name
        for kind in CLASSES
        for name, method in inspect.getmembers(ql.CompositeZeroYieldStructure, inspect.isfunction)
        if not name.startswith("_") and getattr(kind, name) is not method
    }
)
SAMPLES = {
    "Date": [TODAY + 400],
    "Time": [2.0, 2],
    "DayCounter": [ACT360],
    "Compounding": [ql.Continuous, ql.Compounded],
    "Frequency": [ql.Semiannual],
    "bool": [True, False],
}
"""Values for each C++ type. A later override that takes another type fails until that type is added."""


def later(value, before, kind):
    """A second date or time must lie after the first."""
    return value + len(before) if kind in ("Date", "Time") else value


def native_calls(name):
    """The calls that the installed bindings list in a method's docstring, by position and by keyword."""
    method = getattr(ql.YieldTermStructure, name)
    keywords = list(inspect.signature(method).parameters)[1:]
    for listed in re.findall(rf"{name}\(\w+ self(.*?)\)", method.__doc__):
        calls = [()]
        for kind, default in re.findall(r", (\w+)[^,=]*(=?)[^,]*", listed):
            yield from ((call, {}) for call in calls if default)
            calls = [(*call, later(value, call, kind)) for call in calls for value in SAMPLES[kind]]
        yield from ((call, {}) for call in calls)
        if keywords != ["args"]:
            yield from (((), dict(zip(keywords, call, strict=True))) for call in calls)


def outcome(curve, name, arguments, keywords):
    result = getattr(curve, name)(*arguments, **keywords)
    if isinstance(result, ql.InterestRate):
        result = result.rate(), result.compounding(), result.frequency(), result.dayCounter().name()
    return result, curve.allowsExtrapolation()


def test_the_search_finds_the_overrides_and_their_calls():
    assert {"discount", "forwardRate", "enableExtrapolation", "maxDate"} <= set(OVERRIDES)
    assert ((2, ql.Compounded, ql.Semiannual, True), {}) in native_calls("zeroRate")
    assert all(list(native_calls(name)) for name in OVERRIDES)


@pytest.mark.parametrize("name", OVERRIDES)
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.filterwarnings("ignore:.*will not last")
def test_an_override_does_what_quantlibs_own_method_does(kind, name):
    ours = every_kind(flat(), model())[kind]
    native = Handle(every_kind(flat(), model())[kind]).currentLink()  # a bare proxy, which has no override
    for arguments, keywords in native_calls(name):
        assert outcome(ours, name, arguments, keywords) == outcome(native, name, arguments, keywords)


@pytest.mark.parametrize("method", ["enableExtrapolation", "disableExtrapolation"])
@pytest.mark.parametrize("given", [True, False])
def test_the_warning_follows_the_setting_and_not_the_methods_name(method, given):
    curve, extrapolates = rc.RepoCurve(sloped(), model()), given == (method == "enableExtrapolation")
    doubts = heard(lambda: getattr(curve, method)(given))
    assert curve.allowsExtrapolation() == extrapolates
    assert ["call enableExtrapolation() on bond_curve" in doubt for doubt in doubts] == [True] * extrapolates
