"""What IPython and Jupyter show for a result."""

import pytest

import ql_repoconvex as rc
from tests.test_reference_page import BOOK, RESULTS

formatters = pytest.importorskip("IPython.core.formatters")
TABLES = [*(result for result in RESULTS if "\n" in str(result) and result is not BOOK), BOOK.summary()]


@pytest.mark.parametrize("result", TABLES, ids=lambda result: type(result).__name__)
def test_a_result_that_prints_as_a_table_shows_as_that_table(result):
    shown, _ = formatters.DisplayFormatter().format(result)
    assert shown == {"text/plain": str(result)}


def test_those_are_all_six_of_them():
    assert len(TABLES) == 6
    assert repr(TABLES[0]).startswith(f"{rc.RepoPrice.__name__}(")
