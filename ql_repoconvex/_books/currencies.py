"""The currency and day count that a blotter's row states, beside the convention that it is priced on."""

import dataclasses
import re
from typing import NamedTuple

from .._trades.conventions import EUR, GBP, JPY, USD, RepoConvention

PRESETS = {"USD": USD, "EUR": EUR, "GBP": GBP, "JPY": JPY}
UNNAMED = dataclasses.replace(USD)
"""The default `convention` of a book. It equals `USD`, but shows that the caller has named none."""

CODES = (
    "usd eur gbp jpy chf cad aud nzd sek nok dkk brl mxn inr cny hkd sgd krw zar pln cnh czk huf ils idr thb "
    "myr twd rub clp ron sar aed"
)
CURRENCIES = {
    **{code: code.upper() for code in CODES.split()},
    **dict.fromkeys(("us$", "usdollar", "usdollars"), "USD"),
    **dict.fromkeys(("£", "sterling", "pound", "pounds", "poundsterling"), "GBP"),
    **dict.fromkeys(("€", "euro", "euros"), "EUR"),
    **dict.fromkeys(("¥", "yen", "japaneseyen"), "JPY"),
    **dict.fromkeys(("₹", "rs", "rupee", "rupees"), "INR"),
    **dict.fromkeys(("$", "dollar", "dollars"), ""),  # of some country
}
_DAY_COUNT = re.compile(r"(?:(?:actual|act|a)|(30e?)|(business|bus|bd))?(360|365|252)(?:f|fixed)?")


class Stated(NamedTuple):
    """Where a blotter states its currency and day count.

    They stay in carried columns, to move with their rows.
    """

    columns: dict[str, str]
    """For "currency" and "day_count", the name of the carried column that holds it."""
    currency: str | None = None
    """The currency of every row, if no column holds it."""


def read_currency(cell: object) -> str:
    """A cell's currency code, or "" if it is blank. A code that we do not know is left as it is."""
    text = "" if cell is None else re.sub(r"[\s.]", "", str(cell))
    return CURRENCIES.get(text.lower(), text.upper())


def read_day_count(cell: object) -> str:
    """How the name of a cell's day counter begins in QuantLib, or "" if a repo has no such counter."""
    found = _DAY_COUNT.fullmatch(re.sub(r"\.0$|[\W_]", "", str(cell).lower()))
    if found is None:
        return ""
    if found[1]:
        return f"{found[1].upper()}/360"
    return "Business/252" if found[2] or found[3] == "252" else f"Actual/{found[3]}"


def convention_for(currency: str, default: RepoConvention) -> RepoConvention:
    """The convention for a row that has none of its own: the caller's, or else its currency's preset."""
    return PRESETS.get(currency, USD) if default is UNNAMED else default


def currency_of(convention: RepoConvention) -> str:
    """The currency of the preset that has the same calendar, or "" if there is none."""
    calendar = convention.calendar.name()
    return next((code for code, preset in PRESETS.items() if preset.calendar.name() == calendar), "")


def contradiction(convention: RepoConvention, currency: str, day_count: str) -> str:
    """The row's day count or currency, if it contradicts the convention in use, or else ""."""
    name = convention.day_count.name()
    if day_count and not name.startswith(day_count):
        return day_count
    counts_otherwise = not day_count and currency in PRESETS and PRESETS[currency].day_count.name() != name
    return currency if counts_otherwise or currency_of(convention) not in ("", currency) else ""
