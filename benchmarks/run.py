"""Time the library beside QuantLib peers, and print the table of docs/performance.md.

Run it from the checkout: python benchmarks/run.py
"""

import itertools
import multiprocessing
import platform
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import QuantLib as ql

import ql_repoconvex as rc
from workloads import CALENDAR, DAY_COUNT, MODEL, TODAY, Book, Curves, bond_forward, ql_dates, swap


def race(*runs, rounds=7, calls=1):
    """The best seconds a call for each run. They take turns, so that all meet the same noise."""
    best = [np.inf] * len(runs)
    for _, (i, run) in itertools.product(range(rounds), enumerate(runs)):
        began = time.perf_counter()
        for _ in range(calls):
            run()
        best[i] = min(best[i], (time.perf_counter() - began) / calls)
    return best


def report(work, ours, peer, faster=False):
    def shown(seconds):
        return f"{seconds * 1e6:,.0f} µs" if seconds < 2e-3 else f"{seconds * 1e3:,.0f} ms"

    ratio = f"{peer / ours:.1f} times faster" if faster else f"{ours / peer:.2f} times its time"
    print(f"| {work} | {shown(ours)} | {shown(peer)} | {ratio} |", flush=True)


def books(curves, kind):
    book = Book(curves.bond, kind, 100_000)
    starts, ends = ql_dates(book.columns["start"]), ql_dates(book.columns["end"])
    rows = list(zip(book.columns["collateral"], starts, ends, strict=True))
    lists = {"collateral": list(book.columns["collateral"]), "start": starts, "end": ends}

    def price(columns):
        curves.tick_bond_curve()  # so that no discount factor is remembered from the last run
        return rc.price_book(columns, curves.piecewise)

    (first,) = race(lambda: price(book.columns), rounds=1)
    ours, from_lists, peer = race(
        lambda: price(book.columns),
        lambda: price(lists),
        lambda: [bond_forward(*row, curves.bond) for row in rows],
    )
    report(f"100,000 repos on {kind} bonds", ours, peer, faster=True)
    report("... the first call, which reads the bonds", first, peer, faster=True)
    report("... from lists of `ql.Date`", from_lists, peer, faster=True)


def million(kind):
    """Runs in a process of its own, so that the peak memory is this book's."""
    curves = Curves()
    small, large = (Book(curves.bond, kind, size).columns for size in (100_000, 1_000_000))

    def price(columns):
        curves.tick_bond_curve()
        rc.price_book(columns, curves.piecewise)

    ours, peer = race(lambda: price(large), lambda: price(small))
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e3
    )
    report(f"1,000,000 on {kind} bonds (process peak {megabytes:.0f} MB)", ours, peer)


def swaps(curves):
    spread = ql.QuoteHandle(ql.SimpleQuote(0.001))
    peer = swap(curves.bond, ql.ZeroSpreadedTermStructure(curves.bond, spread))
    kinds = {type(curve).__name__: curve for curve in curves.live()} | {
        "a snapshot": curves.piecewise.snapshot()
    }
    clock = ql.YieldTermStructureHandle(ql.ZeroCurve([TODAY, TODAY + 20_000], [0.0, 0.2], DAY_COUNT))
    kinds["an empty callback"] = ql.CompositeZeroYieldStructure(curves.bond, clock, lambda rate, _: rate)
    for name, curve in kinds.items():
        ours = swap(curves.bond, curve)
        report(f"30-year swap on {name}", *race(ours.recalculate, peer.recalculate, rounds=40, calls=50))
    for name in ("PiecewiseRepoCurve", "CheapestToDeliverCurve"):
        runs = [
            lambda each=each: (curves.tick_bond_curve(), each.NPV())
            for each in (swap(curves.bond, kinds[name]), peer)
        ]
        report(f"the bond curve ticks, then that swap on {name}", *race(*runs, calls=5))


def one_trade(curves):
    bond = Book(curves.bond, "coupon", 1, years=[10]).columns["collateral"][0]
    repo = rc.Repo(collateral=bond, start="3M", term="6M")
    ours, built, peer = race(
        lambda: rc.price_repo(repo, curves.piecewise),
        lambda: rc.price_repo(rc.Repo(collateral=bond, start=repo.start, end=repo.end), curves.piecewise),
        lambda: bond_forward(bond, repo.start, repo.end, curves.bond),
        rounds=40,
        calls=100,
    )
    report("one `price_repo` on a 10-year bond", ours, peer)
    report("... with its `Repo` built too", built, peer)


def bootstrap(curves):
    def ticking(curve, quote):
        rates, date = itertools.cycle([0.0405, 0.0406]), TODAY + 200
        return lambda: (quote.setValue(next(rates)), curve.discount(date))

    tenors = ("1D", "2D", "1W", "2W", "3W", "1M", "3M", "6M", "1Y")
    rates = [ql.SimpleQuote(0.0405) for _ in tenors]
    helpers = [
        ql.DepositRateHelper(
            ql.QuoteHandle(rate), ql.Period(tenor), 1, CALENDAR, ql.Following, False, DAY_COUNT
        )
        for rate, tenor in zip(rates, tenors, strict=True)
    ]
    peer = ticking(ql.PiecewiseLogLinearDiscount(TODAY, helpers, DAY_COUNT), rates[6])
    ours = ticking(rc.PiecewiseRepoCurve(curves.bond, MODEL, curves.quotes), curves.quotes[6].rate)
    report("one quote ticks, nine bootstrap again", *race(ours, peer, rounds=40, calls=50))


if __name__ == "__main__":
    print(f"Python {platform.python_version()}, QuantLib {ql.__version__}, numpy {np.__version__}\n")
    print("| Work | Ours | Peer | Ratio |\n|---|---|---|---|", flush=True)
    for collateral in ("coupon", "zero-coupon"):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            pool.submit(million, collateral).result()
    for collateral in ("coupon", "zero-coupon"):
        books(Curves(), collateral)
    for measure in (swaps, one_trade, bootstrap):
        measure(Curves())
