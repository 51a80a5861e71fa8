"""The US market on 30 June 2023. The par yields are the US Treasury's; the other rates are made up."""

import QuantLib as ql

import ql_repoconvex as rc
from tests.support import ACT360, ACT365, bond, day

CALENDAR, ISMA = rc.USD.calendar, ql.ActualActual(ql.ActualActual.ISMA)
BILLS = {"1M": 5.24, "2M": 5.39, "3M": 5.43, "4M": 5.50, "6M": 5.47}
NOTES = {1: 5.40, 2: 4.87, 3: 4.49, 5: 4.13, 7: 3.97, 10: 3.81, 20: 4.06, 30: 3.85}
GENERAL = {"ON": 5.10, "TN": 5.09, "1W": 5.10, "2W": 5.11, "1M": 5.16, "2M": 5.27, "3M": 5.33, "6M": 5.45,
           "9M": 5.50, "1Y": 5.52}  # fmt: skip
SOFR = {"1M": 5.14, "3M": 5.27, "6M": 5.39, "1Y": 5.39, "2Y": 4.82, "3Y": 4.38, "5Y": 3.93, "7Y": 3.72,
        "10Y": 3.58, "20Y": 3.44, "30Y": 3.20}  # fmt: skip


def note(coupon, maturity, issue="2020-05-15"):
    month_end = ql.Date.isEndOfMonth(day(maturity))
    return bond(
        maturity, coupon / 100, issue=issue, day_count=ISMA, calendar=CALENDAR, end_of_month=month_end
    )


class Treasuries:
    """Making it sets the evaluation date."""

    def __init__(self, bills=BILLS, kind=ql.PiecewiseLogLinearDiscount, day_count=ACT365):
        self.today = ql.Settings.instance().evaluationDate = day("2023-06-30")
        spot = CALENDAR.advance(self.today, 1, ql.Days)
        self.bills = {term: ql.SimpleQuote(rate / 100) for term, rate in bills.items()}
        helpers = [
            ql.DepositRateHelper(
                ql.QuoteHandle(rate), ql.Period(term), 1, CALENDAR, ql.Following, False, ACT365
            )
            for term, rate in self.bills.items()
        ]
        for years, coupon in NOTES.items():
            par = note(coupon, (spot + ql.Period(years, ql.Years)).ISO(), spot.ISO())
            helpers.append(ql.BondHelper(ql.QuoteHandle(ql.SimpleQuote(100.0)), par))
        self.bond_curve = kind(0, CALENDAR, helpers, day_count)
        self.bond_curve.enableExtrapolation()
        self.model = rc.HullWhiteBasisModel(sigma=0.01, theta=0.03, epsilon=0.002, kappa=0.1, rho=0.25)
        self.rates = {term: ql.SimpleQuote(rate / 100) for term, rate in GENERAL.items()}
        self.quotes = [rc.RepoQuote(rate, term=term) for term, rate in self.rates.items()]
        self.turn = rc.RepoQuote(ql.SimpleQuote(0.0575), start="2023-12-29", end="2024-01-02")

    def curve(self, quotes=None, **options):
        return rc.GeneralCollateralCurve(self.bond_curve, self.model, quotes or self.quotes, **options)

    def sofr(self, lag=0, day_count=ACT365):
        """With a 30-year swap spread of -65 bp."""
        helpers = [
            ql.OISRateHelper(2, ql.Period(term), ql.QuoteHandle(ql.SimpleQuote(rate / 100)), ql.Sofr())
            for term, rate in SOFR.items()
        ]
        curve = ql.PiecewiseLogLinearDiscount(lag, ql.Sofr().fixingCalendar(), helpers, day_count)
        curve.enableExtrapolation()
        return curve

    def bill_rate(self, term):
        repo = rc.Repo(term=term)
        return self.bond_curve.forwardRate(repo.start, repo.end, ACT360, ql.Simple).rate()


def held(curve):
    """A curve's discount factors on its own nodes, which stay as the evaluation date moves."""
    dates = curve.dates()
    fixed = ql.DiscountCurve(dates, [curve.discount(date) for date in dates], curve.dayCounter())
    fixed.enableExtrapolation()
    return fixed


def rolled(curve, today):
    """The curve that its forward rates imply for a later day."""
    return ql.ImpliedTermStructure(ql.YieldTermStructureHandle(curve), today)
