"""Time the library beside its peers, and print the rows of docs/performance.md.

Run it from the checkout, with pandas and pyarrow installed: python benchmarks/run.py [section ...]
"""

import itertools
import multiprocessing
import platform
import sys
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import QuantLib as ql

import ql_repoconvex as rc
import workloads as work
from workloads import CALENDAR, DAY_COUNT, TODAY, Curves


def race(*runs, rounds=7, calls=1):
    """The best seconds a call for each run. They take turns, so that all meet the same noise."""
    best = [np.inf] * len(runs)
    for _, (i, run) in itertools.product(range(rounds), enumerate(runs)):
        began = time.perf_counter()
        for _ in range(calls):
            run()
        best[i] = min(best[i], (time.perf_counter() - began) / calls)
    return best


def report(name, ours, peer, faster=False):
    def shown(seconds):
        return (
            f"{seconds * 1e6:,.{0 if seconds > 5e-6 else 1}f} µs"
            if seconds < 2e-3
            else f"{seconds * 1e3:,.0f} ms"
        )

    ratio = f"{peer / ours:.1f} times faster" if faster else f"{ours / peer:.1f} times its time"
    print(f"| {name} | {shown(ours)} | {shown(peer)} | {ratio} |", flush=True)


def books():
    curves, columns = Curves(), work.book(100_000)
    unseen = iter([work.book(100_000) for _ in range(3)])
    (first,) = race(lambda: curves.price(next(unseen)), rounds=3)
    ours, peer = race(lambda: curves.price(columns), work.forward_loop(columns, curves.bond))
    report("100,000 repos on 2,000 bonds, sized by nominal and price", ours, peer, faster=True)
    report("... the first call, which reads the bonds", first, peer, faster=True)

    flows, prices = race(
        lambda: (curves.tick(), rc.cash_flows(columns, curves.general)), lambda: curves.price(columns)
    )
    report("`cash_flows` of those 100,000", flows, prices)

    monthly = columns | {"interest_dates": np.where(np.arange(100_000) % 3, None, "1M")}
    report(
        "Those 100,000, with a third paying interest monthly",
        *race(*(partial(curves.price, each) for each in (monthly, columns))),
    )


def floaters():
    curves = Curves()
    columns, sample = work.floating_book(100_000, curves.bond), 4_000
    shifted = columns | {"lookback": 5, "observation_shift": True}
    mixed = columns | {
        "lookback": np.arange(100_000) % 3 + 2,
        "observation_shift": np.arange(100_000) % 2 == 0,
    }
    runs = (partial(curves.price, each) for each in (columns, shifted, mixed))
    ours, with_lookback, with_many, peer = race(*runs, work.coupon_loop(columns, sample))
    report("100,000 running floating repos", ours, peer * 100_000 / sample, faster=True)
    report("... with a lookback and a shift", with_lookback, ours)
    report("... with six mixes of lookback and shift", with_many, ours)


def million():
    if sys.platform == "win32":
        return
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        pool.submit(million_alone).result()  # so that the peak memory is this book's


def million_alone():
    import resource  # POSIX only

    curves, small, large = Curves(), work.book(100_000), work.book(1_000_000)
    ours, peer = race(lambda: curves.price(large), lambda: curves.price(small))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    report(f"1,000,000 on 2,000 bonds (process peak {peak:.0f} MB)", ours, peer)


def cash_books():
    for kind in ("coupon", "zero-coupon"):
        curves, columns = Curves(), work.book(100_000, 200, coupons=kind == "coupon", sized=False)
        lists = {name: work.ql_dates(columns[name]) for name in ("start", "end")}
        lists["collateral"] = list(columns["collateral"])
        runs = [partial(curves.price, each, curves.piecewise) for each in (columns, lists)]
        ours, from_lists, peer = race(*runs, work.forward_loop(columns, curves.bond))
        report(f"100,000 repos on 200 {kind} bonds, sized by cash", ours, peer, faster=True)
        report("... from lists of `ql.Date`", from_lists, peer, faster=True)


def ladders():
    curves, columns, random = Curves(), work.book(100_000, 200, sized=False), np.random.default_rng(7)
    ends = [TODAY + days for days in (7, 30, 91, 182, 365, 548)]

    def with_specials(spread):
        specials = {bond: rc.Liquidity(spread(), decay=4.0) for bond in dict.fromkeys(columns["collateral"])}
        return partial(
            curves.price, columns | {"liquidity": np.array([*map(specials.get, columns["collateral"])])}
        )

    plain = with_specials(lambda: random.uniform(-0.005, 0.0))
    stepped = with_specials(lambda: {end: random.uniform(-0.005, 0.0) for end in ends})
    report("100,000 repos with a six-step ladder on each of 200 bonds", *race(stepped, plain))

    ticks, reads, marks = [], [], {f"{years}Y": 2e-5 * years for years in (2, 5, 10, 20, 30)}
    for tail_spread in (marks, 0.0003):
        trade = work.swap((curves := Curves()).over_ois(tail_spread=tail_spread))
        del curves.general, curves.piecewise
        ticks.append(lambda curves=curves, trade=trade: (curves.tick(), trade.NPV()))
        reads.append(trade.recalculate)
    report(
        "The OIS curve ticks, then that swap on five marks, beside one", *race(*ticks, rounds=200, calls=5)
    )
    report("... with no tick", *race(*reads, rounds=40, calls=50))


def risk():
    curves, columns = Curves(), work.book(20_000)
    for curve in (curves.general, curves.piecewise):
        ours, peer = race(
            lambda curve=curve: (curves.tick(), rc.risk(columns, curve)),
            partial(curves.price, columns, curve),
        )
        report(f"`risk` of 20,000 repos on `{type(curve).__name__}`", ours, peer)


def files():
    with tempfile.TemporaryDirectory() as folder:
        runs = []
        for size in (100_000, 1_000_000):
            bonds = work.write_blotter(path := Path(folder, f"{size}.csv"), work.book(size))
            runs.append(partial(rc.read_book, path, bonds=bonds, percent=True))
        pinned = partial(rc.read_book, *runs[0].args, bonds=runs[0].keywords["bonds"], **runs[0]().layout)
        small, large, again, peer = race(
            *runs, pinned, partial(pd.read_csv, Path(folder, "100000.csv")), rounds=4
        )
    report("`read_book` on a CSV of 100,000 rows", small, peer)
    report("... with its layout pinned", again, small)
    report("... of 1,000,000", large, small)


def spreaded(curves):
    return ql.ZeroSpreadedTermStructure(curves.bond, ql.QuoteHandle(ql.SimpleQuote(0.001)))


def swaps():
    curves = Curves()
    kinds = {f"`{type(curve).__name__}`": curve for curve in curves.live()}
    peer = work.swap(spreaded(curves))
    for name, curve in (kinds | {"a snapshot": curves.general.snapshot()}).items():
        ours = work.swap(curve)
        report(f"30-year swap on {name}", *race(ours.recalculate, peer.recalculate, rounds=40, calls=50))


def ticks():
    makers = {
        ("OIS", "`GeneralCollateralCurve`"): Curves.over_ois,
        ("bond", "`GeneralCollateralCurve`"): lambda curves: curves.general,
        ("bond", "`PiecewiseRepoCurve`"): lambda curves: curves.piecewise,
        ("bond", "`ExtrapolatedRepoCurve`"): Curves.extrapolated,
        ("bond", "`ExtrapolatedRepoCurve` with a window"): lambda curves: curves.extrapolated(
            spread_window="6M"
        ),
        ("bond", "`CheapestToDeliverCurve`"): lambda curves: curves.live()[-1],
    }
    for (ticking, name), make in makers.items():
        runs = []
        for maker in (make, spreaded):  # each on a curve of its own, which nothing else observes
            curves = Curves()
            trade = work.swap(maker(curves))
            del curves.general, curves.piecewise
            runs.append(lambda curves=curves, trade=trade: (curves.tick(), trade.NPV()))
        report(f"The {ticking} curve ticks, then that swap on {name}", *race(*runs, rounds=200, calls=5))


def option():
    volatility, speed, pilot = 0.002, 0.1, 20_000
    for count, tolerance in ((2, 0.02), (4, 0.2)):
        curves = Curves()
        inputs = [curves.general, *(work.bond_curve(0.04 - 0.001 * i, 0.00025) for i in range(1, count))]
        curve = rc.CheapestToDeliverCurve(inputs, volatilities=volatility, reversions=speed, correlation=0.0)
        simulate = partial(work.simulate, inputs, volatility, speed, pilot)
        paths = pilot * (simulate() / (tolerance / 2)) ** 2
        ours, peer = race(lambda curves=curves, curve=curve: (curves.tick(), curve.discount(30.0)), simulate)
        report(
            f"The option on {count} inputs, rebuilt to 30 years ({paths:,.0f} paths)",
            ours,
            peer * paths / pilot,
            True,
        )


def one_trade():
    curves, (bond,) = Curves(), work.bonds([10])
    bond.setPricingEngine(ql.DiscountingBondEngine(curves.bond))
    repo = rc.Repo(collateral=bond, start="3M", term="6M")
    runs = [partial(rc.price_repo, repo, curve) for curve in (curves.general, curves.piecewise)]
    *ours, peer = race(
        *runs, lambda: work.bond_forward(bond, repo.start, repo.end, curves.bond), rounds=60, calls=50
    )
    report("One `price_repo` on a 10-year bond", ours[0], peer)
    report("... on `PiecewiseRepoCurve`", ours[1], peer)


def reads():
    curves, date = Curves(), TODAY + 3650
    peer = partial(spreaded(curves).discount, date)
    for curve in (curves.general, curves.piecewise, curves.live()[-1]):
        ours = partial(curve.discount, date)
        report(f"One 10-year `discount` from Python on `{type(curve).__name__}`", *race(ours, peer, calls=50))


def bootstrap():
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
    for name in ("general", "piecewise"):
        curve = getattr(curves := Curves(), name)
        ours = ticking(curve, curves.quotes[6].rate)
        report(
            f"One of nine quotes ticks, and `{type(curve).__name__}` fits again",
            *race(ours, peer, rounds=40, calls=50),
        )


def many_turns():
    curves, month_ends = (
        Curves(),
        [rc.USD.calendar.endOfMonth(TODAY + ql.Period(i, ql.Months)) for i in range(360)],
    )
    turns = [rc.RepoQuote(0.0415, start=date, term="1D") for date in month_ends]
    for kind in (rc.GeneralCollateralCurve, rc.PiecewiseRepoCurve):
        fits = (
            partial(kind, curves.bond, work.MODEL, curves.quotes, turns=turns[:count]) for count in (360, 36)
        )
        report(f"A `{kind.__name__}` with 30 years of month-end turns, beside 3 years", *race(*fits))


def many_curves():
    def moving(make, count):
        bond_curve = ql.YieldTermStructureHandle(ql.FlatForward(0, ql.NullCalendar(), 0.04, work.ACT365))
        curves, days = make(bond_curve, count), itertools.cycle([1, 0])

        def run():
            ql.Settings.instance().evaluationDate = TODAY + next(days)
            return [curve.discount(5.0) for curve in curves]

        (seconds,) = race(run, rounds=4)  # alone, since every curve that is alive hears the date move
        return seconds

    def one_for_each_bond(bond_curve, count):
        general = rc.GeneralCollateralCurve(bond_curve, work.MODEL, [rc.RepoQuote(0.0405, term="1Y")])
        return [rc.CollateralRepoCurve(general, TODAY + 4000 + i) for i in range(count)]

    def spreads(bond_curve, count):
        return [ql.ZeroSpreadedTermStructure(bond_curve, ql.makeQuoteHandle(1e-6 * i)) for i in range(count)]

    ours = moving(one_for_each_bond, 3000)
    report("The date moves, and 3,000 `CollateralRepoCurve`s are read", ours, moving(spreads, 3000))
    report("... beside 300 of them", ours, moving(one_for_each_bond, 300))


def estimates():
    dates, maturities, *tables = history = work.history(years=30, maturities=30)
    with tempfile.TemporaryDirectory() as folder:
        pd.DataFrame(np.hstack(tables), dates).round(6).to_csv(path := Path(folder, "history.csv"))
        ours, peer = race(partial(rc.estimate, *history), partial(pd.read_csv, path), rounds=3)
    report(f"`estimate` on {len(dates):,} daily rows at {len(maturities)} maturities", ours, peer)


SECTIONS = (
    million,
    books,
    floaters,
    cash_books,
    risk,
    files,
    one_trade,
    swaps,
    ticks,
    ladders,
    reads,
    bootstrap,
    many_turns,
    option,
    many_curves,
    estimates,
)

# The made-up quotes are out of line, as real ones often are. So a tick of the paper's curve pays for the
# whole check of its tail, and only the printing is silenced.
warnings.filterwarnings("ignore", "the spread of the quotes")

if __name__ == "__main__":
    print(f"Python {platform.python_version()}, QuantLib {ql.__version__}, numpy {np.__version__}\n")
    print("| Work | Ours | Peer | Ratio |\n|---|---|---|---|", flush=True)
    for section in SECTIONS:
        if section.__name__ in sys.argv[1:] or not sys.argv[1:]:
            section()
