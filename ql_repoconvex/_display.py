"""How our objects show the QuantLib objects that they hold."""

import contextlib
import dataclasses
from collections.abc import Mapping
from typing import Any

import QuantLib as ql

from ._errors import without_addresses


def shown(value: object) -> str:
    """A value's repr, except that a QuantLib bond, quote or index is shown as a user would know it."""
    with contextlib.suppress(RuntimeError):  # an empty handle, or a quote with no value
        if isinstance(value, ql.Bond):
            return f"<{type(value).__name__} due {value.maturityDate().ISO()}>"
        if isinstance(value, ql.Quote | ql.QuoteHandle):
            return f"<{type(value).__name__} at {value.value()}>"
        if isinstance(value, ql.Index):
            return f"<{value.name()}>"
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{shown(key)}: {shown(item)}" for key, item in value.items()) + "}"
    return without_addresses(repr(value))


def shown_fields(instance: Any) -> str:
    """The repr of a dataclass, with each field as `shown` gives it."""
    fields = (
        f"{field.name}={shown(getattr(instance, field.name))}" for field in dataclasses.fields(instance)
    )
    return f"{type(instance).__name__}({', '.join(fields)})"


def show_as_printed(result: object, printer: Any, cycle: bool) -> None:
    """The `_repr_pretty_` of a result that prints as a table, by which IPython and Jupyter show that table.

    Each class must name it itself, since IPython prefers a dataclass's own repr to a method that it inherits.
    """
    printer.text(str(result))


class Table(str):
    """Text that is laid out as a table."""

    _repr_pretty_ = show_as_printed
