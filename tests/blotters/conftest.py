"""Every file or table that a test here reads is read again by its layout, and must give the same book."""

import json
import warnings

import numpy as np
import pytest

import ql_repoconvex as rc

read_book = rc.read_book


def read_and_listen(source, **keywords):
    with warnings.catch_warnings(record=True) as doubts:
        warnings.simplefilter("always")
        return read_book(source, **keywords), doubts


def read_twice(source, **keywords):
    book, doubts = read_and_listen(source, **keywords)
    layout = json.loads(json.dumps(book.layout, allow_nan=False))
    objects = {name: keywords[name] for name in ("bonds", "indexes") if name in keywords}
    pinned, pinned_doubts = read_and_listen(source, **objects, **layout)

    assert (list(pinned), pinned.carried, pinned.layout) == (list(book), book.carried, book.layout)
    assert (pinned.summary(), pinned.rows.tolist()) == (book.summary(), book.rows.tolist())
    for name, column in book.items():
        assert pinned[name].dtype == column.dtype
        assert list(map(repr, pinned[name])) == list(map(repr, column)), name
    assert np.isin(
        [str(each.message) for each in pinned_doubts], [str(each.message) for each in doubts]
    ).all()
    for doubt in doubts:
        warnings.warn(doubt.message, stacklevel=2)
    return book


@pytest.fixture(autouse=True)
def pinned_reads(monkeypatch):
    monkeypatch.setattr(rc, "read_book", read_twice)
