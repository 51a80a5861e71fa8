"""The Tokyo and London markets, set up once for all the examples.

Yen repo rates are the Tokyo Repo Rate, from the Japan Securities Dealers Association. JGB yields and bill
auctions are from Japan's Ministry of Finance. Gilt and SONIA rates are from the Bank of England's yield
curves. All are in per cent. The model parameters are illustrative.
"""

from typing import NamedTuple

import QuantLib as ql

import ql_repoconvex as rc

REPO_TERMS = ("ON", "TN", "1W", "2W", "3W", "1M", "3M", "6M", "1Y")
JGB_YEARS = (1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 15, 20, 25, 30, 40)


class Figures(NamedTuple):
    date: str
    settlement_days: int
    repo_rates: tuple[float, ...]
    jgb_yields: tuple[float, ...]
    bill_yields: dict[str, float]


MARCH_2026 = Figures(
    "2026-03-18",
    settlement_days=1,
    repo_rates=(0.751, 0.753, 0.750, 0.749, 0.750, 0.751, 0.822, 0.885, 1.003),
    jgb_yields=(1.000, 1.261, 1.377, 1.543, 1.663, 1.761, 1.867, 1.993,
                2.119, 2.231, 2.758, 3.113, 3.429, 3.462, 3.558),
    bill_yields={"3M": 0.807, "6M": 0.8626},
)  # fmt: skip
JUNE_2017 = Figures(
    "2017-06-22",
    settlement_days=2,
    repo_rates=(-0.070, -0.065, -0.092, -0.089, -0.089, -0.092, -0.100, -0.131, -0.168),
    jgb_yields=(-0.120, -0.102, -0.087, -0.087, -0.074, -0.056, -0.045, -0.004,
                0.021, 0.051, 0.284, 0.553, 0.679, 0.782, 0.953),
    bill_yields={},
)  # fmt: skip

CALENDAR, DAY_COUNT = ql.Japan(), ql.Actual365Fixed()


class Tokyo:
    """One day's bond curve, repo quotes and model. Making it sets QuantLib's evaluation date to that day."""

    def __init__(self, figures: Figures = MARCH_2026) -> None:
        self.today = ql.Settings.instance().evaluationDate = ql.DateParser.parseISO(figures.date)
        self.convention = rc.RepoConvention(CALENDAR, DAY_COUNT, figures.settlement_days)
        self.spot = CALENDAR.advance(self.today, figures.settlement_days, ql.Days)
        self.bond_curve = self._strip(figures)
        self.rates = {
            term: ql.SimpleQuote(rate / 100)
            for term, rate in zip(REPO_TERMS, figures.repo_rates, strict=True)
        }
        self.quotes = [
            rc.RepoQuote(rate, term=term, convention=self.convention) for term, rate in self.rates.items()
        ]
        self.model = rc.HullWhiteBasisModel(sigma=0.0045, theta=0.05, epsilon=0.002, kappa=1.0, rho=0.25)

    def _strip(self, figures: Figures) -> ql.YieldTermStructure:
        """Bills as simple rates, and constant-maturity yields as semi-annual bonds at par."""
        lag = figures.settlement_days
        helpers = [
            ql.DepositRateHelper(rate / 100, ql.Period(term), lag, CALENDAR, ql.Following, False, DAY_COUNT)
            for term, rate in figures.bill_yields.items()
        ]
        for years, rate in zip(JGB_YEARS, figures.jgb_yields, strict=True):
            bond = jgb(self.spot, self.spot + ql.Period(years, ql.Years), rate / 100, lag)
            helpers.append(ql.BondHelper(ql.QuoteHandle(ql.SimpleQuote(100.0)), bond))
        return ql.PiecewiseLogLinearDiscount(0, CALENDAR, helpers, DAY_COUNT)

    def swap(self, years: int, fixed_rate: float, start_in_years: int = 0) -> ql.VanillaSwap:
        """Receive fixed on 10 billion yen. The index is made up, and projected on the bond curve."""
        forecast = ql.YieldTermStructureHandle(self.bond_curve)
        index = ql.IborIndex(
            "Example",
            ql.Period("6M"),
            1,
            ql.JPYCurrency(),
            CALENDAR,
            ql.Following,
            False,
            DAY_COUNT,
            forecast,
        )
        start = CALENDAR.advance(self.spot, start_in_years, ql.Years)
        dates = ql.MakeSchedule(start, start + ql.Period(years, ql.Years), ql.Period("6M"), calendar=CALENDAR)
        return ql.VanillaSwap(
            ql.Swap.Receiver, 1e10, dates, fixed_rate, DAY_COUNT, dates, index, 0.0, DAY_COUNT
        )


def jgb(issue: ql.Date, maturity: ql.Date, coupon: float, settlement_days: int = 1) -> ql.FixedRateBond:
    """A bond that pays half its coupon every six months, on the next Tokyo business day."""
    dates = ql.MakeSchedule(issue, maturity, ql.Period("6M"), calendar=CALENDAR, convention=ql.Unadjusted)
    return ql.FixedRateBond(settlement_days, 100.0, dates, [coupon], ql.ActualActual(ql.ActualActual.ISMA))


class ZeroRates(NamedTuple):
    """Continuously compounded, for the last terms of `ZERO_TERMS`."""

    date: str
    sonia: tuple[float, ...]
    gilts: tuple[float, ...]


ZERO_TERMS = ("1M", "3M", "6M", "1Y", "2Y", "3Y", "5Y", "7Y", "10Y", "15Y", "20Y", "25Y")
MARCH_2024 = ZeroRates(
    "2024-03-28",
    sonia=(5.190, 5.147, 5.031, 4.761, 4.330, 4.045, 3.737, 3.618, 3.601, 3.672, 3.700, 3.677),
    gilts=(4.706, 4.542, 4.170, 3.945, 3.750, 3.740, 3.892, 4.231, 4.426, 4.464),
)
OCTOBER_2022 = ZeroRates(
    "2022-10-31",
    sonia=(2.849, 3.226, 3.724, 4.246, 4.491, 4.430, 4.183, 3.945, 3.711, 3.522, 3.379, 3.234),
    gilts=(2.576, 2.852, 3.128, 3.336, 3.453, 3.566, 3.580, 3.617, 3.808, 3.857, 3.707),
)


class London:
    """One day's gilt and SONIA curves, and a model. Making it sets QuantLib's evaluation date to that day."""

    def __init__(self, figures: ZeroRates = MARCH_2024) -> None:
        self.today = ql.Settings.instance().evaluationDate = ql.DateParser.parseISO(figures.date)
        self.sonia, self.gilts = self._curve(figures.sonia), self._curve(figures.gilts)
        self.model = rc.HullWhiteBasisModel(sigma=0.01, theta=0.03, epsilon=0.002, kappa=0.1, rho=0.25)

    def _curve(self, rates: tuple[float, ...]) -> ql.YieldTermStructure:
        dates = [self.today + ql.Period(term) for term in ZERO_TERMS[-len(rates) :]]
        return ql.ZeroCurve([self.today, *dates], [rate / 100 for rate in (rates[0], *rates)], DAY_COUNT)
