"""Work out a point's shares, costs, deviations and loss again."""

from collections.abc import Iterator, Mapping
from math import fsum, isclose, log2, nan, sqrt
from typing import TYPE_CHECKING, Any

from omfamily.gate.sharing import Parts
from omfamily.gate.values import ROUNDING, shown
from omfamily.spec.description import StudyInfo, TargetInfo

if TYPE_CHECKING:
    from omfamily.results.front import Point

UNRESOLVED = 1.1e-6  # results give a loss that is negative by less than a millionth as zero


def figure_faults(study: StudyInfo, point: "Point", parts: Parts) -> Iterator[str]:
    kinds = {own.get("module", own["name"]): own for own in study["components"]}
    counted = [kind for kind, own in kinds.items() if own["counted"]]
    shares = {k: sum(len(places) - 1 for places in parts[k].values()) for k in counted}
    most = sum(shares[kind] + len(parts[kind]) - 1 for kind in counted if parts[kind])
    true: dict[str, Any] = {"shared": sum(shares.values())}
    true["ci"] = true["shared"] / most if most else 0.0
    priced = counted and all(kinds[kind]["cost"] is not None for kind in counted)
    true["saving"] = fsum(shares[k] * (kinds[k]["cost"] or 0) for k in counted) if priced else None
    true["tooling_cost"] = true["total_cost"] = true["profit"] = None
    made = {product["name"]: product.get("quantity", 1.0) for product in study["products"]}
    judged: Mapping[str, Mapping[str, float]] = point.attributes
    if "unit_cost" in study or "market" in study:
        costs = _unit_costs(study, point.attributes, parts, made)
        tooling = fsum(len(parts[kind]) * (own["cost"] or 0.0) for kind, own in kinds.items())
        true["tooling_cost"] = tooling
        true["total_cost"] = fsum([tooling, *(made[name] * costs[name] for name in made)])
        if study.get("minimises_cost"):
            judged = {name: {study["unit_cost"]: cost} for name, cost in costs.items()}
    misses = [
        (product["name"], name, target["weight"], deviation(judged[product["name"]][name], target))
        for product in study["products"]
        for name, target in product["targets"].items()
    ]
    weights = fsum(weight for *_, weight, _ in misses) or 1.0
    true["loss"] = sqrt(fsum(weight * miss**2 for *_, weight, miss in misses) / weights)
    true["mean_deviation"] = fsum(weight * abs(miss) for *_, weight, miss in misses) / weights
    true["max_deviation"] = max((abs(miss) for *_, miss in misses), default=0.0)
    if "loss" in study:
        true["loss"] = true[{"mean": "mean_deviation", "worst": "max_deviation"}[study["loss"]]]
    if study.get("minimises_cost"):
        least = {p["name"]: p["targets"][study["unit_cost"]]["value"] for p in study["products"]}
        whole = fsum(made[name] * abs(least[name]) for name in made) or fsum(made.values())
        true["loss"] = fsum(made[name] * (costs[name] - least[name]) for name in made) / whole
    if "objective" in (model := study.get("family_model", {})):
        true["loss"] = point.totals.get(model["objective"], nan) * (-1 if model["maximize"] else 1)
    nothing = {
        "saving": 0.0,
        "tooling_cost": 0.0,
        "total_cost": 0.0,
    }  # what counts as no difference
    if market := study.get("market"):
        revenue = fsum(made[name] * point.prices[name] for name in made)
        launches = fsum(product["offer"]["launch_cost"] for product in study["products"])
        true["profit"], nothing["profit"] = (
            revenue - true["total_cost"] - launches,
            ROUNDING * revenue,
        )
        true["loss"] = -true["profit"] / (market["size"] * market["levels"]["price"][-1])
    for name, value in true.items():
        if not _agrees(said := getattr(point, name), value, nothing.get(name, UNRESOLVED)):
            yield f"its {name} is given as {shown(said)}, but is {shown(value)}"
    for product, name, _, miss in misses:
        if not _agrees(said := point.deviations.get(product, {}).get(name), miss):
            yield f"{product!r}: the miss of {name!r} is given as {shown(said)}, but is {miss:.9g}"


def _agrees(said: float | None, true: float | None, nothing: float = UNRESOLVED) -> bool:
    if said is None or true is None:
        return said is true
    return isclose(said, true, rel_tol=ROUNDING, abs_tol=nothing)


def deviation(value: float, target: TargetInfo) -> float:
    kind, miss = target["kind"], (value - target["value"]) / target["scale"]
    if kind == "range" and miss >= 0:
        return max(value - target["upper"], 0.0) / target["upper_scale"]
    if kind in ("at_least", "maximize"):
        return min(miss, 0.0)
    return max(miss, 0.0) if kind in ("at_most", "minimize") else miss


def _unit_costs(
    study: StudyInfo,
    attributes: Mapping[str, Mapping[str, float]],
    parts: Parts,
    made: Mapping[str, float],
) -> dict[str, float]:
    """Return each product's unit cost, less what its parts save by economies of scale."""
    if "unit_cost" not in study:
        return {own["name"]: own["offer"]["unit_cost"] for own in study["products"]}
    costs = {name: attributes[name][study["unit_cost"]] for name in made}
    for component in study["components"]:
        if learning := component.get("learning"):
            for places in parts[component.get("module", component["name"])].values():
                units = fsum(made[product] for product, _ in places) or learning["units"]
                left = (units / learning["units"]) ** log2(learning["rate"])
                for product in [product for product, own in places if own == component["name"]]:
                    costs[product] -= (1 - left) * attributes[product][learning["cost"]]
    return costs
