"""The check of the bindings and the interpreter, the lives of listeners, and threads."""

import re
import subprocess
import sys
from pathlib import Path

import pytest
import QuantLib as ql

import ql_repoconvex as rc
from ql_repoconvex import _bindings
from ql_repoconvex._bridge import listeners
from tests.support import every_kind, flat, model, run_alone

ROOT = Path(rc.__file__).parents[1]


def test_the_import_check_lists_every_raw_name_in_use():
    source = "".join(path.read_text("utf-8") for path in Path(rc.__file__).parent.rglob("*.py"))
    assert set(re.findall(r"\b_QuantLib\.(\w+)", source)) <= set(_bindings.RAW_NAMES)


@pytest.mark.parametrize(
    ("damage", "fault"),
    [
        ("del ql._QuantLib.new_Date", "has no new_Date"),
        ("del ql.CompositeZeroYieldStructure", "has no CompositeZeroYieldStructure"),
        ("ql.__version__ = '1.29'; ql.UnitedStates = None", "that QuantLib is too old"),
        ("del sys.getrefcount", "sys has no getrefcount"),
        ("sys.getrefcount = lambda item: 1", "reference counts do not show"),
        ("ql.Observer.registerWith = lambda *_: None", "does not follow its quote"),
        ("ql.ZeroCurve = lambda dates, rates, count: ql.FlatForward(dates[0], 0.01, count)", "does not read"),
        ("ql.CompositeZeroYieldStructure.__init__ = lambda self: None", "a trial curve failed"),
    ],
)
def test_if_an_assumption_fails_no_curve_is_made(damage, fault):
    script = f"""if True:
        import sys, numpy, QuantLib as ql
        bonds = ql.FlatForward(0, ql.TARGET(), 0.04, ql.Actual360())
        {damage}
        for _ in range(2):
            try:
                import ql_repoconvex as rc
                print(rc.CheapestToDeliverCurve([bonds]))
            except ValueError as error:
                print(error)
    """
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True, check=True
    )
    lines = done.stdout.splitlines()
    assert [fault in line and "check of the bindings and the interpreter" in line for line in lines] == [
        True
    ] * 2


def test_dead_curves_stop_listening():
    keeper, rate = listeners.KEEPER, ql.SimpleQuote(0.04)
    at_first, curves = set(keeper._kept), every_kind(flat(rate), model())
    listening = set(keeper._kept)
    more = [every_kind(flat(rate), model()) for _ in range(10)]
    assert len(keeper._kept.keys() - listening) == 10 * len(listening - at_first) >= 10 * len(curves)
    del more
    assert keeper._kept.keys() <= listening


def test_it_is_known_at_once_whether_any_listener_is_running(monkeypatch):
    rate, seen = ql.SimpleQuote(0.04), []
    curves = [rc.RepoCurve(flat(rate), model()) for _ in range(3)]
    observer = ql.Observer(lambda: seen.append(listeners.is_notifying()))
    observer.registerWith(curves[1])
    rate.setValue(0.05)
    assert any(seen)  # older QuantLib also passes the notice on in C++, before or after ours
    for _, kept in listeners.KEEPER._kept.values():
        for listener in kept:
            monkeypatch.setattr(listener, "is_idle", None)  # so that asking any one of them would fail
    ql.Settings.instance().evaluationDate += 1
    assert not listeners.is_notifying()
    assert curves[0].discount(1.0) == curves[2].discount(1.0)


def test_each_thread_may_have_curves_of_its_own():
    printed = run_alone("""
        from concurrent.futures import ThreadPoolExecutor
        sys.setswitchinterval(1e-5)
        def job(_):
            curve = rc.GeneralCollateralCurve(flat(), model(), [rc.RepoQuote(0.0415, term="1Y")])
            return Handle(curve).discount(5.0), fair_rate(curve, term="6M")
        with ThreadPoolExecutor(8) as pool:
            print(len(set(pool.map(job, range(1500)))))
    """)
    assert printed.strip() == "1"
