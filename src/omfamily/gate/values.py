"""Compare and show values that may be numbers, arrays or text."""

from collections.abc import Iterator, Mapping
from itertools import product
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


def cells(component: ComponentInfo, design: Mapping[str, Any]) -> Iterator[Cell]:
    """Yield where in a product's design a component's values lie."""
    for name, values in part_in(component, design).items():
        own = component.get("entries", {}).get(name)
        yield from (
            product([own["array"]], own["at"]) if own else product([name], range(len(values)))
        )


def part_in(component: ComponentInfo, design: Mapping[str, Any]) -> dict[str, list[Any]]:
    """Return the entries of each of a component's variables."""
    found = {}
    for name in component["variables"]:
        if own := component.get("entries", {}).get(name):
            whole = entries(design[own["array"]])
            found[name] = [whole[k] for k in own["at"]]
        elif name in design:
            found[name] = entries(design[name])
    return found


def shown(value: Any) -> str:
    return f"{value:.9g}" if isinstance(value, float) else repr(value)


def entry_name(name: str, index: int, count: int) -> str:
    return repr(name if count == 1 else f"{name}[{index}]")
