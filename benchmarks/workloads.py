"""The made-up market and the seeded trades that the benchmark prices, and the peers that it races."""

import csv
import itertools

import numpy as np
import QuantLib as ql

import ql_repoconvex as rc

TODAY = ql.Settings.instance().evaluationDate = ql.Date(18, 3, 2026)
CALENDAR = ql.UnitedStates(ql.UnitedStates.SOFR)  # rc.USD's joint calendar would slow the peers
DAY_COUNT, ACT365 = rc.USD.day_count, ql.Actual365Fixed()
MODEL = rc.HullWhiteBasisModel(sigma=0.01, theta=0.03, epsilon=0.002, kappa=0.1, rho=0.25)


def bond_curve(level, slope=0.0002):
    years = np.array([0, 1, 2, 3, 5, 7, 10, 20, 30, 35])
    dates = [TODAY + ql.Period(int(year), ql.Years) for year in years]
    return ql.DiscountCurve(dates, np.exp(-(level + slope * years) * years).tolist(), ACT365)


class Curves:
    """A log-linear bond curve that can tick, nine repo quotes, and the two curves through them."""

    def __init__(self):
        self._pair = itertools.cycle([bond_curve(0.04), bond_curve(0.0401)])
        self.bond = ql.RelinkableYieldTermStructureHandle(next(self._pair))
        terms = ("ON", "TN", "1W", "2W", "3W", "1M", "3M", "6M", "1Y")
        self.quotes = [
            rc.RepoQuote(ql.SimpleQuote(0.04 + 0.0001 * i), term=term) for i, term in enumerate(terms)
        ]
        self.general = rc.GeneralCollateralCurve(self.bond, MODEL, self.quotes)
        self.piecewise = rc.PiecewiseRepoCurve(self.bond, MODEL, self.quotes)

    def tick(self):
        self.bond.linkTo(next(self._pair))

    def over_ois(self, **tail):
        """The same quotes over an OIS curve. From now on, that is the curve that ticks."""
        bonds = bond_curve(0.041, 0.0003)
        return rc.GeneralCollateralCurve(bonds, MODEL, self.quotes, ois_curve=self.bond, **tail)

    def extrapolated(self, **window):
        observed = ql.FlatForward(TODAY, 0.041, ACT365)
        return rc.ExtrapolatedRepoCurve(self.bond, MODEL, observed, TODAY + 365, **window)

    def price(self, columns, curve=None):
        self.tick()  # so that no discount factor is remembered from the last run
        return rc.price_book(columns, curve or self.general)

    def live(self):
        return [
            self.general,
            self.piecewise,
            rc.RepoCurve(self.bond, MODEL),
            self.extrapolated(),
            rc.CollateralRepoCurve(self.general, TODAY + 7300, -0.001),
            rc.CheapestToDeliverCurve([self.general, ql.FlatForward(TODAY, 0.047, ACT365)]),
        ]


def bonds(lives, coupons=True):
    random, made = np.random.default_rng(7), np.empty(len(lives), dtype=object)
    for i, life in enumerate(lives):
        maturity = TODAY + round(life * 365.25)
        if coupons:
            dates = ql.MakeSchedule(TODAY - 200, maturity, ql.Period("6M"), calendar=CALENDAR)
            coupon = random.uniform(0.01, 0.06)
            made[i] = ql.FixedRateBond(1, 100.0, dates, [coupon], ql.ActualActual(ql.ActualActual.ISMA))
        else:
            made[i] = ql.ZeroCouponBond(1, CALENDAR, 100.0, maturity)
    return made


def business_days(first, last):
    return np.array(
        [day.ISO() for day in CALENDAR.businessDayList(TODAY + first, TODAY + last)], "datetime64[D]"
    )


def book(size, count=2000, coupons=True, sized=True):
    """Random starts and terms of up to a year each, on bonds of 2 to 30 years."""
    random, days = np.random.default_rng(7), business_days(1, 740)
    start = random.integers(0, 250, size)
    columns = {
        "collateral": random.choice(bonds(np.linspace(2.02, 30, count), coupons), size),
        "start": days[start],
        "end": days[start + random.integers(1, 250, size)],
    }
    if sized:
        columns["nominal"] = random.integers(1, 500, size) * 1e6
        columns["clean_price"] = random.uniform(90, 110, size).round(3)
        columns["haircut"] = random.choice([0.005, 0.01, 0.02], size)
        columns["rate"] = random.uniform(0.038, 0.044, size).round(5)
    return columns


def floating_book(size, forecast):
    """Running SOFR repos on general collateral, up to six months old and with up to six to run."""
    random, index = np.random.default_rng(7), ql.Sofr(forecast)
    history = index.fixingCalendar().businessDayList(TODAY - 200, TODAY - 1)
    index.addFixings(history, random.uniform(0.039, 0.041, len(history)).tolist(), True)
    return {
        "start": random.choice(business_days(-182, -1), size),
        "end": random.choice(business_days(17, 182), size),
        "cash": random.integers(1, 500, size) * 1e6,
        "index": index,
        "spread": random.uniform(0.0, 0.001, size),
        "compounded": True,
    }


def write_blotter(path, columns):
    """That book as a US desk would save it. The result is the `bonds` that it needs."""
    names = {bond: f"US{i:010}" for i, bond in enumerate(dict.fromkeys(columns["collateral"]))}
    dates = {day: f"{day:%m/%d/%Y}" for day in business_days(1, 740).tolist()}
    with open(path, "w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(
            [
                "Trade ID",
                "Counterparty",
                "Side",
                "ISIN",
                "Start",
                "End",
                "Nominal",
                "Price",
                "Haircut",
                "Rate",
            ]
        )
        rows = zip(*(column.tolist() for column in columns.values()), strict=True)
        for i, (bond, start, end, nominal, price, haircut, rate) in enumerate(rows):
            trade = (
                f"T{i}",
                f"Dealer {i % 40}",
                ("Repo", "Reverse")[i % 2],
                names[bond],
                dates[start],
                dates[end],
            )
            writer.writerow([*trade, f"{nominal:,.0f}", price, f"{haircut * 100:g}", f"{rate * 100:.3f}"])
    return {name: bond for bond, name in names.items()}


def ql_dates(dates):
    return [ql.Date.from_date(date) for date in dates.tolist()]


def forward_loop(columns, curve):
    """The peer of a book: a function that values each row as a `ql.BondForward`."""
    for bond in set(columns["collateral"]):
        bond.setPricingEngine(ql.DiscountingBondEngine(curve))
    rows = list(zip(columns["collateral"], ql_dates(columns["start"]), ql_dates(columns["end"]), strict=True))
    return lambda: [bond_forward(*row, curve) for row in rows]


def bond_forward(bond, start, end, curve):
    return ql.BondForward(
        start, end, ql.Position.Long, 0.0, 0, DAY_COUNT, CALENDAR, ql.Following, bond, curve, curve
    ).forwardValue()


def coupon_loop(columns, size):
    """The peer of a floating book, on its first rows."""
    dates = (ql_dates(columns[name][:size]) for name in ("start", "end"))
    rows = list(zip(*dates, columns["cash"][:size].tolist(), columns["spread"][:size].tolist(), strict=True))
    index = columns["index"]
    return lambda: [
        ql.OvernightIndexedCoupon(e, cash, s, e, index, 1.0, spread).amount() for s, e, cash, spread in rows
    ]


def swap(discount):
    """Its floating leg has a curve of its own, which does not tick."""
    index = ql.Euribor6M(ql.YieldTermStructureHandle(bond_curve(0.04)))
    trade = ql.MakeVanillaSwap(ql.Period("30Y"), index, 0.04, ql.Period("1W"))
    trade.setPricingEngine(ql.DiscountingSwapEngine(ql.YieldTermStructureHandle(discount)))
    trade.NPV()
    return trade


def simulate(curves, volatility, speed, paths):
    """The peer of the option: the standard error of a plain simulation's 30-year zero rate, in bp."""
    random, step, times = np.random.default_rng(1), 1 / 12, np.arange(361) / 12
    logs = np.log([[curve.discount(t) for t in times.tolist()] for curve in curves])
    drifts = 0.5 * (volatility * np.expm1(-speed * (times[1:] - step / 2)) / speed) ** 2
    levels = np.diff(logs[0] - logs[1:]) / step + drifts
    deviation = volatility * np.sqrt(-np.expm1(-2 * speed * step) / (2 * speed))
    x, paid = np.zeros((len(levels), paths)), 0.0
    for level in levels.T:
        x = np.exp(-speed * step) * x + deviation * random.standard_normal(x.shape)
        paid += np.maximum((x + level[:, None]).max(axis=0), 0.0) * step
    factors = np.exp(-paid)
    return factors.std() / factors.mean() / np.sqrt(paths) / 30 * 1e4


def history(years, maturities):
    """The arguments of `estimate`: daily zero rates that follow the model, with 1 bp of noise."""
    random, terms = np.random.default_rng(7), np.arange(1.0, maturities + 1.0)
    dates = business_days(-round(365.25 * years), 0)

    def moves(volatility, speed):
        path = random.normal(0.0, volatility / 250**0.5, (dates.size, 1)).cumsum(axis=0)
        return path * -np.expm1(-speed * terms) / (speed * terms) + random.normal(
            0.0, 1e-4, (dates.size, maturities)
        )

    bond_rates = 0.04 + moves(MODEL.sigma, MODEL.theta)
    return dates, terms, bond_rates, bond_rates + moves(MODEL.epsilon, MODEL.kappa)
