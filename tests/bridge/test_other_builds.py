"""Builds of QuantLib that differ from PyPI's, each imitated in a process of its own."""

import pytest

from tests.support import run_alone


@pytest.mark.parametrize(("threads", "warnings"), [(1, 0), (4, 1)])
def test_with_openmp_and_several_threads_the_first_curve_warns(threads, warnings):
    printed = run_alone(f"""
        import ctypes, types
        ctypes.CDLL = lambda path: types.SimpleNamespace(omp_get_max_threads=lambda: {threads})
        print(*heard(model_curve), *heard(general_curve), sep="\\n")
    """)
    words = ("OpenMP with 4 threads", "crash", "OMP_NUM_THREADS=1", "snapshot()", "pip")
    assert [printed.count(each) for each in words] == [warnings] * len(words)


def test_a_null_date_that_has_no_serial_number_is_read_as_none():
    printed = run_alone("""
        from tests.instruments import add_fixings, floater
        add_fixings()

        def results():
            bonds = [bond(), bond(ex_days=7), amortising(), bill("2036-02-15")]
            rates = [fair_rate(model_curve(), collateral=each, term="1Y") for each in bonds]
            forward = rc.forward_price(floater(), 100.0, TODAY - 9, TODAY - 2, 0.04, ACT360)
            tables = [{"start": [ql.Date(), other], "term": "1M"} for other in (TODAY, "2026-03-19")]
            books = [rc.price_book(table, model_curve(), on_error="report") for table in tables]
            return rates, forward, [book["error"].tolist() for book in books]

        def intraday(date, serial_number=ql._QuantLib.Date_serialNumber):
            if not (number := serial_number(date)):
                raise RuntimeError("Year is out of valid range")
            return number

        expected = results()
        ql._QuantLib.Date_serialNumber = intraday
        print(results() == expected)
    """)
    assert printed.strip() == "True"
