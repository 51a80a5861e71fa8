"""A ladder of forward spreads, which is one form of both `tail_spread` and a special's `spread`."""

from collections.abc import Iterator, Mapping
from typing import Any

import QuantLib as ql

from .._dates import LAST, NEVER, iso, result_date, serial, serial_of, today_serial
from .._display import shown
from .._errors import RepoError
from .._inputs import Number, Range
from .conventions import is_tenor, read_period


class Ladder(Mapping[Any, Number]):
    """A fixed copy of a dict from the end of each step to the forward spread in that step.

    Its keys are `ql.Date`s and, if it `takes_tenors`, tenors as text. They are in the order of today's dates.
    """

    def __init__(self, name: str, steps: Mapping[Any, Number], allowed: Range, takes_tenors: bool) -> None:
        if not steps:
            raise RepoError(f"{name} is an empty ladder: give the end and the spread of one or more steps")
        self._name, given = name, list(steps)
        keys = [_read_key(name, key, takes_tenors) for key in given]
        ends = self._dates_of(keys, today_serial())
        self._steps = {keys[i]: steps[given[i]] for i in sorted(range(len(keys)), key=ends.__getitem__)}
        self._named = {f"{name} {_text(key)}": spread for key, spread in self._steps.items()}
        """The spreads, keyed by the names that errors and `risk` give them."""
        for step, spread in self._named.items():
            allowed.check(step, spread)

    def __getitem__(self, key: Any) -> Number:
        return self._steps[key]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._steps)

    def __len__(self) -> int:
        return len(self._steps)

    def __hash__(self) -> int:
        return hash(frozenset(self._named.items()))

    def __repr__(self) -> str:
        return shown(self)

    def _ends(self, today: int) -> list[int]:
        """The date on which each step ends. As the date rolls, a tenor can overtake a date."""
        return self._dates_of(list(self._steps), today)

    def _dates_of(self, keys: list[ql.Date | str], today: int) -> list[int]:
        found: dict[int, ql.Date | str] = {}
        for key in keys:
            if (end := _after(today, key) if isinstance(key, str) else serial_of(key)) > LAST:
                raise RepoError(f"{self._name} has the key {key}, which ends after 2199: shorten it")
            if end in found:
                raise RepoError(
                    f"{self._name} has the keys {_text(found[end])} and {_text(key)}, which both end on "
                    f"{iso(end)}: keep one"
                )
            found[end] = key
        return list(found)


def _read_key(name: str, key: Any, takes_tenors: bool) -> ql.Date | str:
    if not is_tenor(key):
        return result_date(serial(f"a key of {name}", key))
    if not takes_tenors:
        raise RepoError(f"a key of {name} is {key!s}: give a date, so that the step stays in place")
    read_period(f"a key of {name}", key)
    return str(key).strip()


def _after(today: int, tenor: str) -> int:
    try:
        return serial_of(ql.Date(today) + read_period("key", tenor)) or NEVER
    except RuntimeError:
        return NEVER


def _text(key: ql.Date | str) -> str:
    return key if isinstance(key, str) else key.ISO()
