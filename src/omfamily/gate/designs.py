"""Hold each product's design to its bounds, its listed sizes and its catalogues."""

from collections.abc import Iterator, Mapping
from math import isfinite
from typing import Any

from omfamily.gate.values import Cell, cells, entries, entry_name, part_in, same, shown, spread
from omfamily.spec.conditions import in_condition
from omfamily.spec.description import ComponentInfo, ProductInfo, StudyInfo

Designs = Mapping[str, Mapping[str, Any]]


def design_faults(study: StudyInfo, designs: Designs) -> Iterator[str]:
    for product in study["products"]:
        name, design = product["name"], designs[product["name"]]
        components = [own for own in study["components"] if own["name"] in product["components"]]
        adopted = [own for own in components if _is_adopted(own, product, design)]
        exempt = {cell for own in adopted for cell in cells(own, design)}
        for variable, stated in product["variables"].items():
            for condition, value in _by_condition(design[variable]).items():
                faults = _variable_faults(variable, value, stated, "table" in study, exempt)
                yield from (f"{in_condition(name, condition)!r}: {fault}" for fault in faults)
            if isinstance(settings := stated.get("per_condition"), list):
                for k, own in enumerate(zip(*map(entries, design[variable].values()), strict=True)):
                    if k not in settings and len(set(own)) > 1:
                        yield f"{name!r}: '{variable}[{k}]' is no setting, but differs by condition"
        for component in components:
            if "catalogue" in component and component not in adopted:
                listed, part = component["catalogue"].values(), part_in(component, design)
                if not (_is_fixed(component, product) or any(_is(part, own) for own in listed)):
                    yield f"{name!r}: its {component['name']!r} is not in the catalogue"


def size_faults(study: StudyInfo, designs: Designs) -> Iterator[str]:
    """Say where a variable has another form than the study's, so that nothing can index it."""
    for product in study["products"]:
        for name, stated in product["variables"].items():
            what, wanted = f"{product['name']!r}: {name!r}", len(entries(stated["start"]))
            values = _by_condition(designs[product["name"]][name])
            if "per_condition" in stated and values.keys() != product["conditions"].keys():
                yield f"{what} does not have one value for each condition"
            elif "per_condition" not in stated and [*values] != [None]:
                yield f"{what} is no setting, but is given by condition"
            for found in {len(entries(value)) for value in values.values()} - {wanted}:
                yield f"{what} has {found} entries, not {wanted}"


def _by_condition(value: Any) -> Mapping[Any, Any]:
    return value if isinstance(value, dict) else {None: value}


def _is(part: Mapping[str, Any], other: Mapping[str, Any]) -> bool:
    return part.keys() == other.keys() and all(same(part[name], other[name]) for name in part)


def _is_adopted(component: ComponentInfo, product: ProductInfo, design: Mapping[str, Any]) -> bool:
    return any(_is(part_in(component, design), own) for own in product.get("may_adopt", []))


def _is_fixed(component: ComponentInfo, product: ProductInfo) -> bool:
    lower, upper = (
        part_in(component, {name: own[side] for name, own in product["variables"].items()})
        for side in ("lower", "upper")
    )
    return lower == upper and None not in entries([*lower.values()])


def _variable_faults(
    name: str, design: Any, whole: Mapping[str, Any], is_table: bool, exempt: set[Cell]
) -> Iterator[str]:
    values = entries(design)
    bounds = (spread(whole[side], len(values)) for side in ("lower", "upper"))
    for index, (value, lower, upper) in enumerate(zip(values, *bounds, strict=True)):
        what = f"{entry_name(name, index, len(values))} is {shown(value)}"
        stated = whole["by_entry"][index] if "by_entry" in whole else whole
        if (name, index) in exempt:
            continue
        if not isinstance(value, str) and (value is None or not isfinite(value)):
            yield f"{what}, which is no number"
        elif lower is not None and lower == upper:
            if not same(value, lower):
                yield f"{what}, but is fixed at {shown(lower)}"
        elif "values" in stated and not any(same(value, size) for size in stated["values"]):
            yield f"{what}, which is not among its listed values"
        elif is_table or any(isinstance(item, str | bool) for item in (value, lower, upper)):
            continue  # names have no order, and a table's rows are looked up
        elif lower is not None and value < lower and not same(value, lower):
            yield f"{what}, below its lower bound of {shown(lower)}"
        elif upper is not None and value > upper and not same(value, upper):
            yield f"{what}, above its upper bound of {shown(upper)}"
        elif step := stated.get("step"):
            steps = (value - lower) / step
            if not same(steps + 1, round(steps) + 1):
                yield f"{what}, which is no whole number of steps of {step:g} from {lower:g}"
