"""What a family costs: its units, with any economies of scale, and its tooling."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from omfamily.errors import StudyError
from omfamily.spec.checks import expect_known, number, positive
from omfamily.spec.description import StudyInfo
from omfamily.spec.family import Family
from omfamily.spec.modules import kind_of
from omfamily.spec.slots import Slots

LONGEST_CURRENCY = 12  # it stands beside every amount
NEXT_TO_NONE = 1e-30  # added to the units, so that a product which sells nothing has a finite cost


def check_money(family: Family, counted: Sequence[str]) -> None:
    for product in family.products:
        positive(product.quantity, f"product {product.name!r}, quantity")
    _check_tooling(family, counted)
    if family.currency is not None and not 0 < len(family.currency.strip()) <= LONGEST_CURRENCY:
        raise StudyError(
            f'currency: give a code or a sign of up to {LONGEST_CURRENCY} characters, such as "EUR"'
        )
    for component, learning in family.learning.items():
        place = f"learning, {component!r}"
        expect_known("component", component, family.model.components, "learning")
        if family.unit_cost is None:
            raise StudyError(f"{place}: it lowers the unit cost, but the study names no unit_cost")
        if not 0.5 < number(learning.rate, f"{place}, rate") <= 1:
            raise StudyError(
                f"{place}: the rate is what is left of the cost when the units double, "
                f"above 0.5 and at most 1, such as 0.9; not {learning.rate:g}"
            )
        positive(learning.units, f"{place}, units")


def _check_tooling(family: Family, counted: Sequence[str]) -> None:
    for name, cost in family.costs.items():
        expect_known("component", name, [*family.model.components, *family.modules], "costs")
        if (module := kind_of(family, name)) != name:
            raise StudyError(f"costs, {name!r}: give one cost for its module, {module!r}")
        if number(cost, f"costs, {name!r}") < 0:
            raise StudyError(f"costs, {name!r}: must not be negative, but is {cost:g}")
    if not family.costs:
        return
    kinds = dict.fromkeys(kind_of(family, component) for component in counted)
    if missing := [kind for kind in kinds if kind not in family.costs]:
        raise StudyError(
            f"costs: none is given for {', '.join(map(repr, missing))}; "
            "give one for every counted component, or for none"
        )
    if not any(family.costs[kind] for kind in kinds):
        raise StudyError("costs: all are zero, so sharing would save nothing")


def quantities(study: StudyInfo) -> np.ndarray:
    return np.array([product.get("quantity", 1.0) for product in study["products"]])


def unit_weights(kind: str, made: np.ndarray) -> np.ndarray:
    """Return each product's weight in a "sum" or a "mean" over all units."""
    return made / made.sum() if kind == "mean" else made


def tooling_cost(slots: Slots, labels: np.ndarray) -> float:
    """Return the cost of tooling a platform's distinct parts."""
    return float((labels == np.arange(labels.shape[1])).sum(axis=1) @ slots.costs)


def cost_left(learning: Mapping[str, Any], units: np.ndarray) -> np.ndarray:
    """Return the share of a part's stated cost that it has when so many units use it."""
    return (units / learning["units"] + NEXT_TO_NONE) ** np.log2(learning["rate"])


def cost_factors(study: StudyInfo, slots: Slots, labels: np.ndarray) -> dict[str, np.ndarray]:
    """Return, by attribute, what each product's unit cost is the weighted sum of.

    That is the model's unit cost, less what each part saves by the units that use it.
    """
    made = quantities(study)[slots.product]
    factors = {study["unit_cost"]: np.ones(len(slots.products))}
    for component in study["components"]:
        if learning := component.get("learning"):
            k, own = slots.of(component["name"])
            units = np.bincount(labels[k] + 1, made)[labels[k, own] + 1]
            saved = 1 - cost_left(learning, units)
            factors[learning["cost"]] = factors.get(learning["cost"], 0) - saved * slots.has[k, own]
    return factors


def unit_costs(
    study: StudyInfo, slots: Slots, labels: np.ndarray, attributes: Mapping[str, Mapping[str, Any]]
) -> np.ndarray:
    """Return what one unit of each product costs on this platform."""
    if "unit_cost" not in study:
        return np.array([product["offer"]["unit_cost"] for product in study["products"]])
    terms = [
        factor * [attributes[product].get(name, 0.0) for product in slots.products]
        for name, factor in cost_factors(study, slots, labels).items()
    ]
    return np.sum(terms, axis=0)


def least_costs(study: StudyInfo) -> np.ndarray:
    """Return each product's least unit cost alone, in a study that minimises cost; 0 if unknown."""
    name = study["unit_cost"]
    return np.array([product["targets"][name]["value"] or 0.0 for product in study["products"]])


def cost_scales(study: StudyInfo) -> np.ndarray:
    """Return each product's part of the extra cost that is a loss of 100%.

    That is what its units cost at the least, or one for each unit if the least of all is zero.
    """
    made = quantities(study)
    return made * np.abs(least) if (least := least_costs(study)).any() else made
