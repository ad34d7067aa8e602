"""Operating conditions as a study states them: their merging, their names and their checks."""

from collections.abc import Mapping
from typing import Any

from omfamily.errors import StudyError
from omfamily.spec.checks import expect_known
from omfamily.spec.family import Condition, Product, ProductModel, Target, Variant

WORST = "worst"


def variant_of(model: ProductModel, product: Product) -> Variant:
    return model.variants.get(product.variant or next(iter(model.variants), ""), Variant())


def conditions_of(model: ProductModel, product: Product) -> dict[str, list[Condition]]:
    """Return what the model, the variant and the product say of each of its conditions."""
    merged: dict[str, list[Condition]] = {}
    for layer in (model, variant_of(model, product), product):
        for name, condition in layer.conditions.items():
            merged.setdefault(name, []).append(condition)
    return merged


def weight_of(layers: list[Condition]) -> float:
    return float(next((own.weight for own in reversed(layers) if own.weight is not None), 1.0))


def in_condition(name: str, condition: str | None) -> str:
    """Name a product, a setting, an attribute or a constraint as it is in one condition."""
    return name if condition is None else f"{name} in {condition}"


def judged_name(attribute: str, condition: str | None) -> str:
    """Name the attribute that a target with this `condition` is about."""
    return f"{WORST} {attribute}" if condition == WORST else in_condition(attribute, condition)


def design_in(design: Mapping[str, Any], condition: str | None) -> dict[str, Any]:
    """Return a design with each setting at its value in one condition."""
    return {
        name: value[condition] if isinstance(value, Mapping) else value
        for name, value in design.items()
    }


def flattened(design: Mapping[str, Any]) -> dict[str, Any]:
    """Return a design with each setting under a name for each condition."""
    return {
        in_condition(name, condition): own
        for name, value in design.items()
        for condition, own in (value if isinstance(value, Mapping) else {None: value}).items()
    }


def check_conditions(product: Product, model: ProductModel, place: str) -> None:
    """Check a product's conditions once they are merged, and the targets that name them."""
    conditions = conditions_of(model, product)
    if conditions and not any(map(weight_of, conditions.values())):
        raise StudyError(
            f"{place}: every condition has a weight of 0, so its attributes have no mean; "
            "give at least one a weight above 0"
        )
    for attribute, target in product.targets.items():
        if isinstance(target, Target) and target.condition is not None:
            here = f"{place}, target {attribute!r}"
            expect_known("condition", target.condition, [*conditions, WORST], here)
