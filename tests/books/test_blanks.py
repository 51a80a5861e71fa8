"""A blank is a blank in every type of column, and Series are never joined against their indexes."""

import datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute
import pytest

import ql_repoconvex as rc
from tests.support import bond, model_curve
from tests.tables import pl

CURVE = model_curve()
DAYS = [datetime.date(2026, 6, 18), None, datetime.date(2026, 9, 18)]
MOMENTS = [day and datetime.datetime(day.year, day.month, day.day, 0, 30) for day in DAYS]
CELLS = {
    "text": ("start", ["3M", None, "6M"]),
    "floats": ("haircut", [0.25, None, 0.5]),
    "whole": ("cash", [7, None, 9]),
    "decimals": ("haircut", [Decimal("0.25"), None, Decimal("0.50")]),
    "flags": ("sell_back", [True, None, True]),
    "days": ("start", DAYS),
    "moments": ("start", MOMENTS),
    "nothing": ("haircut", [None] * 3),
}
ARROW = {
    "text": [pa.string(), pa.large_string(), pa.string_view()],
    "floats": [pa.float16(), pa.float32(), pa.float64()],
    "whole": [pa.int8(), pa.int64(), pa.uint32()],
    "decimals": [pa.decimal128(5, 2), pa.decimal256(5, 2)],
    "flags": [pa.bool_()],
    "days": [pa.date32(), pa.date64()],
    "moments": [pa.timestamp("s"), pa.timestamp("ns", "UTC")],
    "nothing": [pa.null(), pa.float64(), pa.string(), pa.date32()],
}
PANDAS = {
    "text": [object, "string[python]", "string[pyarrow]"],
    "floats": [float, "Float32", "Float64", "Sparse[float]"],
    "whole": [object, "Int8", "Int64", "UInt32"],
    "decimals": [object],
    "flags": [object, "boolean"],
    "days": [object],
    "moments": ["datetime64[s]", "datetime64[ns]", "datetime64[ns, Europe/London]"],
    "nothing": [object, float, "Int64"],
}
POLARS = pl and {
    "text": [pl.String, pl.Categorical, pl.Enum(["3M", "6M"]), pl.Object],
    "floats": [pl.Float32, pl.Float64],
    "whole": [pl.Int8, pl.Int64, pl.UInt32],
    "decimals": [pl.Decimal(5, 2)],
    "flags": [pl.Boolean],
    "days": [pl.Date],
    "moments": [pl.Datetime("ms"), pl.Datetime("ns", "UTC")],
    "nothing": [pl.Null, pl.Float64, pl.String, pl.Date],
}


def columns():
    for kind, (term, cells) in CELLS.items():
        made = {f"polars {dtype}": pl.Series(cells, dtype=dtype) for dtype in (POLARS[kind] if pl else ())}
        for dtype in PANDAS[kind]:
            made[f"pandas {dtype}"] = pd.Series(cells, dtype=dtype)
        made["pandas category"] = made[f"pandas {PANDAS[kind][-1]}"].astype("category")
        for dtype in ARROW[kind]:
            array = pa.array(cells, pa.float32() if dtype == pa.float16() else dtype).cast(dtype)
            made[f"pyarrow {dtype}"] = array
            made[f"pyarrow chunked {dtype}"] = pa.chunked_array([array[:1], array[1:]])
        plain = pa.array(cells, ARROW[kind][-1 if kind != "text" else 0])
        made["pyarrow dictionary"] = coded = plain.dictionary_encode()
        made["pyarrow chunked dictionary"] = pa.chunked_array([coded[:2], coded[2:]])
        made["pyarrow dictionary with a blank in it"] = plain.dictionary_encode("encode")
        made["pyarrow runs"] = pyarrow.compute.run_end_encode(plain)
        for name, array in (("plain", plain), ("dictionary", coded)):
            made[f"pandas over pyarrow {name}"] = pd.Series(pd.arrays.ArrowExtensionArray(array))
        yield from (pytest.param(term, cells, column, id=f"{kind}: {name}") for name, column in made.items())


@pytest.mark.filterwarnings("ignore:.*neither cash nor nominal")
@pytest.mark.parametrize(("term", "cells", "column"), list(columns()))
def test_a_blank_is_a_blank(term, cells, column):
    rest = {"term": "1Y", "collateral": bond(), "rate": 0.045}
    found, right = (rc.price_book(rest | {term: each}, CURVE) for each in (column, cells))
    assert found["npv"].tolist() == right["npv"].tolist()

    rest = {"term": "1Y", "start": "1W", "rate": 0.045, "cash": 1e6}
    found, right = (
        rc.read_book(rest | {term: each, "id": each}, percent=False, columns={"id": None})
        for each in (column, cells)
    )
    np.testing.assert_equal(found[term], right[term])
    assert found["error"].tolist() == right["error"].tolist()
    assert pd.isna(found["id"]).tolist() == [cell is None for cell in cells]


def test_series_with_different_indexes_are_refused():
    book = {"term": pd.Series({"a": "3M", "b": "1Y"}), "rate": pd.Series({"b": 0.05, "a": 0.04}), "cash": 1e8}
    frame = pd.DataFrame(book).assign(collateral=bond(), nominal=1e8)
    for call in (
        lambda: rc.price_book(book, CURVE),
        lambda: rc.read_book(book, percent=False),
        lambda: rc.exposure(frame, pd.Series({"b": 99.0, "a": 98.0})),
    ):
        with pytest.raises(rc.RepoError, match="pandas Series with different indexes"):
            call()
    assert rc.price_book(dict(frame), CURVE)["rate"].tolist() == [0.04, 0.05]
