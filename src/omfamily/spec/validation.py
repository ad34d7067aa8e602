"""Every check on a family that needs no Group. `inspection` does the rest."""

from collections.abc import Sequence

import numpy as np

from omfamily.errors import StudyError
from omfamily.spec.checks import (
    expect_known,
    names,
    number,
    numbers,
    optional_units,
)
from omfamily.spec.conditions import WORST, check_conditions, conditions_of
from omfamily.spec.family import (
    Condition,
    Constraint,
    Family,
    Product,
    ProductModel,
    Variable,
    Variant,
)
from omfamily.spec.family_checks import check_family_level
from omfamily.spec.field_types import check_types
from omfamily.spec.measures import LOSSES
from omfamily.spec.modules import check_modules
from omfamily.spec.money import check_money
from omfamily.spec.rule_checks import check_rules
from omfamily.spec.stock_checks import check_stock
from omfamily.spec.targets import check_target, states_targets

MAX_PRODUCTS = 1000
MAX_OPERATING_POINTS = 5000  # each is confirmed in a Problem of its own, of a megabyte or more


def validate(family: Family) -> None:
    """Raise a StudyError that names the place of the first fault."""
    check_types(family, Family, "the study")
    _check_model(family.model)
    _check_products(family)
    check_family_level(family)
    _check_loss(family)
    counted = _counted(family)
    check_modules(family, counted)
    check_money(family, counted)
    check_stock(family)
    check_rules(family, counted)


def _check_loss(family: Family) -> None:
    expect_known("loss", family.loss, LOSSES, "the study")
    if family.loss != "rms" and family.unit_cost is not None and not states_targets(family):
        raise StudyError(
            f"loss = {family.loss!r} is about missed targets, but this study states none, "
            "and minimises its total cost"
        )


def check_product_count(count: int) -> None:
    if count > MAX_PRODUCTS:
        raise StudyError(f"{count} products are more than the limit of {MAX_PRODUCTS}")


def check_model(model: ProductModel) -> None:
    check_types(model, ProductModel, "model")
    _check_model(model)


def _check_model(model: ProductModel) -> None:
    _check_components(model)
    names(model.attributes, "attributes")
    _check_numbers(model, model, "model")
    for name, variant in model.variants.items():
        place = f"variant {name!r}"
        for component in names(variant.without, f"{place}, without"):
            expect_known("component", component, model.components, f"{place}, without")
        _check_numbers(variant, model, place)


def check_product(product: Product, model: ProductModel) -> None:
    if not product.name.strip():
        raise StudyError("a product's name is empty")
    place = f"product {product.name!r}"
    if product.variant is not None:
        expect_known("variant", product.variant, model.variants, place)
    elif len(model.variants) > 1:
        choices = ", ".join(map(repr, model.variants))
        raise StudyError(f"{place}: no variant is given; choose from {choices}")
    for attribute, target in product.targets.items():
        if len(model.attributes):  # else it names an output
            expect_known("attribute", attribute, list(model.attributes), place)
        check_target(target, f"{place}, target {attribute!r}")
    _check_numbers(product, model, place)
    check_conditions(product, model, place)


def _check_components(model: ProductModel) -> None:
    owners: dict[str, str] = {}
    for component, variables in model.components.items():
        place = f"component {component!r}"
        if not names(variables, place):
            raise StudyError(f"{place}: it has no variables")
        for variable in variables:
            if owners.setdefault(variable, component) != component:
                raise StudyError(
                    f"{place}: variable {variable!r} is also in component {owners[variable]!r}"
                )
    if not owners:
        raise StudyError("components: name at least one component and its variables")


def _check_numbers(
    owner: ProductModel | Variant | Product, model: ProductModel, place: str
) -> None:
    """Check the variables, conditions and other numbers that each of the three can give."""
    for name, variable in owner.variables.items():
        here = f"{place}, variable {name!r}"
        _check_limits(variable, ("lower", "start", "upper"), here)
    designed = {*model.variables, *owner.variables}.union(*model.components.values())
    _check_given(owner, designed, place)
    for name, condition in owner.conditions.items():
        here = f"{place}, condition {name!r}"
        if not name.strip():
            raise StudyError(f"{place}: a condition's name is empty")
        if name == WORST:
            raise StudyError(f"{here}: targets use that word for the worst condition; rename it")
        if condition.weight is not None and number(condition.weight, f"{here}, weight") < 0:
            raise StudyError(f"{here}, weight: must be zero or above, not {condition.weight:g}")
        _check_given(condition, designed, here)


def _check_given(
    owner: ProductModel | Variant | Product | Condition, designed: set[str], place: str
) -> None:
    for name, constraint in owner.constraints.items():
        here = f"{place}, constraint {name!r}"
        given = _check_limits(constraint, ("lower", "equals", "upper"), here)
        if "equals" in given and len(given) > 1:
            raise StudyError(f"{here}: give either equals, or lower and upper")
    for name, value in owner.guesses.items():
        numbers(value, f"{place}, guess {name!r}")
    for name, value in owner.parameters.items():
        here = f"{place}, parameter {name!r}"
        items = value if isinstance(value, list | tuple) and value else [value]
        if not all(isinstance(item, str | bool | np.bool_) for item in items):  # a discrete input's
            numbers(value, here)
        if name in designed:
            raise StudyError(f"{here}: it is a design variable; to fix it, give it equal bounds")


def _check_limits(
    limits: Variable | Constraint, fields: Sequence[str], place: str
) -> dict[str, np.ndarray]:
    optional_units(limits.units, place)
    given = {
        field: numbers(getattr(limits, field), f"{place}, {field}")
        for field in fields
        if getattr(limits, field) is not None
    }
    if len({array.size for array in given.values()} - {1}) > 1:
        sizes = ", ".join(f"{field} has {array.size}" for field, array in given.items())
        raise StudyError(f"{place}: the numbers of entries differ: {sizes}")
    for low, high in (("lower", "upper"), ("lower", "start"), ("start", "upper")):
        if low in given and high in given:
            lows, highs = np.broadcast_arrays(given[low].ravel(), given[high].ravel())
            for i in np.flatnonzero(lows > highs)[:1]:
                raise StudyError(f"{place}: {low} {lows[i]:g} is above {high} {highs[i]:g}")
    return given


def _check_products(family: Family) -> None:
    products = list(family.products)
    if not products:
        raise StudyError("the family has no products")
    check_product_count(len(products))
    positions: dict[str, int] = {}
    for position, product in enumerate(products, start=1):
        check_product(product, family.model)
        first = positions.setdefault(product.name, position)
        if first != position:
            raise StudyError(
                f"duplicate name {product.name!r}: products {first} and {position} both have it"
            )
    points = sum(len(conditions_of(family.model, product)) or 1 for product in products)
    if points > MAX_OPERATING_POINTS:
        raise StudyError(
            f"the products have {points:,} conditions in all; the limit is {MAX_OPERATING_POINTS:,}"
        )


def _counted(family: Family) -> list[str]:
    counted = list(family.model.components)
    for choice in (family.model.counted, family.counted):
        if choice is not None:
            counted = names(choice, "counted")
            for component in counted:
                expect_known("component", component, family.model.components, "counted")
    if not counted:
        raise StudyError("counted: name at least one component")
    return counted
