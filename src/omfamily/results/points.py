"""Build a front's point from a platform and its designs."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from omfamily.results.front import Point
from omfamily.spec.description import SIDES, StudyInfo, TargetInfo
from omfamily.spec.measures import commonality_metrics, deviations, rms_loss, shares_by_component


def make_point(
    study: StudyInfo,
    labels: Sequence[Sequence[int]] | np.ndarray,
    designs: dict[str, dict[str, Any]],
    attributes: dict[str, dict[str, float]],
    stage: str,
    **details: Any,
) -> Point:
    """Build a point. `labels[component][product]` numbers the part used, or is -1 for none."""
    labels = np.asarray(labels)
    components, products = study["components"], study["products"]
    counted = np.array([component["counted"] for component in components], dtype=bool)
    costs = [component["cost"] for component in components if component["counted"]]
    priced = np.array(costs, dtype=float) if costs and None not in costs else None
    shares = shares_by_component(labels[counted])
    metrics = commonality_metrics(labels[counted], priced)
    misses = {p["name"]: _misses(p["targets"], attributes[p["name"]]) for p in products}
    sizes = np.abs([miss for product in misses.values() for miss in product.values()])
    weights = np.array([t["weight"] for p in products for t in p["targets"].values()])
    return Point(
        shared=int(shares.sum()),
        ci=metrics["ci"],
        loss=float(rms_loss(sizes, weights)),
        platform={
            component["name"]: [
                [products[i]["name"] for i in np.flatnonzero(row == part)]
                for part in dict.fromkeys(row[row >= 0].tolist())
            ]
            for component, row in zip(components, labels, strict=True)
        },
        designs=designs,
        attributes=attributes,
        deviations=misses,
        mean_deviation=float(np.average(sizes, weights=weights)),
        max_deviation=float(sizes.max()),
        metrics=metrics,
        saving=None if priced is None else float(shares @ priced),
        stage=stage,
        **details,
    )


def _misses(targets: Mapping[str, TargetInfo], values: Mapping[str, float]) -> dict[str, float]:
    return {
        name: float(deviations(values[name], t["value"], t["scale"], SIDES[t["kind"]]))
        for name, t in targets.items()
    }
