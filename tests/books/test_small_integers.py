"""On Windows before numpy 2, numpy's default integer has 32 bits. These tests imitate that on any system."""

import functools

import numpy as np
import pytest
import QuantLib as ql

import ql_repoconvex as rc
from tests.support import THIRTY360, TODAY, any_convention, bond, model_curve

MANY = 21_000  # so many that a position times the number of dates passes 2**31


def with_32_bits(function):
    @functools.wraps(function)
    def narrowed(*arguments, **keywords):
        result, given = function(*arguments, **keywords), (*arguments, *keywords.values())
        has_a_type = any(each is np.int64 or each is np.intp or hasattr(each, "dtype") for each in given)
        is_default = result.dtype == np.int64 and not has_a_type and (abs(result) < 2**31).all()
        return result.astype(np.int32) if is_default else result

    return narrowed


@pytest.fixture
def on_windows(monkeypatch):
    def run(call):
        with monkeypatch.context() as patch:
            for name in ("array", "asarray", "arange", "full", "zeros", "take", "cumsum", "broadcast_to"):
                patch.setattr(np, name, with_32_bits(getattr(np, name)))
            assert np.arange(2).dtype == np.int32
            return call()

    return run


def assert_same(found, expected):
    assert list(found) == list(expected)
    for name, column in expected.items():
        np.testing.assert_array_equal(found[name], column, name)


@any_convention
@pytest.mark.parametrize(
    "day_count", [ql.ActualActual(ql.ActualActual.ISDA), THIRTY360, ql.Business252()], ids=range(3)
)
def test_day_counts_that_ask_quantlib(day_count, on_windows):
    book = {
        "start": ["2026-03-19", "2026-03-20"],
        "term": ["3M", "6M"],
        "interest_dates": "1M",
        "rate": 0.04,
        "cash": 1e8,
        "convention": rc.RepoConvention(ql.TARGET(), day_count, 0, compounding=ql.Simple),
    }
    for call in (rc.price_book, rc.cash_flows):
        run = functools.partial(call, book, model_curve())
        assert_same(on_windows(run), run())


@pytest.mark.filterwarnings("ignore:.*price")
def test_many_rows_on_many_bonds(on_windows):
    book = {
        "collateral": [*(TODAY + 400 + row for row in range(MANY)), *[bond()] * 100],
        "term": "6M",
        "rate": 0.04,
        "nominal": 1e6,
        "clean_price": 90.0,
    }
    curve = model_curve(sigma=0.005)
    for call in (rc.price_book, rc.cash_flows):
        run = functools.partial(call, book, curve)
        assert_same(on_windows(run), run())
