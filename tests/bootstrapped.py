"""Curves as a desk has them: bootstrapped from a few quotes, with kinks at their nodes."""

import math

import QuantLib as ql

import ql_repoconvex as rc
from tests.support import ACT360, ACT365, TODAY, Handle

DOLLAR = {"sigma": 0.01, "theta": 0.03, "epsilon": 0.002, "kappa": 0.1, "rho": 0.25}
YIELDS = {89: 0.0371, 180: 0.0367, 360: 0.0361, 735: 0.0366, 1830: 0.0383, 3660: 0.0424, 11100: 0.0484}
BOND_KINDS = ("log-linear", "log-cubic", "linear zero")
LADDERS = ("1W 1M 3M 6M 1Y", "1M 3M 6M", "1M 3M 1Y", "3M 6M 9M 1Y", "1M 6M 1Y 2Y")
REPO_KINDS = (ql.PiecewiseLogLinearDiscount, ql.PiecewiseLinearZero, ql.PiecewiseLogCubicDiscount)


def dollar_model(**changes):
    return rc.HullWhiteBasisModel(**DOLLAR | changes)


def kinked_bonds(kind="log-linear", today=TODAY):
    dates = [today + days for days in (0, *YIELDS)]
    if kind == "linear zero":
        return ql.ZeroCurve(dates, [YIELDS[89], *YIELDS.values()], ACT365)
    factors = [1.0, *(math.exp(-rate * days / 365) for days, rate in YIELDS.items())]
    return (ql.DiscountCurve if kind == "log-linear" else ql.NaturalLogCubicDiscountCurve)(
        dates, factors, ACT365
    )


def deposits(rates, kind=ql.PiecewiseLogLinearDiscount):
    """A curve through dollar repo rates by tenor, each a number or a quote. It moves with the date."""
    calendar = rc.USD.calendar
    helpers = [
        ql.DepositRateHelper(
            ql.QuoteHandle(rate if isinstance(rate, ql.Quote) else ql.SimpleQuote(rate)),
            *(ql.Period(term), 1, calendar, ql.ModifiedFollowing, True, ACT360),
        )
        for term, rate in rates.items()
    ]
    return kind(0, calendar, helpers, ACT365)


def own_rates(curve, ladder):
    return {term: rc.price_repo(rc.Repo(term=term), curve).fair_rate for term in ladder.split()}


def long_spread_bp(curve, bonds, years=30.0):
    """The zero rate over the bond curve's, as C++ sees it."""
    return math.log(bonds.discount(years) / Handle(curve).discount(years)) / years * 1e4
