"""Backtest the rules that extend a repo curve past its last quote, on files of your own.

Each day it strips a bond curve and measures two things for each rule: the error in the last repo quote when
that quote is withheld, and, with every quote, the move since the day before in the 30-year zero spread.

All figures in the files are in per cent, and dates are ISO. An empty cell is left out, and so is a column
that is not named for a term.
"""

import argparse
import math
import re
import sys
import warnings
from pathlib import Path

import numpy as np
import QuantLib as ql

import ql_repoconvex as rc
from ql_repoconvex._blotters.cells.numbers import read_rate
from ql_repoconvex._blotters.files.text_files import read_csv

MARKETS = {
    "JPY": (rc.JPY, {"sigma": 0.0045, "theta": 0.05, "epsilon": 0.002, "kappa": 1.0, "rho": 0.25}),
    "USD": (rc.USD, {"sigma": 0.01, "theta": 0.03, "epsilon": 0.002, "kappa": 0.1, "rho": 0.25}),
}
ISO, TERM = re.compile(r"\d{4}-\d\d-\d\d"), re.compile(r"[OTS]N|\d+[DWMY]")
ACT365 = ql.Actual365Fixed()
CURVES = (rc.GeneralCollateralCurve, rc.PiecewiseRepoCurve)


class DateHeader:
    """Tells the package's CSV reader which row is the header."""

    strict = False

    def score(self, row):
        return len(row) * ("date" in (cell.strip().lower() for cell in row))


def read_rows(path):
    """Each row's place, its ISO date, and its other cells that are filled, by upper-case header."""
    sheet = read_csv(Path(path), DateHeader(), None)
    for i, number in enumerate(sheet.rows):
        cells = ((header, cells[codes[i]]) for header, cells, codes, _ in sheet.columns)
        if row := {header.key.upper(): cell for header, cell in cells if cell}:
            place = f"{path}, row {number}"
            if i in sheet.faults:
                sys.exit(f"{place}: {sheet.faults[i]}")
            if not ISO.fullmatch(date := row.pop("DATE", "")):
                sys.exit(f"{place}: give the date as YYYY-MM-DD")
            yield place, date, row


def rate(place, text):
    try:
        value, bare = read_rate(text)
    except rc.RepoError as error:
        sys.exit(f"{place} has {text!r}: {error}")
    return value / 100 if bare else value


def read_by_term(path):
    return {
        date: {term: rate(place, cell) for term, cell in row.items() if TERM.fullmatch(term)}
        for place, date, row in read_rows(path)
    }


def read_bills(path):
    return sorted(
        (date, row.get("TERM", "").upper(), rate(place, row.get("YIELD")))
        for place, date, row in read_rows(path)
    )


def strip(convention, bills, yields):
    """Bills as simple rates, and yields as semi-annual bonds at par."""
    calendar, lag = convention.calendar, convention.settlement_days
    spot = calendar.advance(ql.Settings.instance().evaluationDate, lag, ql.Days)
    helpers = []
    for term, level in (bills | yields).items():
        if spot + ql.Period(term) < spot + ql.Period("1Y"):
            helpers.append(
                ql.DepositRateHelper(level, ql.Period(term), lag, calendar, ql.Following, False, ACT365)
            )
        else:
            dates = ql.MakeSchedule(
                spot, spot + ql.Period(term), ql.Period("6M"), calendar=calendar, convention=ql.Unadjusted
            )
            bond = ql.FixedRateBond(lag, 100.0, dates, [level], ql.ActualActual(ql.ActualActual.ISMA))
            helpers.append(ql.BondHelper(ql.QuoteHandle(ql.SimpleQuote(100.0)), bond))
    curve = ql.PiecewiseLogLinearDiscount(0, calendar, helpers, ACT365)
    curve.enableExtrapolation()
    return curve


def exponents(bonds, parameters, quotes):
    """For each rule, the log of the bond curve's discount factor over the repo curve's, by time."""

    def of(curve):
        return lambda t: math.log(bonds.discount(t) / curve.discount(t))

    models = {"": parameters, " with a kappa of 0": parameters | {"kappa": 0.0}}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the tail magnifies|the spread of")  # which is what this measures
        curves = {
            kind.__name__ + label: kind(bonds, rc.HullWhiteBasisModel(**each), quotes)
            for kind in CURVES
            for label, each in models.items()
        }
    quoted = of(paper := curves["PiecewiseRepoCurve"])
    before, last = (bonds.timeFromReference(date) for date, _ in paper.nodes()[-2:])

    def held(spread):
        return lambda t: quoted(min(t, last)) + spread * max(t - last, 0.0)

    return {name: of(curve) for name, curve in curves.items()} | {
        "Last forward spread held flat": held((quoted(last) - quoted(before)) / (last - before)),
        "Last zero spread held flat": held(quoted(last) / last),
        "The bond curve alone": lambda t: 0.0,
    }


def one_day(date, market, repo_rates, bills, yields):
    """By rule: the error in the withheld quote, and the 30-year zero spread."""
    ql.Settings.instance().evaluationDate = ql.DateParser.parseISO(date)
    convention, parameters = MARKETS[market]
    bonds = strip(convention, bills, yields)
    quotes = [rc.RepoQuote(level, term=term, convention=convention) for term, level in repo_rates.items()]
    *kept, withheld = sorted(quotes, key=lambda quote: quote.repo().end)
    repo = withheld.repo()
    start, end = bonds.timeFromReference(repo.start), bonds.timeFromReference(repo.end)

    def error(exponent):
        growth = bonds.discount(start) / bonds.discount(end) * math.exp(exponent(end) - exponent(start))
        return (growth - 1.0) / convention.day_count.yearFraction(repo.start, repo.end) - withheld.rate

    blind, full = exponents(bonds, parameters, kept), exponents(bonds, parameters, quotes)
    return {name: (error(blind[name]) * 1e4, full[name](30.0) / 30.0 * 1e4) for name in full}


def backtest(repo, yields, bills, market):
    """The days that both files have, and for each rule an array of those days' two figures."""
    days = {
        date: one_day(date, market, repo[date], {t: y for d, t, y in bills if d <= date}, yields[date])
        for date in sorted(repo.keys() & yields.keys())
    }
    if len(days) < 2:
        sys.exit(f"the files share {len(days)} dates: give two or more")
    return list(days), {name: np.array([day[name] for day in days.values()]) for name in days[min(days)]}


def draw(dates, results, path):
    from matplotlib.figure import Figure

    figure = Figure((8, 4), layout="constrained")
    axes = figure.subplots()
    for kind, colour in zip(CURVES, ("C0", "C3"), strict=True):
        axes.plot(np.array(dates, "datetime64[D]"), results[kind.__name__][:, 1], colour, label=kind.__name__)
    axes.set(title="The two tails, day by day", ylabel="30-year repo zero rate less the bond's, bp")
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(path, dpi=100)


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("repo", help="CSV: date, then a column of repo rates for each term, such as ON or 3M")
    parser.add_argument("yields", help="CSV: date, then a column of par yields for each term, such as 10Y")
    parser.add_argument("--bills", help="CSV: date, term, yield. Each day takes the latest for each term")
    parser.add_argument("--market", choices=MARKETS, default="JPY", help="the conventions and the model")
    parser.add_argument("--plot", help="a PNG file to write, of both tails")
    given = parser.parse_args(arguments)
    try:
        bills = read_bills(given.bills) if given.bills else []
        dates, results = backtest(read_by_term(given.repo), read_by_term(given.yields), bills, given.market)
    except (OSError, RuntimeError, rc.RepoError) as error:
        sys.exit(f"the backtest cannot run: {error}")

    print(f"{len(dates)} days, {dates[0]} to {dates[-1]}. Root mean squares, in bp.\n")
    print("| Rule | Error in the withheld quote | Daily move of the 30-year spread |\n|---|---|---|")
    for name, figures in results.items():
        error, move = (math.sqrt(np.mean(each**2)) for each in (figures[:, 0], np.diff(figures[:, 1])))
        print(f"| {name} | {error:.1f} | {move:.1f} |")
    if given.plot:
        draw(dates, results, given.plot)


if __name__ == "__main__":
    main()
