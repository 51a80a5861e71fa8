"""Which of a sheet's columns are terms of a repo."""

import re
from collections.abc import Iterable, Mapping, Sequence

from ..._books.currencies import CURRENCIES
from ..._errors import RepoError
from ..._inputs import require_type
from ..._quotes.quote_set import short_names
from ..sheet import Column, Sheet, as_text
from .header import TERM_OF, Header, folded
from .meaning import Meaning
from .near_misses import refuse_a_near_miss

_PREFERENCE = {key: i for i, key in enumerate(TERM_OF)}
_MAY_BE_THE_FACE = ("amount", "principal", "principalamount")
_UNNAMED = re.compile(r"column \d+")


class HeaderReader:
    """Gives each header its meaning from `columns`, and unless it is `strict`, from its own words."""

    def __init__(self, columns: Mapping[str, str | None] | None, strict: bool) -> None:
        require_type("columns", columns, Mapping | None, "a dict from header to one of Repo's arguments")
        self._exactly = {str(header).strip(): Meaning.of(words) for header, words in (columns or {}).items()}
        self._mapped = {folded(header): meaning for header, meaning in self._exactly.items()}
        self.strict = strict

    def is_mapped(self, text: str) -> bool:
        return folded(text) in self._mapped

    def term_of(self, text: str) -> str | None:
        """The term that this text would name if it were a header."""
        return self._mapped.get(folded(text), Meaning()).term or TERM_OF.get(Header.of(text).key)

    def score(self, row: Iterable[object]) -> int:
        """How many terms this row would name, were it the header."""
        return len({self.term_of(cell) for cell in row if isinstance(cell, str) and len(cell) < 80} - {None})

    def fits(self, headers: Iterable[str]) -> bool:
        """Whether `columns` names just these headers. Columns that have no header do not count."""
        expected = {header for header in self._mapped if not _UNNAMED.fullmatch(header)}
        return set(map(folded, short_names(filter(None, headers)))) == expected

    def meanings(self, sheet: Sheet) -> list[Meaning]:
        """The meaning of each column. No two columns give the same term."""
        names, headers = sheet.names(), [column.header for column in sheet.columns]
        meanings = [self._meaning(name, column) for name, column in zip(names, sheet.columns, strict=True)]
        self._require_headers(sheet, meanings)
        terms = {meaning.term for meaning in meanings if meaning.term}
        for term in sorted(terms):
            for loser in _ranked_claims(term, meanings, sheet.columns)[1:]:
                meanings[loser] = Meaning()
        for header, meaning in zip(headers, meanings, strict=True):
            if not meaning.is_given and header.key not in TERM_OF:
                refuse_a_near_miss(header, terms)
        if not {"end", "term"} & terms:
            raise RepoError(
                f"no column gives the repo's end or term among {[header.text for header in headers]}: "
                "rename one, or map it with columns={'its header': 'end'}"
            )
        return meanings

    def _meaning(self, name: str, column: Column) -> Meaning:
        if given := self._exactly.get(name) or self._mapped.get(folded(name)):
            return given
        if self.strict:
            return Meaning()
        if given := self._mapped.get(folded(column.header.text)):
            return given
        key = column.header.key
        return (
            Meaning() if _is_misnamed(column) else Meaning(TERM_OF.get(key), is_vague=key in _MAY_BE_THE_FACE)
        )

    def _require_headers(self, sheet: Sheet, meanings: list[Meaning]) -> None:
        """Check the headers against `columns`. A column with no header counts only if it holds something."""
        names, texts = sheet.names(), [column.header.text for column in sheet.columns]
        present = set(map(folded, (*names, *texts)))
        absent = [
            header
            for header, meaning in self._exactly.items()
            if folded(header) not in present and (meaning.term or not _UNNAMED.fullmatch(header))
        ]
        if not self.strict:
            if absent:
                raise RepoError(f"columns names {folded(absent[0])!r}, but the headers are {texts}")
            return
        new = [
            name
            for name, column, meaning in zip(names, sheet.columns, meanings, strict=True)
            if not meaning.is_given and column.is_there()
        ]
        if new or absent:
            faults = [f"the new headers {new}"] * bool(new) + [f"none of {absent}"] * bool(absent)
            raise RepoError(
                f"strict is True, but the file has {' and '.join(faults)}: bring columns into line with it. "
                "If you pin the file afresh, keep your own keywords, such as cells and skip"
            )


def _is_misnamed(column: Column) -> bool:
    """Whether a column only seems to be a term, like "Cash Ccy" or pandas' row numbers under "index"."""
    if column.header.text == "index":
        return column.has_cells() and all(as_text(cell).isdigit() for cell in column.distinct())
    is_called_ccy = column.header.text.lower().endswith("ccy")
    return is_called_ccy and any(str(cell).lower() in CURRENCIES for cell in column.sample(20))


def _ranked_claims(term: str, meanings: Sequence[Meaning], columns: Sequence[Column]) -> list[int]:
    """The columns that claim a term, best first.

    A tie is an error, but a blank column yields to a filled one, and a bond's several codes are ranked.
    """
    headers = [column.header for column in columns]

    def rank(i: int) -> tuple[int, int]:
        if meanings[i].is_given:
            return -1, 0
        is_blank = set(map(as_text, columns[i].distinct(2))) <= {headers[i].text}  # a header may be repeated
        return is_blank, _PREFERENCE[headers[i].key] if term == "collateral" else 0

    if len(claims := [i for i, meaning in enumerate(meanings) if meaning.term == term]) < 2:
        return claims
    claims.sort(key=rank)
    if rank(claims[0]) == rank(claims[1]):
        first, second = sorted((headers[i] for i in claims[:2]), key=lambda each: "terminat" in each.key)
        remedy = f"carry the one that is not the repo's {term}, as in columns={{{second.text!r}: None}}"
        if term == "end":
            remedy = (
                f"if one is when a trade was closed, map it with columns={{{second.text!r}: 'early_end'}}, "
                f"and if not, {remedy}"
            )
        raise RepoError(f"columns {first.text!r} and {second.text!r} both give {term}: {remedy}")
    return claims
