"""Describe the components as the model has them, and check that their parts can be compared."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from omfamily.errors import StudyError
from omfamily.model.aims import attribute_name
from omfamily.model.layout import Wiring
from omfamily.model.wiring import Wirer
from omfamily.spec.description import ComponentInfo, EntriesInfo, ProductInfo
from omfamily.spec.modules import kind_of


def describe_components(wirer: Wirer, products: list[ProductInfo]) -> list[ComponentInfo]:
    family = wirer.family
    counted = family.model.counted if family.counted is None else family.counted
    components: list[ComponentInfo] = []
    for name, variables in family.model.components.items():
        owners = [product for product in products if name in product["components"]]
        wirings = [wirer.wiring(i) for i, own in enumerate(products) if name in own["components"]]
        forms = {_form(wiring, variables) for wiring in wirings}
        if len(forms) > 1:
            raise StudyError(
                f"component {name!r} has other variables or shapes in one variant than in another, "
                "so its parts cannot be compared; make it two components"
            )
        if not owners:
            continue
        kind, parts = kind_of(family, name), wirings[0].parts
        component: ComponentInfo = {
            "name": name,
            "variables": [v for v in variables if v in wirer.variables.units or v in parts],
            "counted": counted is None or name in counted,
            "cost": float(family.costs[kind]) if kind in family.costs else None,
        }
        if entries := _entries(wirings[0], variables, wirer):
            component["entries"] = entries
        if kind != name:
            component["module"] = kind
        if learning := family.learning.get(name):
            component["learning"] = {
                "cost": _cost_attribute(wirer, learning.cost, owners),
                "rate": float(learning.rate),
                "units": float(learning.units),
            }
        components.append(component)
    return components


def _form(wiring: Wiring, names: Sequence[str]) -> tuple[Any, ...]:
    links = ((name, wiring.parts[name]) for name in names if name in wiring.parts)
    return tuple(
        (name, np.shape(link.port.value) if len(link.columns) > 1 else (), *link.columns)
        for name, link in links
    )


def _entries(wiring: Wiring, names: Sequence[str], wirer: Wirer) -> dict[str, EntriesInfo]:
    return {
        name: {"array": array, "at": (wiring.parts[name].columns - first).tolist()}
        for name in names
        if name in wiring.parts and (array := wirer.array_of(name)) != name
        for first in wirer.variables.ranges[array][:1]
    }


def _cost_attribute(wirer: Wirer, output: str, owners: list[ProductInfo]) -> str:
    name, units = attribute_name(wirer.paths, output), wirer.attributes.units
    for product in owners:
        if name not in product["attributes"]:
            raise StudyError(f"learning: the variant of {product['name']!r} has no {output!r}")
    whole = units[attribute_name(wirer.paths, wirer.family.cost_output or "")]
    if units[name] != whole:
        raise StudyError(f"learning: {output!r} is in {units[name]}, but the unit cost in {whole}")
    return name


def part_columns(wirer: Wirer, components: list[ComponentInfo]) -> dict[str, np.ndarray]:
    """Return each component's columns of the design table."""
    ranges, units = dict(wirer.variables.ranges), dict(wirer.variables.units)
    for component in components:
        for name, own in component.get("entries", {}).items():
            ranges[name], units[name] = ranges[own["array"]][own["at"]], units[own["array"]]
    first: dict[str, ComponentInfo] = {}
    for component in components:
        twin = first.setdefault(component.get("module", component["name"]), component)
        forms = [[(len(ranges[v]), units[v]) for v in c["variables"]] for c in (twin, component)]
        if forms[0] != forms[1]:
            raise StudyError(
                f"module {component['module']!r}: the variables of {twin['name']!r} and "
                f"{component['name']!r} must agree, in order, in size and units, but have "
                f"{forms[0]} and {forms[1]}; units under [variables] can make them agree"
            )
    return {c["name"]: np.concatenate([ranges[v] for v in c["variables"]]) for c in components}
