"""What the page's script shows, as JSON data. Products and components are given by index."""

import json
from collections.abc import Mapping
from typing import Any

from omfamily.report.answer import Answer
from omfamily.report.convergence import traces
from omfamily.report.drawings import Canvas
from omfamily.report.palette import PART_COLOURS
from omfamily.report.part_letters import OWN, Numbering, letter, number_parts
from omfamily.results.front import Point
from omfamily.results.loading import Results
from omfamily.results.wording import METRIC_NAMES, money, number, percent, printable, target_text
from omfamily.spec.description import ProductInfo, StudyInfo


class Pool:
    """Stores each value once: most products are the same from one level to the next."""

    def __init__(self) -> None:
        self.values: list[Any] = []
        self._indices: dict[str, int] = {}

    def index(self, value: Any) -> int:
        """Return the value's place in `values`."""
        index = self._indices.setdefault(json.dumps(value), len(self.values))
        if index == len(self.values):
            self.values.append(value)
        return index


def page_content(results: Results, answer: Answer) -> dict[str, Any]:
    """Return the data of the page."""
    study, front = results.study, results.front
    variables = _variables_by_component(study)
    canvas, pool = Canvas(front.levels), Pool()
    numberings = number_parts(front.levels)
    most_parts = len(study["products"]) // 2
    return {
        "maxShared": front.max_shared,
        "metric": front.metric,
        "metricName": METRIC_NAMES[front.metric],
        "answer": {"point": answer.point, "free": answer.free},
        "colours": PART_COLOURS,
        "letters": [letter(part) for part in range(most_parts)],
        "components": [
            {"name": printable(component["name"]), "counted": component["counted"]}
            for component in study["components"]
        ],
        "variables": [
            _quantity(name, study["variables"]) | {"component": component}
            for name, component in variables.items()
        ],
        "attributes": [_quantity(name, study["attributes"]) for name in study["attributes"]],
        "products": [
            {
                "name": printable(product["name"]),
                "variant": printable(product["variant"] or ""),
                "targets": [
                    target_text(product["targets"][name]) if name in product["targets"] else None
                    for name in study["attributes"]
                ],
            }
            for product in study["products"]
        ],
        "points": [
            _point(point, numbering, study, front.metric)
            | {
                "products": [
                    _product(point, product, study, variables, canvas, pool)
                    for product in study["products"]
                ]
            }
            for point, numbering in zip(front.levels, numberings, strict=True)
        ],
        "pool": pool.values,
        "canvas": canvas.size,
        "traces": traces(results.history),
    }


def _quantity(name: str, units: Mapping[str, str | None]) -> dict[str, Any]:
    return {"name": printable(name), "units": printable(units[name] or "")}


def _variables_by_component(study: StudyInfo) -> dict[str, int | None]:
    """Map each variable to its component's index. Those of no component come last."""
    owners: dict[str, int | None] = {
        name: index
        for index, component in enumerate(study["components"])
        for name in component["variables"]
        if name in study["variables"]
    }
    return owners | {name: None for name in study["variables"] if name not in owners}


def _point(point: Point, numbering: Numbering, study: StudyInfo, metric: str) -> dict[str, Any]:
    products = {product["name"]: i for i, product in enumerate(study["products"])}
    components = [component["name"] for component in study["components"]]
    figures = {"Commonality index": f"{point.ci:.3f}", "Loss": percent(point.loss)}
    if point.saving is not None:
        figures["Tooling saved"] = money(point.saving)
    figures |= {
        "Mean deviation": percent(point.mean_deviation),
        "Largest deviation": percent(point.max_deviation),
        "Found by": printable(point.stage),
    }
    return {
        "shared": point.shared,
        "loss": point.loss,
        "saving": point.saving,
        "commonality": point.metrics[metric],
        "figures": list(figures.items()),
        "parts": [[numbering[name].get(product) for product in products] for name in components],
        "splits": [
            {
                "component": components.index(split["component"]),
                "part": numbering[split["component"]].get(split["products"][0], OWN),
                "into": split["into"] and [[products[p] for p in side] for side in split["into"]],
                "gain": split["gain"],
                "estimate": split["estimate"],
            }
            for split in point.splits
        ],
    }


def _product(
    point: Point,
    product: ProductInfo,
    study: StudyInfo,
    variables: Mapping[str, int | None],
    canvas: Canvas,
    pool: Pool,
) -> list[int]:
    """Return the pool's indices of the design, attributes, active constraints and drawing."""
    name = product["name"]
    design, values, misses = point.designs[name], point.attributes[name], point.deviations[name]
    components = {component["name"]: i for i, component in enumerate(study["components"])}
    attributes = [
        [number(values[a]), round(misses[a], 5) if a in misses else None] if a in values else None
        for a in study["attributes"]
    ]
    drawing = [
        pool.index([components.get(component or ""), path])
        for component, path in canvas.paths(point.drawings.get(name, []))
    ]
    active = list(map(printable, point.active[name])) if name in point.active else None
    dimensions = [number(design[v]) if v in design else None for v in variables]
    return [pool.index(value) for value in (dimensions, attributes, active, drawing)]
