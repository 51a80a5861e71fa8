"""The made-up market and the seeded trades that the benchmark prices."""

import itertools

import numpy as np
import QuantLib as ql

import ql_repoconvex as rc

TODAY = ql.Settings.instance().evaluationDate = ql.Date(18, 3, 2026)
CALENDAR, DAY_COUNT = rc.USD.calendar, rc.USD.day_count
MODEL = rc.HullWhiteBasisModel(sigma=0.01, theta=0.03, epsilon=0.002, kappa=0.1, rho=0.25)


class Curves:
    """A log-linear bond curve that can tick, and one repo curve of each kind on it."""

    def __init__(self):
        years = np.array([0, 1, 2, 3, 5, 7, 10, 20, 30, 35])
        dates = [TODAY + ql.Period(int(year), ql.Years) for year in years]
        self._pair = itertools.cycle(
            ql.DiscountCurve(dates, np.exp(-(level + 0.0002 * years) * years).tolist(), ql.Actual365Fixed())
            for level in (0.04, 0.0401)
        )
        self.bond = ql.RelinkableYieldTermStructureHandle(next(self._pair))
        terms = ("ON", "TN", "1W", "2W", "3W", "1M", "3M", "6M", "1Y")
        self.quotes = [
            rc.RepoQuote(ql.SimpleQuote(0.04 + 0.0001 * i), term=term) for i, term in enumerate(terms)
        ]
        self.piecewise = rc.PiecewiseRepoCurve(self.bond, MODEL, self.quotes)

    def tick_bond_curve(self):
        self.bond.linkTo(next(self._pair))

    def live(self):
        observed = ql.FlatForward(TODAY, 0.041, ql.Actual365Fixed())
        return [
            rc.RepoCurve(self.bond, MODEL),
            rc.ExtrapolatedRepoCurve(self.bond, MODEL, observed, TODAY + 365),
            self.piecewise,
            rc.CollateralRepoCurve(self.piecewise, TODAY + 7300, -0.001),
            rc.CheapestToDeliverCurve([self.piecewise, ql.FlatForward(TODAY, 0.047, ql.Actual365Fixed())]),
        ]


class Book:
    """Random starts and terms of up to a year each, on 200 bonds of 2 to 30 years."""

    def __init__(self, bond_curve, kind, size, years=None):
        random = np.random.default_rng(7)
        bonds = np.empty(200 if years is None else len(years), dtype=object)
        for i, life in enumerate(np.linspace(2.02, 30, 200) if years is None else years):
            maturity = TODAY + round(life * 365.25)
            if kind == "coupon":
                dates = ql.MakeSchedule(TODAY - 200, maturity, ql.Period("6M"), calendar=CALENDAR)
                coupon = random.uniform(0.01, 0.06)
                bonds[i] = ql.FixedRateBond(1, 100.0, dates, [coupon], ql.ActualActual(ql.ActualActual.ISMA))
            else:
                bonds[i] = ql.ZeroCouponBond(1, CALENDAR, 100.0, maturity)
            bonds[i].setPricingEngine(ql.DiscountingBondEngine(bond_curve))
        days = np.array(
            [day.ISO() for day in CALENDAR.businessDayList(TODAY + 1, TODAY + 740)], "datetime64[D]"
        )
        start = random.integers(0, 250, size)
        end = start + random.integers(1, 250, size)
        self.columns = {"collateral": random.choice(bonds, size), "start": days[start], "end": days[end]}


def ql_dates(dates):
    return [ql.Date.from_date(date) for date in dates.tolist()]


def bond_forward(bond, start, end, curve):
    return ql.BondForward(
        start, end, ql.Position.Long, 0.0, 0, DAY_COUNT, CALENDAR, ql.Following, bond, curve, curve
    ).forwardValue()


def swap(forecast, discount):
    trade = ql.MakeVanillaSwap(ql.Period("30Y"), ql.Euribor6M(forecast), 0.04, ql.Period("1W"))
    trade.setPricingEngine(ql.DiscountingSwapEngine(ql.YieldTermStructureHandle(discount)))
    trade.NPV()
    return trade
