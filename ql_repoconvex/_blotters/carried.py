"""Before a term takes its default, the columns that no header claimed are asked whether they hold it.

Each `Clue` says which cells would fit a term, and then judges a column of them. One that can mean only that
term is read, one that may is named in a warning, and either way it is still carried.
"""

import re
from collections.abc import Callable, Iterable, Mapping
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from .._books.currencies import CURRENCIES, read_day_count
from .._dates import numpy_dates, today_serial
from .._errors import RepoError, warn
from .cells import Cells
from .collateral_cells import Bonds, bond_code
from .dates import as_date
from .headers import SIZES, HeaderReader
from .numbers import SIZE_UNITS, is_number, read_number
from .sheet import Column, is_blank
from .size_headers import SIZE_NOUNS, UNIT_WORDS, header_words
from .term_cells import days_past_term
from .words import SELL_BACKS, is_classic, side_word, word

Verdict: TypeAlias = Literal["read", "doubt", None]
_SAMPLE = 20  # cells

# Words in a header
_A_LABEL = re.compile("id|no|nr|ref|number|code|coupon|maturity")
_OF_THE_BOND = re.compile("bond|collateral|coll|security|sec|coupon|issue|issuer|underlying|base|reporting")
_ANOTHER_AMOUNT = re.compile(
    "end|far|final|closing|maturity|repurchase|repayment|termination|interest|accrued|market|mkt|mtm|fair|margin|"
    "haircut|exposure|fee|limit|tax|submitted|offered|bid|bids|equiv|equivalent|current"
)
_PLAINLY_CASH = re.compile("loan|cash|money|proceeds|principal|consideration|settlement|purchase")
_WITH_CASH = re.compile("amount|amt|value|start|near|opening|initial|leg|repo")
_A_SIDE = re.compile("side|direction|dir")
_A_MARGIN = re.compile("margin|hc|overcollat.*|d.cote")
_A_RATE = re.compile("rate|spread|taux|zins.*|tasa|tasso")
_AN_END = re.compile(
    "matur.*|mat|end.*|expir.*|terminat.*|clos.*|off|far|rep(urchase|ay.*)|due|f.llig.*|venc.*"
)

# Words in a cell
_LENDS = re.compile("rev(erse)?(repo|repurchase)?|rrp?|lendcash")
_BORROWS = re.compile("repo|repurchase|rp|borrowcash")
_SOME_SIDE = re.compile("buy|sell|bought|sold|(cash)?(lend|borrow)(er|ing)?|asset|liability")
_SIDE_IN_A_PAIR = re.compile("[bslpr]|long|short|pay|rec(eive)?|in|out|(cash)?(tak|giv)er?")
_FLOATS = re.compile(r"(sofr|sonia|estr|ester|tonar?|saron|corra|fedfunds|obfr|float(ing)?|variable)\w{0,6}")


class Clue(NamedTuple):
    terms: tuple[str, ...]
    """The one that is sought, and any others that would do instead."""
    default: str
    fits: Callable[[object], bool]
    judge: Callable[[Cells, int], Verdict]


def look_at_carried(cells: Cells, reader: HeaderReader, bonds: Bonds) -> None:
    """Add to `cells.positions` each column that can mean only one term. One that `columns` names is left."""
    columns = cells.sheet.columns
    unmapped = [i for i, column in enumerate(columns) if not reader.is_mapped(column.header)]
    for clue in [*_CLUES, *_collateral_clue(cells, bonds)]:
        if not any(term in cells.positions for term in clue.terms):
            free = (
                i for i in unmapped if i not in cells.positions.values() and _mostly(clue.fits, columns[i])
            )
            _settle(cells, clue, {i: verdict for i in free if (verdict := clue.judge(cells, i))})
    _check_vague_size(cells, reader, [i for i in unmapped if i not in cells.positions.values()])


def _settle(cells: Cells, clue: Clue, verdicts: dict[int, Verdict]) -> None:
    columns, term = cells.sheet.columns, clue.terms[0]
    sure = [i for i, verdict in verdicts.items() if verdict == "read"]
    if sure and all(np.array_equal(columns[i].by_row(), columns[sure[0]].by_row()) for i in sure[1:]):
        cells.positions[term] = sure[0]
    elif found := [columns[i].header.text for i in verdicts]:
        header = repr(found[0]) if len(found) == 1 else "<its header>"
        warn(
            f"no column gives {term}, so {clue.default}: if it is among {found}, map it with "
            f"columns={{{header}: {term!r}}}, and if not, map those to None"
        )


def _mostly(fits: Callable[[object], bool], column: Column) -> bool:
    sample = column.sample(_SAMPLE)
    return 2 * sum(map(fits, sample)) > len(sample)


def _says(pattern: re.Pattern[str], words: Iterable[str]) -> bool:
    return any(map(pattern.fullmatch, words))


def _header(cells: Cells, i: int) -> list[str]:
    return header_words(cells.sheet.columns[i].header.text)


def _values(cells: Cells, i: int, read: Callable[[object], str] = word) -> set[str]:
    return {read(cell) for cell in set(cells.sheet.columns[i].cells.tolist()) if not is_blank(cell)}


def _unless_a_label(cells: Cells, i: int) -> Verdict:
    return None if _says(_A_LABEL, _header(cells, i)[-1:]) else "doubt"


def _is_side(cell: object) -> bool:
    return any(
        pattern.fullmatch(side_word(cell)) for pattern in (_LENDS, _BORROWS, _SOME_SIDE, _SIDE_IN_A_PAIR)
    )


def _judge_side(cells: Cells, i: int) -> Verdict:
    """ "Repo" alone may be the name of the product, and one letter alone a book or a rating."""
    is_named = _says(_A_SIDE, _header(cells, i))
    if not _mostly(_is_side, cells.sheet.columns[i]):
        return "doubt" if is_named else None
    values = _values(cells, i, side_word)
    if _says(_LENDS, values):
        return "read"
    is_half_a_pair = len(values) == 1 and _says(_SIDE_IN_A_PAIR, values)
    return None if is_half_a_pair and not is_named else "doubt"


def _judge_sell_back(cells: Cells, i: int) -> Verdict:
    return "read" if _values(cells, i) & set(SELL_BACKS) else None


def _is_currency(cell: object) -> bool:
    return isinstance(cell, str) and (
        _currency_word(cell) in CURRENCIES or (len(cell) == 3 and cell.isalpha())
    )


def _currency_word(cell: object) -> str:
    return re.sub(r"[\s.]", "", str(cell)).lower()


def _judge_currency(cells: Cells, i: int) -> Verdict:
    header = _header(cells, i)
    is_sure = {"currency", "ccy", "curr", "cur"} & set(header) or _values(cells, i, _currency_word) <= set(
        CURRENCIES
    )
    return "read" if is_sure and not _says(_OF_THE_BOND, header) else None


def _judge_day_count(cells: Cells, i: int) -> Verdict:
    """A bare 360 may be a number of days. A column with Act/Act in it is the bond's."""
    header, values = _header(cells, i), _values(cells, i)
    is_named = {"basis", "count", "daycount", "dcc", "dcf"} & set(header) or not all(map(str.isdigit, values))
    is_the_bonds = _says(_OF_THE_BOND, header) or any(value.count("act") > 1 for value in values)
    return "read" if is_named and not is_the_bonds else None


def _judge_end(cells: Cells, i: int) -> Verdict:
    """A maturity is the repo's if it lies near the term's end, and the bond's if it lies far past it."""
    header = _header(cells, i)
    if not _says(_AN_END, header) or _says(_OF_THE_BOND, header):
        return None
    trial = cells.trial(cells.sheet, end=i)
    try:
        start, end = trial.dates("start")[0], trial.dates("end")[0]
    except RepoError:
        return "doubt"
    if "start" not in cells.positions:
        start = np.full(end.size, numpy_dates(today_serial()))
    days = days_past_term(trial, start, end)
    days = days[~np.isnan(days)]
    is_open = trial.where("term", lambda cell: word(cell) == "open") & trial.filled("end")
    if days.size and (abs(days) <= 14.0).all() and not (is_open.any() or trial.errors.causes):
        return "read"
    return (
        None
        if days.size and np.median(days) > (180.0 if "collateral" in cells.positions else 730.0)
        else "doubt"
    )


def _is_size(cell: object) -> bool:
    if not is_number(cell):
        return False
    value, unit = read_number(cell)
    return abs(value) >= 1e4 or unit in SIZE_UNITS or str(cell).endswith((",000", ".000"))


def _names_a_size(cells: Cells, i: int) -> bool:
    header = _header(cells, i)
    return _says(SIZE_NOUNS, header) or any(each in SIZE_UNITS or each in CURRENCIES for each in header[1:])


def _judge_cash(cells: Cells, i: int) -> Verdict:
    """Only a header can tell the cash from the other amounts."""
    header = [each for each in _header(cells, i) if each not in UNIT_WORDS]
    is_plain = all(_PLAINLY_CASH.fullmatch(each) or _WITH_CASH.fullmatch(each) for each in header)
    if is_plain and _says(_PLAINLY_CASH, header):
        return "read"
    if not cells.positions.keys() & set(SIZES):
        is_large = _mostly(_is_size, cells.sheet.columns[i])
        return _unless_a_label(cells, i) if is_large or _names_a_size(cells, i) else None
    has_price = cells.positions.keys() & {"clean_price", "dirty_price"}
    is_other = any(_says(pattern, header) for pattern in (_ANOTHER_AMOUNT, _OF_THE_BOND, _A_LABEL))
    return "doubt" if _says(SIZE_NOUNS, header) and not (has_price or is_other) else None


def _check_vague_size(cells: Cells, reader: HeaderReader, free: list[int]) -> None:
    """ "Amount" is the cash only for want of a plainer header."""
    header = cells.column("cash").header
    if header.key != "amount" or reader.is_mapped(header):
        return
    for i in (i for i in free if _mostly(is_number, cells.sheet.columns[i])):
        rival, verdict = cells.sheet.columns[i], _judge_cash(cells, i)
        if verdict and not np.array_equal(rival.by_row(), cells.column("cash").by_row()):
            message = (
                f"columns {header.text!r} and {rival.header.text!r} could each be the cash: map the one that "
                "is to 'cash' in columns"
            )
            if verdict == "read":
                raise RepoError(message)
            warn(f"{message}. For now it is {header.text!r}")


def _is_rate(cell: object) -> bool:
    if not is_number(cell):
        return False
    value, unit = read_number(cell)
    return unit in ("%", "bp", "decimal") or (abs(value) < 50.0 and not value.is_integer())


def _judge_rate(cells: Cells, i: int) -> Verdict:
    could_be = _says(_A_RATE, _header(cells, i)) or _mostly(_is_rate, cells.sheet.columns[i])
    return _unless_a_label(cells, i) if could_be and not _names_a_size(cells, i) else None


def _judge_margin(cells: Cells, i: int) -> Verdict:
    is_ratio = not (_names_a_size(cells, i) or _mostly(_is_size, cells.sheet.columns[i]))
    return "doubt" if is_ratio and _says(_A_MARGIN, _header(cells, i)) else None


def _judge_floating(cells: Cells, i: int) -> Verdict:
    rate_names_one = _says(_FLOATS, map(word, cells.column("rate").sample(1000)))
    is_the_repos = not (rate_names_one or _says(_OF_THE_BOND, _header(cells, i)))
    return "doubt" if is_the_repos and _says(_FLOATS, _values(cells, i)) else None


def _is_date(cell: object) -> bool:
    return isinstance(as_date(cell), int)


def _collateral_clue(cells: Cells, bonds: Bonds) -> list[Clue]:
    if not isinstance(bonds, Mapping) or "collateral" in cells.positions:
        return []
    codes = {"GC", *map(bond_code, bonds)}

    def judge(cells: Cells, i: int) -> Verdict:
        return "read" if _values(cells, i, bond_code) != {"GC"} else None

    return [
        Clue(("collateral",), "every trade is on general collateral", lambda c: bond_code(c) in codes, judge)
    ]


_CLUES = (
    Clue(("side",), "every trade lends", lambda cell: True, _judge_side),
    Clue(
        ("sell_back",),
        "every trade is classic",
        lambda c: is_classic(c) or word(c) in SELL_BACKS,
        _judge_sell_back,
    ),
    Clue(("currency",), "it picks no convention", _is_currency, _judge_currency),
    Clue(
        ("day_count",), "the convention's is not checked", lambda c: bool(read_day_count(c)), _judge_day_count
    ),
    Clue(("end",), "each trade ends by its term", _is_date, _judge_end),
    Clue(("start",), "every trade takes spot", _is_date, _unless_a_label),
    Clue(("cash",), "every trade takes its nominal, or else 100, in cash", is_number, _judge_cash),
    Clue(("rate", "index"), "every trade takes the fair rate", is_number, _judge_rate),
    Clue(
        ("haircut", "initial_margin"), "no trade has a haircut or an initial_margin", is_number, _judge_margin
    ),
    Clue(
        ("rate_type", "index"),
        "every rate is fixed",
        lambda cell: word(cell).startswith("fix") or bool(_FLOATS.fullmatch(word(cell))),
        _judge_floating,
    ),
)
