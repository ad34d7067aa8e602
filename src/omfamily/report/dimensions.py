"""The design variables as tables list them: component by component, and then the rest."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from omfamily.spec.description import ProductInfo, StudyInfo
from omfamily.spec.entries import array_in, part_values


class Dimension(NamedTuple):
    """name: a design variable, or some entries of one. component: a position, or None."""

    name: str
    units: str | None
    component: int | None


def dimensions(study: StudyInfo) -> list[Dimension]:
    """An array that components divide among them is listed whole only if entries are left over."""
    listed, units = [], study["variables"]
    taken: dict[str, float] = {}
    for i, component in enumerate(study["components"]):
        for name in component["variables"]:
            array, own = array_in(component, name), component.get("entries", {}).get(name)
            listed.append(Dimension(name, units[array], i))
            taken[array] = taken.get(array, 0) + (len(own["at"]) if own else np.inf)
    left = {
        name
        for product in study["products"]
        for name, own in product["variables"].items()
        if name not in taken or np.size(own["start"]) > taken[name]
    }
    return listed + [Dimension(n, units[n], None) for n in units if n in left or n not in taken]


def dimension_values(
    study: StudyInfo, product: ProductInfo, design: Mapping[str, Any]
) -> dict[str, Any]:
    """Return one product's values under the names of `dimensions`."""
    values = dict(design)
    for component in study["components"]:
        if "entries" in component and component["name"] in product["components"]:
            values |= part_values(component, design)
    return values
