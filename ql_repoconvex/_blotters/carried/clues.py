"""For each term that has a default, the signs that a carried column holds it."""

import re
from collections.abc import Callable, Mapping
from functools import partial
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from ..._books.currencies import CURRENCIES, read_currency, read_day_count
from ..._dates import numpy_dates, today_serial
from ..._errors import RepoError
from ..cells.floating import is_unset
from ..cells.frequencies import FREQUENCIES, is_frequency
from ..cells.numbers import SIZE_UNITS, is_number, read_number
from ..cells.words import SELL_BACK_SIDES, SELL_BACKS, is_classic, side_word, word
from ..headers.header import SIZES
from ..headers.size_headers import SIZE_NOUNS, UNIT_WORDS, header_words
from ..terms.collateral import Bonds, bond_code
from ..terms.dates import days_past_term
from .candidate import AN_END, OF_THE_BOND, Candidate, has

Verdict: TypeAlias = Literal["read", "doubt", None]
_NEAR_THE_TERM, _A_NAMED_BONDS_LIFE, _ANY_BONDS_LIFE = 14.0, 180.0, 730.0  # days past the term's end

# Words in a header
_A_LABEL = "id|no|nr|ref|number|code|coupon|maturity"
_ANOTHER_AMOUNT = (
    f"{AN_END}|final|interest|accrued|market|mkt|mtm|fair|margin|haircut|exposure|fee|limit|tax|submitted|"
    "offered|bids?|equiv.*|current"
)
_ANOTHER_FREQUENCY = (
    "cpn|reset.*|refix.*|fixing|rate|index|compound.*|margin.*|valuation|reval.*|report.*|notice"
)
_A_PLACE = "book|desk|portfolio|strategy|account|business|unit|source|system|comments?|notes?|remarks?"
_PLAINLY_CASH = re.compile(
    "(start|near|opening|initial|leg|repo|loan|settlement|purchase|cash)*(cash|money|proceeds|principal|"
    "consideration)(amount|amt|value|leg)?|(repo)?(loan|settlement|purchase)(amount|amt|value)"
)

# Words in a cell
_LENDS = "rev(erse)?(repo|repurchase)?|rrp?|lendcash"
_A_SIDE = "repo|repurchase|rp|buy|sell|bought|sold|(cash)?(lend|borrow)(er|ing|cash)?|asset|liability"
_HALF_A_PAIR = "[bslpr]|long|short|pay|rec(eive)?|in|out|(cash)?(tak|giv)er?"
_ANY_SIDE = "|".join((_LENDS, _A_SIDE, _HALF_A_PAIR, *SELL_BACK_SIDES))
_FLOATS = r"(sofr|sonia|estr|ester|tonar?|saron|corra|fedfunds|obfr|float(ing)?|variable)\w{0,6}"


class Clue(NamedTuple):
    terms: tuple[str, ...]
    """The term that is sought, and then any others that would make it unnecessary."""
    default: str
    judge: Callable[[Candidate], Verdict]
    advice: Callable[[Candidate], str] = lambda _: ""
    """Gives any further advice for the warning, to follow the advice to map the column."""


def all_clues(bonds: Bonds) -> list[Clue]:
    return [
        Clue(("side",), "every trade lends", _judge_side),
        Clue(("sell_back",), "every trade is classic", _judge_sell_back, _advise_on_kinds),
        Clue(("currency",), "it picks no convention", _judge_currency),
        Clue(("day_count",), "the convention's is not checked", _judge_day_count),
        Clue(("end",), "each trade ends by its term", _judge_end),
        Clue(("start",), "every trade takes spot", _judge_start),
        Clue(("cash",), "every trade takes its nominal, or else 100, in cash", judge_cash),
        Clue(("rate", "index"), "every trade takes the fair rate", _judge_rate),
        Clue(
            ("haircut", "initial_margin"),
            "no trade has a haircut or an initial_margin",
            _judge_margin,
            _advise_on_margins,
        ),
        Clue(("rate_type", "index"), "every rate is fixed", _judge_floating),
        Clue(("interest_dates",), "all interest is paid at the end", _judge_frequency),
        Clue(("collateral",), "every trade is on general collateral", partial(_judge_collateral, bonds)),
    ]


def _judge_side(column: Candidate) -> Verdict:
    """Whether a column holds sides.

    "Repo" alone may be the name of the product, and one letter alone may be a book or a rating. One name for
    a sell-back may be a product too, but a column that names it both ways round holds sides.
    """
    is_named = column.header_has("side|direction|dir")
    if not column.mostly(lambda cell: has(_ANY_SIDE, [side_word(cell)])):
        labels = set(map(side_word, column.labels))
        has_both_sides = has(_LENDS, labels) and "repo" in labels and not column.header_has(_A_PLACE)
        return "doubt" if is_named or has_both_sides else None
    values = column.values(side_word)
    sell_backs = {SELL_BACK_SIDES[each] for each in values if each in SELL_BACK_SIDES}
    if (
        has(_LENDS, values)
        or len(sell_backs) == 2
        or (column.is_translated and values <= {"repo", "buy", "sell"})
    ):
        return "read"
    is_half_a_pair = len(values) == 1 and has(_HALF_A_PAIR, values)
    agrees_with_the_default = all(SELL_BACK_SIDES.get(each) == "reverse" for each in values)
    return "doubt" if is_named or not (is_half_a_pair or agrees_with_the_default) else None


def _judge_sell_back(column: Candidate) -> Verdict:
    holds_kinds = column.mostly(lambda cell: is_classic(cell) or word(cell) in SELL_BACKS)
    if holds_kinds and column.values() & set(SELL_BACKS):
        return "read"
    knows_some = any(is_classic(cell) or word(cell) in SELL_BACKS for cell in column.labels)
    return "doubt" if knows_some and _unknown_kinds(column) and not column.header_has(_A_PLACE) else None


def _unknown_kinds(column: Candidate) -> list[str]:
    """The cells that name no side and no kind of repo that we know."""
    known = "|".join(("", ".*repo.*", "evergreen", _LENDS, _A_SIDE, *SELL_BACKS))
    return [cell for cell in column.labels if not has(known, [side_word(cell), word(cell)])]


def _advise_on_kinds(column: Candidate) -> str:
    unknown = dict.fromkeys(_unknown_kinds(column), "sell-back")
    return (
        f" and cells={ {column.name: unknown} }, with 'classic' for a code that is no sell-back"
        if unknown
        else ""
    )


def _judge_currency(column: Candidate) -> Verdict:
    is_known = column.mostly(lambda cell: read_currency(cell) in CURRENCIES.values())
    holds_codes = column.mostly(lambda cell: re.fullmatch("[A-Z]{3}", read_currency(cell)))
    is_currency = is_known or (holds_codes and column.header_has("currency|ccy|curr?"))
    return "read" if is_currency and not column.header_has(OF_THE_BOND) else None


def _judge_day_count(column: Candidate) -> Verdict:
    """Whether a column holds the repo's day count.

    A bare 360 may be a term, and Act/Act would be the bond's.
    """
    if not column.mostly(read_day_count):
        return None
    is_clear = column.header_has("basis|count|daycount|dcc|dcf") or not column.mostly(is_number)
    is_the_bonds = column.header_has(OF_THE_BOND) or has("act.*act.*", column.values())
    return "read" if is_clear and not is_the_bonds else None


def _judge_end(column: Candidate) -> Verdict:
    """A maturity is the repo's if it lies near the term's end, and the bond's if it lies far past it."""
    if not (column.header_has(AN_END) and column.holds_dates()) or column.header_has(OF_THE_BOND):
        return None
    trial = column.cells.trial("end", column.position)
    try:
        start = trial.dates("start")[0] if column.file_has("start") else numpy_dates(today_serial())
        days = days_past_term(trial, start, trial.dates("end")[0])
    except RepoError:
        return "doubt"
    if not (days := days[~np.isnan(days)]).size:
        return "doubt"
    ends_an_open_repo = (trial.where("term", lambda cell: word(cell) == "open") & trial.filled("end")).any()
    if (abs(days) <= _NEAR_THE_TERM).all() and not ends_an_open_repo:
        return "read"
    is_the_bonds = np.median(days) > (
        _A_NAMED_BONDS_LIFE if column.file_has("collateral") else _ANY_BONDS_LIFE
    )
    return None if is_the_bonds else "doubt"


def _judge_start(column: Candidate) -> Verdict:
    return "doubt" if column.holds_dates() and not _is_a_label(column) else None


def judge_cash(column: Candidate) -> Verdict:
    """Whether a column holds the cash. Only its header can tell the cash from other amounts."""
    if not column.mostly(is_number) or _is_a_label(column):
        return None
    if _PLAINLY_CASH.fullmatch("".join(each for each in column.words if each not in UNIT_WORDS)):
        return "read"
    if not column.file_has(*SIZES):
        return "doubt" if column.mostly(_is_size) or _names_a_size(column) else None
    is_another = column.header_has(f"{_ANOTHER_AMOUNT}|{OF_THE_BOND}")
    could_be = column.header_has(SIZE_NOUNS.pattern) and not is_another
    return "doubt" if could_be and not column.file_has("clean_price", "dirty_price") else None


def _judge_rate(column: Candidate) -> Verdict:
    is_named = column.header_has("rate|spread|taux|zins.*|tasa|tasso") and column.mostly(is_number)
    could_be = is_named or column.mostly(_is_rate)
    return "doubt" if could_be and not (_names_a_size(column) or _is_a_label(column)) else None


def _judge_margin(column: Candidate) -> Verdict:
    is_named = column.header_has("margin|hc|overcollat.*|d.cote") and column.mostly(is_number)
    return "doubt" if is_named and not (_names_a_size(column) or column.mostly(_is_size)) else None


def _advise_on_margins(_: Candidate) -> str:
    return " (or to 'initial_margin' if it is the collateral's value over the cash, such as 1.02)"


def _judge_floating(column: Candidate) -> Verdict:
    """Whether a column names indexes. Under a header that speaks of one, any word but Fixed may do so."""
    if column.header_has(OF_THE_BOND):
        return None
    if column.mostly(lambda cell: has(f"fix.*|{_FLOATS}", [word(cell)])):
        floats = has(_FLOATS, column.values())
    else:
        is_named = column.header_has("float(ing)?|rate|ref(erence)?") and column.header_has("index|benchmark")
        floats = is_named and not column.mostly(lambda cell: is_number(cell) or is_unset(cell))
    return "doubt" if floats and not has(_FLOATS, map(word, column.cells.column("rate").cells)) else None


def _judge_frequency(column: Candidate) -> Verdict:
    """Whether a column says how often interest is paid. Beside a coupon, a frequency may be the bond's."""
    if column.header_has(f"{OF_THE_BOND}|{_ANOTHER_FREQUENCY}"):
        return None
    says_how_often = column.header_has(".*freq.*|periodicity")
    holds_frequencies = column.mostly(is_frequency)
    names_a_payment = all(
        has("interest|repo|pay.*|pmt|paid|period|schedule", [each]) for each in column.words
    )
    if not (says_how_often or (names_a_payment and holds_frequencies)):
        holds_words = holds_frequencies and any(map(FREQUENCIES.get, column.values()))
        return "doubt" if holds_words and not column.header_has(f"{_A_LABEL}|tenor|term|book") else None

    headers = (header_words(each.header.text) for each in column.cells.sheet.columns)
    has_a_coupon = any(words in (["coupon"], ["cpn"], ["coupon", "rate"]) for words in headers)
    says_interest, says_paid = column.header_has("interest|int|repo"), column.header_has("pay.*|pmt|paid")
    is_the_repos = (says_interest and (says_how_often or says_paid)) or (says_paid and not has_a_coupon)
    if holds_frequencies and is_the_repos:
        return "read"
    is_the_bonds = has_a_coupon and not (says_interest or says_paid)
    is_at_the_end = all(FREQUENCIES.get(each, each) is None for each in column.values())
    return None if is_the_bonds or is_at_the_end else "doubt"


def _judge_collateral(bonds: Bonds, column: Candidate) -> Verdict:
    if not isinstance(bonds, Mapping):
        return None
    codes = set(map(bond_code, bonds))
    holds_codes = column.mostly(lambda cell: bond_code(cell) == "GC" or bond_code(cell) in codes)
    return "read" if holds_codes and column.values(bond_code) != {"GC"} else None


def _is_a_label(column: Candidate) -> bool:
    return has(_A_LABEL, column.words[-1:])


def _names_a_size(column: Candidate) -> bool:
    has_a_unit = any(each in SIZE_UNITS or each in CURRENCIES for each in column.words[1:])
    return has_a_unit or column.header_has(SIZE_NOUNS.pattern)


def _is_size(cell: object) -> bool:
    value, unit = read_number(cell) if is_number(cell) else (0.0, "")
    return abs(value) >= 1e4 or unit in SIZE_UNITS or str(cell).endswith((",000", ".000"))


def _is_rate(cell: object) -> bool:
    value, unit = read_number(cell) if is_number(cell) else (0.0, "")
    return unit in ("%", "bp", "decimal") or (abs(value) < 50.0 and not value.is_integer())
