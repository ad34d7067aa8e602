"""Compare and show values that may be numbers, arrays or text."""

from collections.abc import Mapping
from math import isclose
from typing import Any

from omfamily.spec.description import ComponentInfo

ROUNDING = 1e-9  # relative: far above what a change of units leaves, far below any real size
Cell = tuple[str, int]  # a design variable, and a flat position in it


def entries(value: Any) -> list[Any]:
    if isinstance(value, dict):  # a setting, condition after condition
        return entries([*value.values()])
    if isinstance(value, list | tuple):
        return [entry for item in value for entry in entries(item)]
    return [value]


def spread(value: Any, count: int) -> list[Any]:
    """Return so many entries. One value stands for all."""
    found = entries(value)
    return found * count if len(found) == 1 else found


def same(one: Any, other: Any) -> bool:
    """Say whether two values differ by no more than rounding."""
    ones = entries(one)
    others = spread(other, len(ones))
    return len(ones) == len(others) and all(
        a == b if isinstance(a, str) or isinstance(b, str) else isclose(a, b, rel_tol=ROUNDING)
        for a, b in zip(ones, others, strict=True)
    )


def cells(component: ComponentInfo, design: Mapping[str, Any]) -> dict[str, list[Cell]]:
    """Return where in a product's design each of a component's variables lies."""
    found = {}
    for name in component["variables"]:
        if own := component.get("entries", {}).get(name):
            found[name] = [(own["array"], k) for k in own["at"]]
        elif name in design:
            found[name] = [(name, k) for k in range(len(entries(design[name])))]
    return found


def part_in(component: ComponentInfo, design: Mapping[str, Any]) -> dict[str, list[Any]]:
    """Return the entries of each of a component's variables."""
    flat = {name: entries(value) for name, value in design.items()}
    return {
        name: [flat[array][k] for array, k in own] for name, own in cells(component, design).items()
    }


def shown(value: Any) -> str:
    return f"{value:.9g}" if isinstance(value, float) else repr(value)


def entry_name(name: str, index: int, count: int) -> str:
    return repr(name if count == 1 else f"{name}[{index}]")
