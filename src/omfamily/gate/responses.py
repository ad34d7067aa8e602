"""Run each design in the model as it is now, and hold it to its constraints and its attributes."""

from collections.abc import Callable, Iterator, Mapping
from math import isfinite
from typing import TYPE_CHECKING, Any

import numpy as np

from omfamily.gate.conditions import combined, operating_points
from omfamily.gate.values import entries, entry_name, shown, spread
from omfamily.spec.conditions import in_condition
from omfamily.spec.description import ProductInfo, StudyInfo

if TYPE_CHECKING:
    from omfamily.results.front import Point

# Given a product's name and design: its "attributes" and "constraints", or None if the model fails.
# A product with conditions is asked for in each of them, by a name such as "pump in peak".
Measure = Callable[[str, Mapping[str, Any]], Mapping[str, Mapping[str, Any]] | None]
Noise = dict[str, list[float]]  # by output, a standard deviation: relative, and absolute

# The tolerances that docs/driver.md promises.
IN_OWN_UNITS = 1e-6
OF_SIZE = 1e-7
OF_A_LARGE_EQUALITY = 1e-10
PLAINLY_MET = 1e-4  # of a limit; a constraint that is broken by less costs no runs to size
SIZING_STEP = 1e-4
AGREEMENT = 1e-6  # another machine's arithmetic and solvers stay well within this
NOISE_MARGIN = 8  # standard deviations


def response_faults(
    study: StudyInfo, point: "Point", measure: Measure, noise: Noise | None = None
) -> Iterator[str]:
    for product in (own for own in study["products"] if own["name"] in point.designs):
        name, noise, found = product["name"], noise or {}, {}
        for condition, there, design in operating_points(product, point.designs[name]):
            if (now := measure(there["name"], design)) is None:
                yield f"{there['name']!r}: the model fails at this design"
                continue
            broken = list(_broken(there, design, now["constraints"], measure))
            if broken and "table" in study:
                yield f"{name!r}: the table has no feasible row with this design"
                continue
            found[condition], stored = now["attributes"], _stored(point, name, condition)
            stored["constraints"] = {} if broken else stored["constraints"]
            limited = {
                c: noise[key]
                for c in now["constraints"]
                if (key := in_condition(c, condition)) in noise
            }
            for fault in (*broken, *_changed(there, stored, now, noise | limited)):
                yield f"{there['name']!r}: {fault}"
        if found and found.keys() == product.get("conditions", {}).keys():
            stored = {"attributes": point.attributes[name]}
            now = {"attributes": combined(product, found, point.attributes[name])}
            yield from (f"{name!r}: {fault}" for fault in _changed(product, stored, now, noise))


def measured(
    study: StudyInfo, designs: Mapping[str, Mapping[str, Any]], measure: Measure
) -> dict[str, Any]:
    """Return a point's "constraints" and "conditions", which `response_faults` checks later."""
    constraints: dict[str, Any] = {}
    conditions: dict[str, Any] = {}
    for product in (own for own in study["products"] if own["name"] in designs):
        name = product["name"]
        for condition, there, design in operating_points(product, designs[name]):
            if (now := measure(there["name"], design)) is None:
                continue
            if condition is None:
                constraints[name] = now["constraints"]
                continue
            conditions.setdefault(name, {})[condition] = now["attributes"]
            for constraint, value in now["constraints"].items():
                constraints.setdefault(name, {}).setdefault(constraint, {})[condition] = value
    return {"constraints": constraints} | ({"conditions": conditions} if conditions else {})


def _stored(point: "Point", product: str, condition: str | None) -> dict[str, Any]:
    """Return the attributes and constraints that a point gives for one run of the model."""
    constraints = point.constraints.get(product, {})
    if condition is None:
        return {"attributes": point.attributes[product], "constraints": constraints}
    return {
        "attributes": point.conditions.get(product, {}).get(condition, {}),
        "constraints": {
            name: own[condition]
            for name, own in constraints.items()
            if isinstance(own, dict) and condition in own
        },
    }


def _broken(
    product: ProductInfo, design: Mapping[str, Any], now: Mapping[str, Any], measure: Measure
) -> Iterator[str]:
    for name, limits in product["constraints"].items():
        values = entries(now[name])
        bounds = (spread(limits[side], len(values)) for side in ("lower", "upper"))
        for index, (value, lower, upper) in enumerate(zip(values, *bounds, strict=True)):
            for limit, sign, side in ((lower, -1, "below"), (upper, 1, "above")):
                excess = 0.0 if limit is None else sign * (value - limit)
                if excess <= min(IN_OWN_UNITS, PLAINLY_MET * abs(limit or 1.0)):
                    continue
                if excess <= IN_OWN_UNITS or lower == upper:
                    size = max(abs(limit), _size(product, design, measure, name, index))
                    allowed = min(IN_OWN_UNITS, OF_SIZE * size)
                    if excess <= max(allowed, OF_A_LARGE_EQUALITY * size * (lower == upper)):
                        continue
                what = entry_name(name, index, len(values))
                yield f"constraint {what} is {shown(value)}, {side} its limit of {shown(limit)}"


def _size(
    product: ProductInfo, design: Mapping[str, Any], measure: Measure, name: str, index: int
) -> float:
    """Return what a change of the design by about 100% does to one entry of a constraint."""

    def value_at(changes: Mapping[str, Any]) -> float:
        found = measure(product["name"], {**design, **changes})
        return float("nan") if found is None else entries(found["constraints"][name])[index]

    size, here = 0.0, value_at({})
    for variable, stated in product["variables"].items():
        values = entries(design[variable])
        bounds = (spread(stated[side], len(values)) for side in ("lower", "upper"))
        for k, (value, lower, upper) in enumerate(zip(values, *bounds, strict=True)):
            if not isinstance(value, float) or (lower is not None and lower == upper):
                continue
            span = 1.0 if lower is None or upper is None else upper - lower
            step = SIZING_STEP * (abs(value) if lower and lower > 0 else max(abs(value), span))
            moved = [*values]
            moved[k] += step if upper is None or value + step <= upper else -step
            shaped = np.reshape(moved, np.shape(design[variable])).tolist()
            change = abs(value_at({variable: shaped}) - here) / SIZING_STEP
            size += change if isfinite(change) else 0.0
    return size


def _changed(
    product: ProductInfo, stored: Mapping[str, Any], now: Mapping[str, Any], noise: Noise
) -> Iterator[str]:
    for kind, values in stored.items():
        for name in [name for name in values if name in now[kind]]:
            # What counts as nothing: a value that should be zero is mere rounding.
            stated = product["targets" if kind == "attributes" else "constraints"].get(name, {})  # type: ignore[literal-required]
            sizes = entries([stated.get(key) for key in ("scale", "lower", "upper")])
            least = min((abs(size) for size in sizes if size), default=1.0)
            relative, absolute = noise.get(name, (0.0, 0.0))
            olds = entries(values[name])
            for index, (old, new) in enumerate(zip(olds, entries(now[kind][name]), strict=False)):
                allowed = AGREEMENT * max(abs(new), least)
                allowed += NOISE_MARGIN * max(relative * abs(new), absolute)
                if not abs(new - old) <= allowed:
                    what = entry_name(name, index, len(olds))
                    yield f"{what} was {old:.7g} and is now {new:.7g}"
