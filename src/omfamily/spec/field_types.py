"""Have pydantic check a family's types, as its dataclasses annotate them.

Nothing is converted. Numbers may be NumPy's or arrays, so `checks` looks at those.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import is_dataclass
from functools import cache, partial, reduce
from operator import or_
from reprlib import repr as brief
from types import NoneType, UnionType
from typing import Annotated, Any, Union, get_args, get_origin, get_type_hints

import numpy as np
from pydantic import (
    BeforeValidator,
    ConfigDict,
    Discriminator,
    StrictStr,
    Tag,
    TypeAdapter,
    ValidationError,
    create_model,
)

from omfamily.errors import StudyError

WANTED = {
    "string_type": "text",
    "bool_type": "true or false",
    "int_type": "a whole number",
    "float_type": "a number",
    "dict_type": "a mapping by name",
    "mapping_type": "a mapping by name",
}
ONE_OF = {
    *("products", "components", "variants", "attributes", "modules", "variables"),
    *("constraints", "targets", "rules", "parts", "conditions", "totals"),
}
CHOICE = "?"  # begins the tag of a union's member, which is no part of a place


def check_types(value: Any, hint: Any, place: str) -> None:
    """Raise a StudyError that names the first field of the wrong type."""
    try:
        _adapter(hint).validate_python(value)
    except ValidationError as error:
        fault = error.errors()[0]
        where = _place(value, fault["loc"], place)
        raise StudyError(f"{where}: {expectation(fault, WANTED)}") from None


def expectation(fault: Mapping[str, Any], wanted: Mapping[str, str]) -> str:
    """Word one of pydantic's errors."""
    if fault["type"] == "value_error":
        return str(fault["ctx"]["error"])
    problem = f"expected {wanted[fault['type']]}" if fault["type"] in wanted else fault["msg"]
    return f"{problem[0].lower()}{problem[1:]}, not {brief(fault['input'])}"


@cache
def _adapter(hint: Any) -> TypeAdapter[Any]:
    return TypeAdapter(_rule(hint))


@cache
def _rule(hint: Any) -> Any:
    """Translate an annotation into what pydantic should accept for it."""
    origin, arguments = get_origin(hint), get_args(hint)
    if isinstance(hint, type) and is_dataclass(hint):
        hints = {name: get_type_hints(hint)[name] for name in hint.__dataclass_fields__}
        fields: dict[str, Any] = {name: (_rule(own), ...) for name, own in hints.items()}
        config = ConfigDict(from_attributes=True)
        return _instance(
            hint, _noun(hint), create_model(hint.__name__, __config__=config, **fields)
        )
    if origin is Mapping:
        return Mapping[StrictStr, _rule(arguments[1])]  # type: ignore[misc]
    if origin is Sequence:
        ordered = BeforeValidator(partial(_ordered, arguments[0]))
        return Annotated[list[_rule(arguments[0])], ordered]  # type: ignore[misc]
    if origin in (Union, UnionType):
        return _union(arguments)
    if hint is bool:
        return _instance(int | np.bool_, WANTED["bool_type"], Any)
    if origin is Callable:
        return Annotated[Any, BeforeValidator(_callable)]
    return StrictStr if hint is str else Any


def _union(members: tuple[Any, ...]) -> Any:
    if Any in members or (float in members and not any(map(is_dataclass, members))):
        return Any
    if NoneType in members:
        return _rule(reduce(or_, (own for own in members if own is not NoneType))) | None

    def choice(value: Any) -> str:
        # A value of none of the types gets the complaint of the first.
        kinds = [get_origin(member) or member for member in members]
        return f"{CHOICE}{next((k for k, own in enumerate(kinds) if isinstance(value, own)), 0)}"

    tagged = [Annotated[_rule(own), Tag(f"{CHOICE}{k}")] for k, own in enumerate(members)]
    either = Annotated[reduce(or_, tagged), Discriminator(choice)]  # type: ignore[valid-type]
    if all(map(is_dataclass, members)):
        return _instance(members, " or ".join(own.__name__ for own in members), either)
    return either


def _instance(kind: Any, noun: str, rule: Any) -> Any:
    def check(value: Any) -> Any:
        if not isinstance(value, kind):
            raise ValueError(f"expected {noun}, not {brief(value)}")
        return value

    return Annotated[rule, BeforeValidator(check)]


def _callable(value: Any) -> Any:
    if not callable(value):
        kind = type(value).__name__
        raise ValueError(f"expected a class or a function, not an instance of {kind}")
    return value


def _ordered(member: Any, value: Any) -> list[Any]:
    """Pydantic would take a set for a list, but results follow the order."""
    unordered = isinstance(value, str | bytes | Mapping | set | frozenset)
    if unordered or not isinstance(value, Collection):
        of = " of names" if member is str else f" of {member.__name__}s" * is_dataclass(member)
        raise ValueError(f"expected a list{of}, not {brief(value)}")
    return list(value)


def _noun(kind: type) -> str:
    return f"an omfamily.{kind.__name__}"


def _place(value: Any, steps: tuple[int | str, ...], whole: str) -> str:
    """Follow a path into the value, naming products and the like as users know them."""
    words: list[str] = []
    for step in steps:
        if is_dataclass(value) and hasattr(value, str(step)):
            words.append(str(step))
            value = getattr(value, str(step))
        elif isinstance(value, Mapping) and step in value:
            value = value[step]
            words[-1:] = [_member(words, repr(step))]
        elif isinstance(step, int) and isinstance(value, Collection):
            value = list(value)[step]
            name = getattr(value, "name", None)
            words[-1:] = [_member(words, repr(name) if isinstance(name, str) else str(step + 1))]
    return ", ".join(words) or whole


def _member(words: list[str], label: str) -> str:
    if not words:
        return label
    if words[-1] in ONE_OF:
        return f"{words[-1][:-1]} {label}"
    return f"{words[-1]}, {'entry ' * label.isdigit()}{label}"
