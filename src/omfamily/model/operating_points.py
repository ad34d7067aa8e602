"""Lay out each product in each of its conditions, as a family in which each is one product.

All that runs a model sees these operating points, and needs to know nothing of conditions.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from omfamily.errors import StudyError
from omfamily.model.aims import Targets
from omfamily.model.layout import Layout
from omfamily.model.limits import fill_constraints
from omfamily.model.parameters import fill_parameters
from omfamily.model.wiring import Wirer
from omfamily.spec.conditions import conditions_of, in_condition, weight_of
from omfamily.spec.description import ConditionInfo, ProductInfo
from omfamily.spec.family import Condition


class OperatingPoint(NamedTuple):
    """A product with no conditions has one, whose `condition` is None."""

    product: int
    condition: str | None
    described: ConditionInfo


def operating_points(
    layout: Layout, wirer: Wirer, per_condition: np.ndarray
) -> tuple[Layout, list[OperatingPoint]]:
    """Return their layout, and what each of its rows is. `layout` leaves the conditions out."""
    family = layout.family
    stated: list[tuple[int, str | None, list[Condition]]] = []
    for i, product in enumerate(family.products):
        conditions = conditions_of(family.model, product)
        stated += [(i, name, layers) for name, layers in conditions.items()] or [(i, None, [])]
    owner = np.array([i for i, *_ in stated])
    tables = ("wiring_of", "present", "lower", "upper", "start", "parameters")
    tables += ("constraint_lower", "constraint_upper")  # type: ignore[assignment]
    repeated: dict[str, Any] = {name: getattr(layout, name)[owner] for name in tables}
    stock = replace(layout.stock, table_of=layout.stock.table_of[owner], adoptions=[])
    operating = replace(layout, **repeated, stock=stock)
    points, products = [], []
    for row, (i, condition, layers) in enumerate(stated):
        products.append(own := _fill(operating, row, wirer, i, condition, layers))
        _start_at_guesses(operating, row, wirer, layers, per_condition[i])
        varied = {wirer.array_of(name) for layer in layers for name in layer.parameters}
        parameters = {name: value for name, value in own["parameters"].items() if name in varied}
        described: ConditionInfo = {
            "weight": weight_of(layers),
            "parameters": parameters,
            "constraints": own["constraints"],
        }
        points.append(OperatingPoint(i, condition, described))
    study = layout.study | {"products": products}
    return replace(operating, study=study, targets=Targets.of(study)), points


def _fill(
    operating: Layout, row: int, wirer: Wirer, i: int, condition: str | None, own: list[Condition]
) -> ProductInfo:
    """A condition's numbers win over all that is stated for no condition."""
    product, specimen = wirer.family.products[i], wirer.specimens[wirer.variants[i]]
    who, wiring = f"product {product.name!r}, condition {condition!r}", wirer.wiring(i)
    if condition is not None and condition in product.conditions:
        wirer.refuse_absent(i, product.conditions[condition], who)
    for name in (name for layer in own for name in layer.parameters):
        if wirer.is_in_a_variable(name):
            raise StudyError(
                f"{who}, parameter {name!r}: a condition cannot set entries of the design variable "
                f"{wirer.array_of(name)!r}; give the model a separate input for them"
            )
    layers = [wirer.family.model, specimen.variant, product, *own]
    limits = operating.constraint_lower[row], operating.constraint_upper[row]
    return operating.study["products"][i] | {
        "name": in_condition(product.name, condition),
        "parameters": fill_parameters(operating.parameters[row], layers, wirer, wiring, who),
        "constraints": fill_constraints(limits, layers, wirer, specimen, wiring, who),
    }


def _start_at_guesses(
    operating: Layout, row: int, wirer: Wirer, layers: list[Condition], is_setting: np.ndarray
) -> None:
    """A condition's guess for one of its own settings is that setting's start."""
    wiring, stock, start = operating.wiring(row), operating.stock, operating.start[row]
    is_free = is_setting.copy()
    for group, columns in enumerate(stock.groups):
        is_free[columns] &= stock.sizes(row, group) is None
    named = [name for layer in layers for name in layer.guesses]
    for name, guess in wiring.guesses.items():
        entries = [k for _, at in wirer.naming(name, guess, named) for k in at]
        for link in wiring.variables.values():
            if entries and link.port.source == guess.port.source:
                value = np.ravel(guess.to_port(operating.parameters[row]))[entries]
                at = link.columns[entries]
                value = link.converted(value).clip(
                    operating.lower[row, at], operating.upper[row, at]
                )
                start[at] = np.where(is_free[at], value, start[at])
