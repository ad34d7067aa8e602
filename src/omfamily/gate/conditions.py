"""Combine a product's runs in its conditions again, from the weights and targets as stated."""

from collections.abc import Iterator, Mapping
from math import fsum, isclose
from typing import Any

from omfamily.gate.values import ROUNDING
from omfamily.spec.conditions import WORST, design_in, in_condition
from omfamily.spec.description import ProductInfo, TargetInfo

TIE = 1e-6  # of a scale: two conditions that miss by so nearly the same are both the worst


def operating_points(
    product: ProductInfo, design: Mapping[str, Any]
) -> Iterator[tuple[str | None, ProductInfo, dict[str, Any]]]:
    """Yield each condition, with the product and its design as they are in it; or only None."""
    if "conditions" not in product:
        yield None, product, dict(design)
    for condition, own in product.get("conditions", {}).items():
        name = in_condition(product["name"], condition)
        there = product | {"name": name, "constraints": own["constraints"]}
        yield condition, there, design_in(design, condition)


def combined(
    product: ProductInfo, found: Mapping[Any, Mapping[str, float]], said: Mapping[str, float]
) -> dict[str, float]:
    """Return the attributes from those `found` by condition. `said` only settles ties."""
    weights = {name: own["weight"] for name, own in product["conditions"].items()}
    most = max(weights.values())
    whole = fsum(weight / most for weight in weights.values())
    attributes = {
        name: fsum(weights[c] / most * own[name] for c, own in found.items()) / whole
        for name in next(iter(found.values()))
    }
    for name, target in product["targets"].items():
        if target.get("condition") == WORST:
            values = [own[target["attribute"]] for own in found.values()]
            worst = max(_badness(value, target) for value in values)
            tied = (
                v
                for v in values
                if isclose(_badness(v, target), worst, rel_tol=ROUNDING, abs_tol=TIE)
            )
            attributes[name] = min(tied, key=lambda value: abs(value - said[name]))
        elif "condition" in target:
            attributes[name] = found[target["condition"]][target["attribute"]]
    return attributes


def _badness(value: float, target: TargetInfo) -> float:
    """Return the miss or, where the target is met, how near it is to being missed."""
    kind, aim, scale = target["kind"], target["value"], target["scale"]
    high = (value - target.get("upper", aim)) / target.get("upper_scale", scale)
    low = (aim - value) / scale
    if kind in ("at_most", "minimize"):
        return high
    return low if kind in ("at_least", "maximize") else max(high, low)
