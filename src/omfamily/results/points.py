"""Build a front's point from a platform and its designs."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from omfamily.results.front import ABSOLUTE_TIE, Point
from omfamily.spec.description import SIDES, StudyInfo, TargetInfo
from omfamily.spec.entries import part_values
from omfamily.spec.measures import (
    commonality_metrics,
    deviations,
    loss_of,
    range_deviations,
    shares_by_component,
)
from omfamily.spec.money import cost_scales, least_costs, quantities, tooling_cost, unit_costs
from omfamily.spec.slots import Slots


def make_point(
    study: StudyInfo,
    labels: Sequence[Sequence[int]] | np.ndarray,
    designs: dict[str, dict[str, Any]],
    attributes: dict[str, dict[str, float]],
    stage: str,
    **details: Any,
) -> Point:
    """Build a point. `labels[kind][slot]` numbers the part used, or is -1 for none."""
    labels, products = np.asarray(labels), study["products"]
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
    if "unit_cost" in study:
        figures |= _money(study, slots, labels, attributes)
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
