"""The currency and day count that a book's row states, beside the convention that it is priced on."""

import re

import numpy as np

from .._trades.conventions import EUR, GBP, JPY, USD, RepoConvention, market_names, require_convention
from .._trades.trade_doubts import TradeDoubts
from .columns import Coded

PRESETS = {"USD": USD, "EUR": EUR, "GBP": GBP, "JPY": JPY}
_BY_CALENDAR = {market_names(preset)[0]: code for code, preset in PRESETS.items()}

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


def convention_for(currency: str, named: RepoConvention | None) -> RepoConvention:
    """The convention for a row that has none of its own: the caller's, or else its currency's preset."""
    return named or PRESETS.get(currency, USD)


def currency_of(convention: RepoConvention) -> str:
    """The currency of the preset that has the same calendar, or "" if there is none."""
    return _BY_CALENDAR.get(market_names(convention)[0], "")


def check_named(convention: RepoConvention | None) -> None:
    """Check the `convention` argument of a function that takes a book."""
    if convention is not None:
        require_convention(convention)


def contradiction(convention: RepoConvention, currency: str, day_count: str) -> str:
    """The row's day count or currency, if it contradicts the convention in use, or else ""."""
    name = convention.day_count.name()
    if day_count and not name.startswith(day_count):
        return day_count
    counts_otherwise = not day_count and currency in PRESETS and PRESETS[currency].day_count.name() != name
    return currency if counts_otherwise or currency_of(convention) not in ("", currency) else ""


def doubt_currencies(doubts: TradeDoubts, currencies: Coded) -> None:
    """Note the rows that are not in the first currency. One that is not known is "", and contradicts none."""
    codes = currencies.cells
    if len(set(codes) - {""}) < 2:
        return
    first = next(codes[i] for i in np.ravel(currencies.codes) if codes[i])
    doubts.note(
        currencies.by_row([code not in ("", first) for code in codes]),
        "another currency than the first row",
        lambda i: f"in {codes[i]}, not {first}, on one curve: price each currency on its own curve",
        currencies.codes,
    )
