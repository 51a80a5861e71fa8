"""What the package needs of the interpreter and of QuantLib's raw bindings. Importing this checks it."""

import contextlib
import ctypes
import platform
import re
import sys

import QuantLib as ql

from ._errors import RepoError

_OLDEST = (1, 36)
RAW_NAMES = (
    "Bond_notional",
    "Calendar_isBusinessDay",
    "CashFlow_amount",
    "CashFlow_date",
    "Date_serialNumber",
    "Quote_isValid",
    "Quote_value",
    "RelinkableYieldTermStructureHandle_linkTo",
    "TermStructure_maxDate",
    "YieldTermStructureHandle___bool__",
    "YieldTermStructureHandle_currentLink",
    "YieldTermStructure_discount",
    "YieldTermStructure_forwardRate",
    "YieldTermStructure_zeroRate",
    "new_Date",
)
_NEEDED = {
    "sys": (sys, ("getrefcount", "_getframe")),
    "ctypes": (ctypes, ("pythonapi",)),
    "QuantLib": (ql, ("CompositeZeroYieldStructure", "Observer", "_QuantLib")),
    "QuantLib._QuantLib": (getattr(ql, "_QuantLib", None), RAW_NAMES),
}


class UnsupportedError(RepoError, ImportError):
    """The interpreter or the bindings do not work as the package assumes."""


def unsupported(fault: str) -> UnsupportedError:
    return UnsupportedError(
        f"ql_repoconvex cannot make curves with QuantLib {getattr(ql, '__version__', '')} on "
        f"{platform.python_implementation()} {platform.python_version()}, since its check of the bindings "
        f"and the interpreter failed: {fault}. Use CPython, with a QuantLib from 1.36 to 1.44, "
        "as pip install --upgrade QuantLib gives"
    )


def openmp_threads() -> int:
    """How many threads this build of QuantLib gives an engine. Those on PyPI have no OpenMP, and give one."""
    with contextlib.suppress(AttributeError, OSError):
        return int(ctypes.CDLL(getattr(ql._QuantLib, "__file__", None)).omp_get_max_threads())
    return 1


def _check_names() -> None:
    if sys.implementation.name != "cpython":
        raise unsupported(f"the interpreter is {sys.implementation.name}")
    version = tuple(map(int, re.findall(r"\d+", getattr(ql, "__version__", ""))))
    if version and version < _OLDEST:
        raise unsupported("that QuantLib is too old")
    for label, (module, names) in _NEEDED.items():
        if missing := [name for name in names if not hasattr(module, name)]:
            raise unsupported(f"{label} has no {missing[0]}")


_check_names()
