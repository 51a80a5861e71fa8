"""Markets, bonds and instruments that many tests share."""

import csv
import subprocess
import sys
import textwrap
import warnings
from pathlib import Path

import mpmath
import pytest
import QuantLib as ql

import ql_repoconvex as rc

TODAY = ql.Date(18, 3, 2026)
ACT365, ACT360 = ql.Actual365Fixed(), ql.Actual360()
THIRTY360 = ql.Thirty360(ql.Thirty360.BondBasis)
EVERY_DAY = rc.RepoConvention(ql.NullCalendar(), ACT360, 0)
PARAMETERS = {"sigma": 0.015, "theta": 0.05, "epsilon": 0.008, "kappa": 0.3, "rho": 0.5}
TREASURY_DAYS = rc.RepoConvention(ql.UnitedStates(ql.UnitedStates.GovernmentBond), ACT360, 1)
"""It is open on some Good Fridays, when SOFR has no fixing."""
TERMS = ("ON", "TN", "1W", "2W", "3W", "1M", "3M", "6M", "1Y")
Handle = ql.YieldTermStructureHandle
steep_tail = pytest.mark.filterwarnings("ignore:the tail magnifies|the spread of")
"""For tests whose made-up quotes lie far from their bond curve, or from the model's shape."""
any_spread = pytest.mark.filterwarnings("ignore:the spread of")
"""For tests whose last interval is out of line, as that of a curve with kinks and no `spread_window` is."""
any_time = pytest.mark.filterwarnings("ignore:bond_curve counts")
"""For tests that fit quotes to a bond curve whose time moves in jumps."""
slow_theta = pytest.mark.filterwarnings("ignore:theta is")
"""For tests of the paper's curves with a theta under 0.01."""
any_convention = pytest.mark.filterwarnings(
    "ignore:.*(a calendar or day count that none|an index whose day count|another currency than)"
)
"""For tests whose trades are not on the convention of their quotes, their index or one another."""
any_lag = pytest.mark.filterwarnings("ignore:ois_curve has reference date")
"""For tests whose OIS and bond curves start on different days."""
left_behind = pytest.mark.filterwarnings("ignore:bond_curve is left behind")
"""For tests whose bond curve starts before the evaluation date."""
TURN = rc.RepoQuote(0.046, start="2026-12-31", end="2027-01-04")


def day(text):
    return ql.DateParser.parseISO(text)


def years(date):
    return (date - TODAY) / 365


def known_answers(name):
    with open(Path(__file__).parent / "data" / name, newline="") as file:
        return list(csv.DictReader(file))


def model(**changes):
    return rc.HullWhiteBasisModel(**PARAMETERS | changes)


def flat(rate=0.04, day_count=ACT365, reference=TODAY):
    return ql.FlatForward(reference, ql.QuoteHandle(rate) if isinstance(rate, ql.Quote) else rate, day_count)


def moving(quote):
    return ql.FlatForward(0, ql.NullCalendar(), ql.QuoteHandle(quote), ACT365)


def sloped(day_count=ACT365, years=45):
    dates = [TODAY + ql.Period(n, ql.Years) for n in (0, 1, 2, 5, 10, years)]
    return ql.ZeroCurve(dates, [0.03, 0.032, 0.035, 0.038, 0.042, 0.04], day_count)


def model_curve(bond_curve=None, **changes):
    return rc.RepoCurve(flat() if bond_curve is None else bond_curve, model(**changes))


def quotes(level=0.04, step=0.0002):
    return [rc.RepoQuote(ql.SimpleQuote(level + step * i), term=term) for i, term in enumerate(TERMS)]


def market_curve(bond_curve=None, **changes):
    return rc.PiecewiseRepoCurve(flat() if bond_curve is None else bond_curve, model(**changes), quotes())


def general_curve(bond_curve=None, **changes):
    bonds = flat() if bond_curve is None else bond_curve
    return rc.GeneralCollateralCurve(bonds, model(**changes), quotes(), turns=[TURN])


def fair_rate(curve, **terms):
    return rc.price_repo(rc.Repo(**terms), curve).fair_rate


def worst_miss(curve, market, discount=None):
    def rate(quote):
        return quote.rate.value() if hasattr(quote.rate, "value") else quote.rate

    return max(abs(rc.price_repo(quote.repo(), curve, discount).fair_rate - rate(quote)) for quote in market)


def every_kind(bond_curve, the_model, market=None):
    """One curve of each class, all of which depend on both inputs at long dates."""
    repo = rc.RepoCurve(bond_curve, the_model)
    observed = ql.ZeroSpreadedTermStructure(
        bond_curve if isinstance(bond_curve, Handle) else Handle(bond_curve),
        ql.QuoteHandle(ql.SimpleQuote(0.0005)),
    )
    second_year = rc.RepoQuote(0.0415, start="1Y", term="1Y")  # over OIS, the model enters by forwardness
    return {
        "model": repo,
        "extrapolated": rc.ExtrapolatedRepoCurve(bond_curve, the_model, observed, "2027-03-18"),
        "piecewise": rc.PiecewiseRepoCurve(bond_curve, the_model, market or quotes()),
        "general": rc.GeneralCollateralCurve(bond_curve, the_model, market or quotes(), turns=[TURN]),
        "over OIS": rc.GeneralCollateralCurve(
            bond_curve,
            the_model,
            [*(market or quotes()), second_year],
            turns=[TURN],
            ois_curve=observed,
            tail_weight=0.5,
        ),
        "ladders": rc.CollateralRepoCurve(
            rc.GeneralCollateralCurve(
                bond_curve,
                the_model,
                market or quotes(),
                ois_curve=observed,
                tail_spread={"2Y": 0.0002, "2046-02-15": 0.0006},
            ),
            "2046-02-15",
            rc.Liquidity({"2026-04-20": -0.004, "2026-06-22": -0.0015}, decay=4.0),
        ),
        "collateral": rc.CollateralRepoCurve(repo, "2046-02-15", -0.001),
        "cheapest": rc.CheapestToDeliverCurve([repo, observed]),
    }


KINDS = ("model", "extrapolated", "piecewise", "general", "over OIS", "ladders", "collateral", "cheapest")


def schedule(issue, maturity, calendar=None, end_of_month=False):
    return ql.Schedule(
        day(issue),
        day(maturity),
        ql.Period("6M"),
        calendar or ql.NullCalendar(),
        ql.Unadjusted,
        ql.Unadjusted,
        ql.DateGeneration.Backward,
        end_of_month,
    )


def bond(
    maturity="2046-02-15",
    coupon=0.045,
    *,
    issue="2016-02-15",
    face=100.0,
    ex_days=0,
    day_count=THIRTY360,
    **dates,
):
    """A semi-annual bullet. It pays on the next business day of `calendar`, if one is given."""
    periods = schedule(issue, maturity, **dates)
    calendar, ex_period = periods.calendar(), ql.Period(ex_days, ql.Days) if ex_days else ql.Period()
    return ql.FixedRateBond(
        0, face, periods, [coupon], day_count, ql.Following, 100.0, ql.Date(), calendar, ex_period, calendar
    )


def amortising(face=100.0):
    notionals = [face * (1 - n / 20) for n in range(20)]
    return ql.AmortizingFixedRateBond(0, notionals, schedule("2025-08-15", "2035-08-15"), [0.05], THIRTY360)


def bill(maturity, face=100.0):
    return ql.ZeroCouponBond(0, ql.NullCalendar(), face, day(maturity))


def zero(discount, days=3650):
    """A zero-coupon bond of a million, priced by QuantLib's engine."""
    instrument = ql.ZeroCouponBond(7, ql.NullCalendar(), 1e6, TODAY + days)
    handle = discount if isinstance(discount, Handle) else Handle(discount)
    instrument.setPricingEngine(ql.DiscountingBondEngine(handle))
    return instrument


def heard(call):
    """The text of every warning that a call gives."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        call()
    return [str(warning.message) for warning in caught]


def built(make, *arguments, **keywords):
    """What a call returns, and the text of every warning that it gives."""
    made = []
    doubts = heard(lambda: made.append(make(*arguments, **keywords)))
    return made[0], doubts


def run_alone(code):
    """What a script prints in a process of its own, which may crash without ending the tests."""
    start = "from tests.support import *\nql.Settings.instance().evaluationDate = TODAY\n"
    command = [sys.executable, "-c", start + textwrap.dedent(code)]
    done = subprocess.run(command, cwd=Path(__file__).parents[1], capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr) == (0, ""), (done.returncode, done.stderr)
    return done.stdout


def swap(discount, years=10, forward_start="1M"):
    index = ql.Euribor6M(Handle(flat(0.035)))
    trade = ql.MakeVanillaSwap(ql.Period(years, ql.Years), index, 0.05, ql.Period(forward_start))
    trade.setPricingEngine(
        ql.DiscountingSwapEngine(discount if isinstance(discount, Handle) else Handle(discount))
    )
    return trade


def decayed(speed, t):
    """B(t) in mpmath."""
    return -mpmath.expm1(-speed * t) / speed if speed else mpmath.mpf(t)


def model_exponent(t, sigma, theta, epsilon, kappa, rho):
    """c G(t) / theta, from the defining integral."""
    with mpmath.workdps(25):
        integral = mpmath.quad(lambda u: mpmath.exp(-theta * u) * decayed(kappa, u), [0, t / 10, t])
        return float(rho * sigma * epsilon * integral / theta)


def forward(curve, t, half_width=1e-4):
    return Handle(curve).forwardRate(t - half_width, t + half_width, ql.Continuous).rate()
