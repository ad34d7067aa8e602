"""Discrete inputs. The tables hold numbers, so any other value is held by its place in a list."""

from collections.abc import Iterable
from dataclasses import replace
from numbers import Integral, Real
from typing import Any

import numpy as np

from omfamily.errors import StudyError
from omfamily.model.layout import Link

_TRUTH = {"true": True, "false": False, 1: True, 0: False}


def like_default(value: Any, default: Any) -> Any:
    """Undo what files do to a value: a sheet gives 3.0 for 3, and 1 or TRUE for true."""
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(default, bool | np.bool_) and isinstance(value, str | Real):
        return _TRUTH.get(value.casefold() if isinstance(value, str) else value, value)
    if isinstance(default, Integral) and isinstance(value, float) and value.is_integer():
        return int(value)
    return value


def place_of(value: Any, choices: Iterable[Any]) -> int | None:
    """Find a value that may be anything, such as an array, which `==` does not compare."""
    same = (k for k, known in enumerate(choices) if known is value or np.array_equal(known, value))
    return next(same, None)


def as_parameter(link: Link, stated: Iterable[Any]) -> Link:
    """List the values that the study gives to a discrete parameter, after the model's own."""
    if not link.port.discrete:
        return link
    choices = [link.port.default]
    for value in (like_default(value, link.port.default) for value in stated):
        if place_of(value, choices) is None:
            choices.append(value)
    return _with_choices(link, tuple(choices))


def as_variable(link: Link, name: str, listed: tuple[Any, ...] | None) -> Link:
    """Give a design variable its `listed` values that are not numbers."""
    default = link.port.default
    if not link.port.discrete:
        if listed is not None:
            raise StudyError(
                f"variable {name!r} has values that are not numbers, which only a discrete input "
                "of the model can take"
            )
        return link
    if listed is None and isinstance(default, bool | np.bool_):
        listed = False, True
    if listed is None and not isinstance(default, Real):
        raise StudyError(f"variable {name!r} is a discrete input; list its values in the study")
    return link if listed is None else _with_choices(link, listed)


def _with_choices(link: Link, choices: tuple[Any, ...]) -> Link:
    start = np.array([float(place_of(link.port.default, choices) or 0)])
    return replace(link, port=replace(link.port, value=start), choices=choices)
