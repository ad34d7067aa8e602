"""Names of some entries of an array, such as "size[0]", "twist[2:5]" and "wall[1, :]"."""

import re
from collections.abc import Mapping
from math import prod
from typing import Any

import numpy as np

from omfamily.errors import StudyError
from omfamily.spec.description import ComponentInfo, ProductInfo

_INDEXED = re.compile(r"([^\[\]]+?)\s*\[(.*)\]\s*")
_NUMBER = r"\s*([-+]?[0-9]{1,18})?\s*"
_AXIS = re.compile(rf"{_NUMBER}(?:(:){_NUMBER}(?::{_NUMBER})?)?")


def array_of(name: str) -> str:
    """Return a name without its index."""
    found = _INDEXED.fullmatch(name)
    return found[1] if found else name


def positions(name: str, shape: tuple[int, ...]) -> np.ndarray:
    """Return the flat positions that an index chooses, as NumPy would, but one axis counts flat."""
    found = _INDEXED.fullmatch(name)
    assert found is not None
    array, axes = found[1], [_axis(text, name) for text in found[2].split(",")]
    lengths = shape if len(axes) > 1 else (prod(shape),)
    # NumPy would cut a slice short, and so hide a wrong count.
    if len(axes) != len(lengths) or not all(map(_fits, axes, lengths)):
        sizes = " by ".join(map(str, shape if len(axes) > 1 else lengths))
        raise StudyError(f"{name!r}: {array!r} has only {sizes} entries")
    chosen = np.ravel(np.arange(prod(shape)).reshape(lengths)[tuple(axes)])
    if not len(chosen):
        raise StudyError(f"{name!r}: the slice holds no entry")
    return chosen


def _axis(text: str, name: str) -> int | slice:
    found = _AXIS.fullmatch(text)
    if not found or not (found[1] or found[2]):
        raise StudyError(
            f"{name!r}: an index is a whole number or a slice, such as [0], [-1], [2:5] or [1, :]"
        )
    start, stop, step = (number and int(number) for number in found.group(1, 3, 4))
    if step == 0:
        raise StudyError(f"{name!r}: the step of a slice cannot be zero")
    return slice(start, stop, step) if found[2] else int(found[1])


def _fits(axis: int | slice, length: int) -> bool:
    if isinstance(axis, int):
        return -length <= axis < length
    return _fits(axis.start or 0, length) and -length - 1 <= (axis.stop or 0) <= length


def array_in(component: ComponentInfo, name: str) -> str:
    """Return the design variable that holds one of a component's variables."""
    own = component.get("entries", {}).get(name)
    return own["array"] if own else name


def part_values(component: ComponentInfo, design: Mapping[str, Any]) -> dict[str, Any]:
    """Return the values of a component's variables in one product's design."""
    values = {}
    for name in component["variables"]:
        if (array := array_in(component, name)) in design:
            own = component.get("entries", {}).get(name)
            values[name] = _chosen(design[array], own["at"]) if own else design[array]
    return values


def _chosen(whole: Any, at: list[int]) -> Any:
    if isinstance(whole, dict):  # other entries are settings; a part is the same in any condition
        whole = next(iter(whole.values()))
    chosen = np.ravel(np.array(whole, dtype=object))[at].tolist()
    return chosen[0] if len(chosen) == 1 else chosen


def stated_entries(
    component: ComponentInfo, name: str, product: ProductInfo
) -> list[dict[str, Any]]:
    """Return the bounds and stock sizes of each entry of one of a component's variables."""
    stated = product["variables"][array_in(component, name)]
    bounds = [np.ravel(np.array(stated.get(side), dtype=object)) for side in ("lower", "upper")]
    own = component.get("entries", {}).get(name)
    return [
        stated
        | {"lower": bounds[0][k], "upper": bounds[1][k]}
        | (stated["by_entry"][k] if "by_entry" in stated else {})
        for k in (own["at"] if own else range(len(bounds[0])))
    ]
