"""Market conventions, and the dates that they give a repo."""

import contextlib
import re
from dataclasses import KW_ONLY, dataclass
from numbers import Integral
from typing import TypeAlias

import QuantLib as ql

from .._dates import (
    DateLike,
    counts_business_days,
    evaluation_date,
    require_day_count,
    serial,
    serial_of,
    today_serial,
)
from .._errors import RepoError, warn
from .._inputs import flag, plain_number, require_type

Tenor: TypeAlias = ql.Period | str

_ROLLS = (
    ql.Following,
    ql.ModifiedFollowing,
    ql.Preceding,
    ql.ModifiedPreceding,
    ql.Unadjusted,
    ql.HalfMonthModifiedFollowing,
    ql.Nearest,
)
_YEARS_IN = {ql.Days: (1, 365), ql.Weeks: (7, 365), ql.Months: (1, 12), ql.Years: (1, 1)}  # as fractions
_TENOR = re.compile(r"(\d{1,5}[DWMY])+")  # ql.Period alone would read "1.5M" as one month


@dataclass(frozen=True)
class RepoConvention:
    """A repo market's calendar, day count and business days from trade to spot.

    `roll` and `end_of_month` apply to month and year tenors. Day and week tenors count calendar days and
    roll to the following business day, as does a date given on a holiday.

    `compounding` is `ql.Simple`, the default, or `ql.Compounded` where growth is (1 + rate) ** fraction.
    """

    calendar: ql.Calendar
    day_count: ql.DayCounter
    settlement_days: int
    _: KW_ONLY
    roll: int = ql.ModifiedFollowing
    end_of_month: bool = True
    compounding: int | None = None

    def __post_init__(self) -> None:
        require_type("calendar", self.calendar, ql.Calendar, "a QuantLib calendar, such as ql.TARGET()")
        require_day_count(self.day_count)
        days = plain_number(self.settlement_days) if isinstance(self.settlement_days, Integral) else None
        if days is None or days < 0:
            raise RepoError(f"settlement_days is {self.settlement_days!r}: give a whole number, zero or more")
        if type(self.roll) is not int or self.roll not in _ROLLS:
            raise RepoError(f"roll is {self.roll!r}: give a QuantLib rule, such as ql.ModifiedFollowing")
        object.__setattr__(self, "end_of_month", flag("end_of_month", self.end_of_month))
        object.__setattr__(self, "compounding", read_compounding(self.compounding, self.day_count))

    def __repr__(self) -> str:
        market = f"{self.calendar.name()}, {self.day_count.name()}, T+{self.settlement_days}"
        compounded = ", compounded" if compounds(self) else ""
        return f"RepoConvention({market}{compounded}, roll={self.roll}, end_of_month={self.end_of_month})"


def read_compounding(compounding: int | None, day_count: ql.DayCounter) -> int:
    if compounding is None and counts_business_days(day_count):
        warn(
            f"day_count is {day_count.name()}, whose rates usually compound, but they will "
            "be read as simple: give compounding=ql.Compounded, or ql.Simple if that is meant"
        )
    if compounding is None:
        return ql.Simple
    if type(compounding) is not int or compounding not in (ql.Simple, ql.Compounded):
        raise RepoError(f"compounding is {compounding!r}: give ql.Simple or ql.Compounded")
    return compounding


def market_names(convention: RepoConvention) -> tuple[str, str]:
    """The names of a convention's calendar and day count. The dollar repo calendars all count as one."""
    calendar = convention.calendar.name()
    return _DOLLAR_NAMES[0] if calendar in _DOLLAR_NAMES else calendar, convention.day_count.name()


def compounds(convention: RepoConvention) -> bool:
    return convention.compounding == ql.Compounded


# Treasuries trade on some Good Fridays, but repo does not settle and SOFR is not published. Joining the two
# calendars keeps in force any holiday that a user adds to either.
_TREASURIES, _SOFR = ql.UnitedStates(ql.UnitedStates.GovernmentBond), ql.UnitedStates(ql.UnitedStates.SOFR)
USD = RepoConvention(ql.JointCalendar(_TREASURIES, _SOFR), ql.Actual360(), 1)
_DOLLAR_NAMES = (_TREASURIES.name(), _SOFR.name(), USD.calendar.name())
EUR = RepoConvention(ql.TARGET(), ql.Actual360(), 2)
GBP = RepoConvention(ql.UnitedKingdom(), ql.Actual365Fixed(), 0)
JPY = RepoConvention(ql.Japan(), ql.Actual365Fixed(), 1)


def require_convention(convention: RepoConvention) -> RepoConvention:
    require_type("convention", convention, RepoConvention, "a RepoConvention, such as rc.USD")
    return convention


def start_date(convention: RepoConvention, start: DateLike | Tenor | None, term: Tenor | None) -> int:
    """The start date of a repo that is dealt on the evaluation date."""
    one_day = one_day_term(term)
    if start is not None and one_day in ("TN", "SN"):
        raise RepoError(f"term {term!r} fixes its own start, but start is {start!r}: omit start, or use 'ON'")
    if start is not None and not is_tenor(start):
        return business_day(convention, serial("start", start))
    if start is None and one_day:
        return _one_day_start(convention, one_day)
    spot = spot_date(convention, evaluation_date())
    return spot if start is None else _advance(convention, spot, "start", start)


def spot_date(convention: RepoConvention, date: ql.Date) -> int:
    """The spot date for a trade that is dealt on `date`. From a holiday, the next business day is T+1."""
    return _business_days_after(convention, date, convention.settlement_days)


def _one_day_start(convention: RepoConvention, term: str) -> int:
    """The start of "ON", "TN" or "SN".

    On a holiday they count from the next business day, to stay distinct.
    """
    lag = {"ON": 0, "TN": 1, "SN": convention.settlement_days}[term]
    return _business_days_after(convention, ql.Date(business_day(convention, today_serial())), lag)


def _business_days_after(convention: RepoConvention, date: ql.Date, days: int) -> int:
    try:
        return serial_of(convention.calendar.advance(date, int(days), ql.Days))
    except (RuntimeError, TypeError):
        raise RepoError(
            f"settlement_days is {days}, which from {date.ISO()} passes QuantLib's last date: give fewer"
        ) from None


def end_date(
    convention: RepoConvention,
    start: int,
    term: Tenor | None,
    end: DateLike | None,
    notice: Tenor | int | None = None,
) -> int:
    """The end date of a repo, or the earliest one if it is open. `start` is used only with a `term`."""
    if (term is None) == (end is None):
        raise RepoError(f"term is {term!r} and end is {end!r}: give exactly one of them{_hint(term, notice)}")
    if is_open(term):
        return _after_notice(convention, max(start, today_serial()), notice)
    if notice is not None:
        raise RepoError(f"notice is {notice!r} on a repo with a fixed end: leave it out, or give term='open'")
    if end is not None:
        if is_tenor(end):
            raise RepoError(f"end is {end!r}: give a date, or pass the tenor as term")
        return business_day(convention, serial("end", end))
    return _advance(convention, start, "term", "1D" if one_day_term(term) else term)


def _hint(term: Tenor | None, notice: Tenor | int | None) -> str:
    """Advice for `dataclasses.replace`, which copies an open repo's term and any other repo's end."""
    if term is None:
        return "; term may be 'open'"
    if not is_open(term):
        return ". To change a repo's term with dataclasses.replace, add end=None"
    cleared = "term=None" if notice is None else "term=None and notice=None"
    return (
        f". To end an open repo with dataclasses.replace, add {cleared}, or to make a repo open, add end=None"
    )


def is_open(term: Tenor | None) -> bool:
    return isinstance(term, str) and term.strip().lower() == "open"


def _after_notice(convention: RepoConvention, date: int, notice: Tenor | int | None) -> int:
    days = 1.0 if notice is None else plain_number(notice)
    period = read_period("notice", f"{days:.0f}D" if days is not None and days.is_integer() else notice)
    try:
        if period.length():
            return business_day(convention, (ql.Date(date) + period).serialNumber())
    except RuntimeError:  # past the last of all dates
        pass
    raise RepoError(f"notice is {notice!r}: give a tenor of a day or more, such as '1D' or '35D'")


def business_day(convention: RepoConvention, date: int) -> int:
    """The first business day on or after a date."""
    day = ql.Date(date)
    return date if convention.calendar.isBusinessDay(day) else convention.calendar.adjust(day).serialNumber()


def one_day_term(term: Tenor | None) -> str:
    name = term.strip().upper().replace("/", "") if isinstance(term, str) else ""
    return name if name in ("ON", "TN", "SN") else ""


def is_tenor(value: DateLike | Tenor) -> bool:
    """Whether a value is meant as a tenor, even a misspelt one. An ISO date ends in a digit or in Z."""
    if isinstance(value, str):
        return value.strip().upper().rstrip("Z")[-1:].isalpha()
    return isinstance(value, ql.Period)


def read_period(name: str, tenor: object) -> ql.Period:
    text = str(tenor).upper().replace(" ", "")
    if isinstance(tenor, ql.Period | str) and _TENOR.fullmatch(text):
        with contextlib.suppress(RuntimeError):  # months and days do not add
            return ql.Period(text)
    others = {
        "term": ", or 'ON', 'TN', 'SN' or 'open'; a date goes in end",
        "start": ", or a date",
        "spread_window": ", or a date",
        "interest_dates": ", or 'month end', or a list of dates",
    }
    raise RepoError(
        f"{name} is {tenor!r}, an unknown tenor: give one such as '1W' or '3M'{others.get(name, '')}"
    )


def nominal_years(period: ql.Period) -> float:
    """The length of a tenor, whatever date it starts on."""
    numerator, denominator = _YEARS_IN[period.units()]
    return period.length() * numerator / denominator


def _advance(convention: RepoConvention, date: int, name: str, tenor: Tenor | None) -> int:
    period = read_period(name, tenor)
    try:
        return term_end(convention, date, period)
    except RuntimeError as error:
        raise RepoError(f"{name} is {tenor!r} ({error}): give a tenor such as '1W' or '3M'") from None


def term_end(convention: RepoConvention, start: int, period: ql.Period) -> int:
    if period.units() in (ql.Days, ql.Weeks):
        return business_day(convention, serial_of(ql.Date(start) + period))
    return serial_of(
        convention.calendar.advance(ql.Date(start), period, convention.roll, convention.end_of_month)
    )
