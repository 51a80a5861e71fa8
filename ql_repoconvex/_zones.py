"""The local times of a pyarrow column of timestamps that have a time zone."""

import datetime
import importlib
import re
from typing import Any

import numpy as np

from ._arrays import Array
from ._errors import RepoError

_OFFSET = re.compile(r"[+-]\d\d(:?\d\d)?")


def local_times(column: Any) -> Array:
    """Arrow on Windows has no time-zone database, even for UTC. Python's is then asked, by distinct time."""
    arrow = importlib.import_module("pyarrow")
    try:
        return np.asarray(importlib.import_module("pyarrow.compute").local_timestamp(column))
    except arrow.ArrowException:
        zone = _zone(column.type.tz)
    in_utc = np.asarray(column.cast(arrow.timestamp(column.type.unit))).astype("datetime64[s]")
    times, positions = np.unique(in_utc, return_inverse=True)
    offsets = [
        time.replace(tzinfo=datetime.timezone.utc).astimezone(zone).utcoffset() if _is_a_date(time) else 0
        for time in times.tolist()
    ]
    return in_utc + np.array(offsets, "timedelta64[s]").take(positions)


def _is_a_date(time: object) -> bool:
    """A blank is None, and a time at or beyond the edge of Python's years is refused later as a date."""
    return isinstance(time, datetime.datetime) and datetime.MINYEAR < time.year < datetime.MAXYEAR


def _zone(name: str) -> datetime.tzinfo | None:
    import zoneinfo  # which only Windows needs, so it is kept out of the package's import time

    if name.upper() in ("UTC", "ETC/UTC", "Z"):
        return datetime.timezone.utc
    if _OFFSET.fullmatch(name):
        return datetime.datetime.strptime(name.replace(":", "").ljust(5, "0"), "%z").tzinfo
    try:
        return zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        raise RepoError(
            f"a column has the time zone {name!r}, which no time-zone database here knows, so its local "
            "dates cannot be found: check that name and run pip install tzdata, or give plain dates"
        ) from None
