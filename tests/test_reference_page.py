"""docs/reference.md and `help()` are true to the package."""

import dataclasses
import inspect
import pydoc
import re

import pytest
import QuantLib as ql

import ql_repoconvex as rc
from tests.calibration.test_estimate import history
from tests.support import flat, market_curve, model, quotes
from tests.test_manual import PAGES, ROOT

PAGE = (ROOT / "docs" / "reference.md").read_text("utf-8")
SPANS = re.findall(r"`([^`]+)`", PAGE)
NOT_MADE_BY_USERS = (rc.RepoError, rc.RepoWarning, rc.RepoPrice, rc.Calibration, rc.Estimation)
REPO, CURVE = rc.Repo(term="1M"), market_curve()
BOOK = rc.read_book({"Term": ["1M"]})
RESULTS = [
    price := rc.price_repo(REPO, CURVE),
    price.breakdown,
    CURVE.diagnostics(),
    rc.CheapestToDeliverCurve([flat()]).cheapest("2027-01-04")[0],
    rc.calibrate(flat(), quotes(), model(), free="rho"),
    rc.estimate(*history()),
    rc.risk(REPO, CURVE),
    BOOK,
]


def public_callables():
    """By the name under which the page prints each."""
    found = {name: item for name in rc.__all__ if callable(item := getattr(rc, name))}
    for kind in (*filter(inspect.isclass, found.values()), type(BOOK)):
        for name, method in inspect.getmembers(kind, inspect.isroutine):
            is_ours = getattr(method, "__module__", None) and method.__module__.startswith(rc.__name__)
            is_inherited = (name != "discount" and hasattr(ql.YieldTermStructure, name)) or hasattr(
                dict, name
            )
            if is_ours and not is_inherited and not name.startswith("_"):
                found[f"{kind.__name__}.{name}" if inspect.ismethod(method) else name] = method
    return {name: item for name, item in found.items() if item not in NOT_MADE_BY_USERS}


CALLABLES = public_callables()


def parameters(function):
    return [
        (p.name, p.kind, p.default)
        for p in inspect.signature(function).parameters.values()
        if p.name != "self"
    ]


def as_printed(span):
    return parameters(eval(f"lambda {span.partition('(')[2][:-1]}: None", vars(rc) | {"ql": ql}))


@pytest.mark.parametrize("name", CALLABLES)
def test_each_signature_is_printed_once_and_is_true(name):
    (span,) = (span for span in SPANS if span.startswith(f"{name}("))
    assert as_printed(span) == parameters(CALLABLES[name])


def test_every_public_name_is_there_and_no_other():
    assert {span.partition("(")[0] for span in SPANS} >= set(rc.__all__)
    assert {span.partition("(")[0] for span in SPANS if "(" in span} - set(CALLABLES) == {"pandas.DataFrame"}


@pytest.mark.parametrize("result", RESULTS, ids=lambda result: type(result).__name__)
def test_each_field_of_a_result_is_on_the_page_and_in_its_help(result):
    inherited = {*dir(dict), *dir(tuple)} - ({"values"} if dataclasses.is_dataclass(result) else set())
    names = {name for name in set(dir(result)) - inherited - {"summary"} if name[0] != "_"}
    assert len(names) >= 3
    assert names <= set(SPANS)
    assert {name for name in names if not re.search(rf"\b{name}\b", type(result).__doc__)} == set()
    assert type(result).__doc__.splitlines()[0] in pydoc.plain(pydoc.render_doc(result))


def test_so_is_each_column():
    assert {*rc.price_book(BOOK, CURVE, on_error="report"), *rc.cash_flows(REPO, CURVE)} <= set(SPANS)


def test_the_other_pages_describe_every_argument_and_print_no_false_signature():
    manual = "\n".join(page.read_text("utf-8") for page in PAGES if page.name != "reference.md")
    for span in re.findall(r"`([\w.]+\([^`]*=None[^`]*\))`", manual):
        assert as_printed(span) == parameters(CALLABLES[span.partition("(")[0].removeprefix("curve.")]), span
    described = (
        rc.Repo,
        rc.estimate,
        rc.ExtrapolatedRepoCurve,
        rc.read_book,
        rc.calibrate,
        rc.GeneralCollateralCurve,
        rc.CheapestToDeliverCurve,
    )
    names = {name for item in described for name, _, _ in parameters(item)}
    assert {name for name in names if not re.search(rf"`[^`\n]*\b{name}\b[^`\n]*`", manual)} == set()
