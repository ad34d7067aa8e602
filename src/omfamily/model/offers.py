"""Hold the products' models to a market's survey, and describe how each product may be sold."""

from typing import Any

from omfamily.errors import StudyError
from omfamily.model.wiring import Wirer
from omfamily.spec.description import OfferInfo, ProductInfo
from omfamily.spec.family_checks import price_range
from omfamily.spec.line import as_level
from omfamily.spec.market import MarketInfo, has_text_levels


def describe_offer(wirer: Wirer, i: int, described: ProductInfo, market: MarketInfo) -> OfferInfo:
    family, product = wirer.family, wirer.family.products[i]
    place = f"product {product.name!r}"
    if product.optional and not described["components"]:
        raise StudyError(f"{place}: it has no component, so it cannot be optional")
    for name in wirer.family_inputs.attributes:
        if name in market["levels"] and has_text_levels(market, name):
            raise StudyError(
                f"market, utilities, {name!r}: its levels are text, such as "
                f"{market['levels'][name][0]!r}, which only a discrete input of the model can take"
            )
    lower, upper = price_range(product, market)
    offer: OfferInfo = {
        "optional": bool(product.optional),
        "launch_cost": float(product.launch_cost),
        "price": {"lower": float(lower), "upper": float(upper)},
        "levels": {},
    }
    for name in wirer.family_inputs.discrete:
        values = _discrete_values(wirer, i, described, name)
        for value in (value for value in values if not _is_surveyed(value, market, name)):
            raise StudyError(
                f"{place}: {name!r} can be {value!r}, which is outside the surveyed levels, "
                f"{', '.join(map(repr, market['levels'][name]))}"
            )
        if name not in described["variables"]:
            offer["levels"][name] = values[0]
    if family.cost_output is None:
        offer["unit_cost"] = float(family.unit_cost or 0)
    return offer


def _discrete_values(wirer: Wirer, i: int, described: ProductInfo, name: str) -> list[Any]:
    """List the values that a discrete input can have in a product; of a range, the two ends."""
    place = f"product {described['name']!r}"
    if (match := wirer.specimens[wirer.variants[i]].find(name)) is None:
        raise StudyError(
            f"{place}: its variant {wirer.variants[i]!r} has no {name!r}, "
            "which the market's utilities must have of every product"
        )
    product = wirer.family.products[i]
    layers = (wirer.family.model, wirer.specimens[wirer.variants[i]].variant, product)
    if any(name in own.parameters for layer in layers for own in layer.conditions.values()) or any(
        name in layer.variables and layer.variables[name].per_condition for layer in layers
    ):
        raise StudyError(f"{place}: {name!r} is surveyed, so it cannot differ by condition")
    if (variable := described["variables"].get(name)) is None:
        return [described["parameters"].get(name, match.port.default)]
    if "values" in variable:
        return list(variable["values"])
    choices = wirer.wiring(i).variables[name].choices
    if choices is None or variable["lower"] == variable["upper"]:
        return [variable["lower"], variable["upper"]]
    return list(choices)


def _is_surveyed(value: Any, market: MarketInfo, name: str) -> bool:
    value = as_level(value, levels := market["levels"][name])
    if has_text_levels(market, name):
        return value in levels
    return isinstance(value, int | float) and levels[0] <= value <= levels[-1]
