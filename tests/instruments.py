"""Indexes with made-up histories, and collateral whose flows are not fixed."""

import math

import QuantLib as ql

import ql_repoconvex as rc
from tests.support import ACT360, ACT365, THIRTY360, TODAY, Handle, day, flat, schedule

BRAZIL = rc.RepoConvention(ql.Brazil(), ql.Business252(ql.Brazil()), 0, compounding=ql.Compounded)
DATES = schedule("2025-01-15", "2035-01-15")


def overnight_fixing(date):
    return 0.04 + 0.003 * math.sin(date.serialNumber())


def add_fixings():
    for index in (ql.Sofr(), ql.Estr(), ql.Euribor6M()):
        dates = index.fixingCalendar().businessDayList(day("2025-01-02"), TODAY - 1)
        index.addFixings(dates, [overnight_fixing(date) for date in dates])
    for month in range(9):  # to February 2026
        ql.USCPI().addFixing(day("2025-06-01") + ql.Period(month, ql.Months), 320.0 + month)


def linker(forecast=True):
    curve = ql.ZeroInflationTermStructureHandle()
    if forecast:
        dates = [day("2026-02-01"), day("2040-01-01")]
        curve = ql.ZeroInflationTermStructureHandle(
            ql.ZeroInflationCurve(TODAY, dates, [0.02, 0.02], ql.Monthly, ACT365)
        )
    return cpi_bond(315.0, ql.USCPI(curve), DATES, 0.02125, THIRTY360)


def cpi_bond(base, index, dates, coupon, day_count):
    return ql.CPIBond(
        1, 100.0, False, base, ql.Period("3M"), index, ql.CPI.Linear, dates, [coupon], day_count
    )


def floater(forecast=None):
    index = ql.Euribor6M(Handle(flat(0.03)) if forecast is None else forecast)
    return ql.FloatingRateBond(1, 100.0, DATES, index, ACT360)


def callable_bond(first_call="2034-10-15"):
    calls = [ql.Callability(ql.BondPrice(100.0, ql.BondPrice.Clean), ql.Callability.Call, day(first_call))]
    return ql.CallableFixedRateBond(1, 100.0, DATES, [0.05], THIRTY360, ql.Following, 100.0, DATES[0], calls)
