"""The type of a dataclass's field that accepts more kinds of value than it holds."""

from typing import TYPE_CHECKING, Generic, TypeVar

Given = TypeVar("Given")
Held = TypeVar("Held")


class Field(Generic[Given, Held]):
    """To a type checker, the constructor takes a `Given` and the attribute is a `Held`.

    At run time the annotation is just `Given`, which is what `help` should show for the argument. A checker
    does not accept a plain default for such a field, so each default needs its `type: ignore`.
    """

    if TYPE_CHECKING:

        def __get__(self, instance: object, owner: object = None) -> Held: ...
        def __set__(self, instance: object, value: Given) -> None: ...

    else:

        def __class_getitem__(cls, kinds):
            return kinds[0]
