"""polars, which does not load on every system that the other tests run on."""

import pytest

try:
    import polars as pl
except ImportError:
    pl = None

needs_polars = pytest.mark.skipif(pl is None, reason="needs polars")
