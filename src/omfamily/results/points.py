"""Build a front's point from a platform and its designs."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from omfamily.results.front import ABSOLUTE_TIE, Point
from omfamily.spec.description import SIDES, StudyInfo, TargetInfo
from omfamily.spec.entries import part_values
from omfamily.spec.line import Values, as_arrays, as_offered, greatest_revenue, surveyed_values
from omfamily.spec.measures import (
    FEWER_PARTS,
    commonality_metrics,
    deviations,
    loss_of,
    parts_spared,
    range_deviations,
    shares_by_component,
)
from omfamily.spec.money import (
    cost_scales,
    least_costs,
    quantities,
    tooling_cost,
    unit_costs,
    unit_weights,
)
from omfamily.spec.rules import canonical
from omfamily.spec.slots import Slots


def make_point(
    study: StudyInfo,
    labels: Sequence[Sequence[int]] | np.ndarray,
    designs: dict[str, dict[str, Any]],
    attributes: dict[str, dict[str, float]],
    stage: str,
    *,
    prices: Mapping[str, float] | None = None,
    **details: Any,
) -> Point:
    """Build a point. `labels[kind][slot]` numbers the part used, or is -1 for none.

    prices: in a market, those of the products that are offered. Only these are in the point.
    """
    if "market" not in study:
        return _point(study, np.asarray(labels), designs, attributes, stage, **details)
    assert prices is not None
    labels, slots = np.asarray(labels), Slots(study["components"], study["products"])
    sales = line_sales(study, surveyed_values(study, designs, attributes, prices))
    line = as_offered(study, sales)
    offered = slots.among(np.flatnonzero([name in sales for name in slots.products]))
    designs, attributes = ({name: own[name] for name in sales} for own in (designs, attributes))
    point = _point(line, canonical(labels[:, offered]), designs, attributes, stage, **details)
    launches = sum(product["offer"]["launch_cost"] for product in line["products"])
    profit = sum(sales[name] * prices[name] for name in sales) - (point.total_cost or 0) - launches
    spared = parts_spared(labels, slots.has) @ slots.counted
    return replace(
        point,
        loss=-profit / greatest_revenue(study),
        metrics=point.metrics | {FEWER_PARTS: float(spared / max(study["max_shared"], 1))},
        profit=profit,
        prices=dict(prices),
        sales=sales,
    )


def line_sales(study: StudyInfo, values: Values) -> dict[str, float]:
    """Return the units that each of these products sells when just they are offered."""
    from omfamily.spec.demand import Demand  # SciPy's splines are slow to import

    market = study["market"]
    return dict(zip(values, Demand(market).sales(as_arrays(market, values)).tolist(), strict=True))


def _point(
    study: StudyInfo,
    labels: np.ndarray,
    designs: dict[str, dict[str, Any]],
    attributes: dict[str, dict[str, float]],
    stage: str,
    totals: Mapping[str, float] | None = None,
    **details: Any,
) -> Point:
    """Of `totals`, only the family model's outputs are read: the rest follow from the study."""
    products = study["products"]
    slots = Slots(study["components"], products)
    tooling = [component["cost"] for component in study["components"] if component["counted"]]
    priced = slots.costs[slots.counted] if tooling and None not in tooling else None
    shares = shares_by_component(labels[slots.counted])
    metrics = commonality_metrics(labels[slots.counted], priced)
    judged = attributes
    if study.get("minimises_cost"):  # with any economies of scale
        costs = unit_costs(study, slots, labels, attributes).tolist()
        judged = {p: {study["unit_cost"]: c} for p, c in zip(slots.products, costs, strict=True)}
    misses = {p["name"]: _misses(p["targets"], judged[p["name"]]) for p in products}
    sizes = np.abs([miss for product in misses.values() for miss in product.values()])
    weights = np.array([t["weight"] for p in products for t in p["targets"].values()])
    figures: dict[str, Any] = {"loss": loss_of(study.get("loss", "rms"), sizes, weights)}
    if "unit_cost" in study or "market" in study:
        figures |= _money(study, slots, labels, attributes)
    figures["totals"] = _totals(study, attributes, totals or {})
    if "objective" in (model := study.get("family_model", {})):
        figures["loss"] = figures["totals"][model["objective"]] * (-1 if model["maximize"] else 1)
    return Point(
        shared=int(shares.sum()),
        ci=metrics["ci"],
        designs=designs,
        attributes=attributes,
        deviations=misses,
        mean_deviation=loss_of("mean", sizes, weights),
        max_deviation=loss_of("worst", sizes, weights),
        metrics=metrics,
        saving=None if priced is None else float(shares @ priced),
        stage=stage,
        part_names=_part_names(study, designs),
        **(named_platform(study, slots, labels) | figures | details),
    )


def named_platform(study: StudyInfo, slots: Slots, labels: np.ndarray) -> dict[str, Any]:
    """Return a point's "platform" and "modules"."""

    def parts(name: str) -> list[list[list[str]]]:
        k, own = slots.of(name)
        users: dict[int, list[list[str]]] = {}
        for slot, part in zip(own.tolist(), labels[k, own].tolist(), strict=True):
            if part >= 0:
                users.setdefault(part, []).append(list(slots.place(k, slot)))
        return list(users.values())

    components = study["components"]
    return {
        "platform": {
            own["name"]: [[product for product, _ in part] for part in parts(own["name"])]
            for own in components
        },
        "modules": {own["module"]: parts(own["module"]) for own in components if "module" in own},
    }


def _misses(targets: Mapping[str, TargetInfo], values: Mapping[str, float]) -> dict[str, float]:
    def miss(value: float, target: TargetInfo) -> Any:
        if target["kind"] == "range":
            scales = target["scale"], target["upper_scale"]
            return range_deviations(value, target["value"], target["upper"], scales)
        return deviations(value, target["value"], target["scale"], SIDES[target["kind"]])

    return {name: float(miss(values[name], target)) for name, target in targets.items()}


def _totals(
    study: StudyInfo, attributes: Mapping[str, Any], outputs: Mapping[str, float]
) -> dict[str, float]:
    made, values = quantities(study), [attributes[own["name"]] for own in study["products"]]
    return {
        name: outputs[name]
        if total["kind"] == "output"
        else float(unit_weights(total["kind"], made) @ [own[total["of"]] for own in values])
        for name, total in study.get("totals", {}).items()
    }


def _money(
    study: StudyInfo, slots: Slots, labels: np.ndarray, attributes: Mapping[str, Any]
) -> dict[str, float]:
    costs, made = unit_costs(study, slots, labels, attributes), quantities(study)
    tooling = tooling_cost(slots, labels)
    figures = {"total_cost": float(made @ costs) + tooling, "tooling_cost": tooling}
    if study.get("minimises_cost"):
        loss = float(made @ (costs - least_costs(study)) / cost_scales(study).sum())
        figures["loss"] = 0.0 if -ABSOLUTE_TIE < loss < 0 else loss
    return figures


def _part_names(study: StudyInfo, designs: Mapping[str, Any]) -> dict[str, dict[str, str]]:
    names: dict[str, dict[str, str]] = {}
    for component in study["components"]:
        if "catalogue" not in component:
            continue
        users = [own["name"] for own in study["products"] if component["name"] in own["components"]]
        parts = {product: part_values(component, designs[product]) for product in users}
        for name, values in component["catalogue"].items():
            for product, part in parts.items():
                if part == values:
                    names.setdefault(component["name"], {}).setdefault(product, name)
    return names
