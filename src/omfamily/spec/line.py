"""A line is the products that are offered in a market. This reads one off a study."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from omfamily.spec.description import StudyInfo
from omfamily.spec.market import PRICE, MarketInfo, has_text_levels

IN_WORDS = {True: ("true", "yes", "with", "1"), False: ("false", "no", "without", "0")}
Values = dict[str, dict[str, Any]]  # by product, then by surveyed attribute and "price"


def surveyed_values(
    study: StudyInfo,
    designs: Mapping[str, Mapping[str, Any]],
    attributes: Mapping[str, Mapping[str, float]],
    prices: Mapping[str, float],
) -> Values:
    """Return what the buyers see of each product that has a price."""
    found = {}
    for product in study["products"]:
        if (name := product["name"]) in prices:
            known = {**designs[name], **attributes[name], **product["offer"]["levels"]}
            known[PRICE] = prices[name]
            found[name] = {
                own: as_level(known[own], levels)
                for own, levels in study["market"]["levels"].items()
            }
    return found


def as_level(value: Any, levels: Sequence[Any]) -> Any:
    """Return an input's value as a survey has it. That writes true and false in words."""
    if not isinstance(value, bool):
        return value
    words = (own for own in levels if str(own).casefold() in IN_WORDS[value])
    return next(words, float(value))


def as_arrays(market: MarketInfo, values: Values) -> dict[str, np.ndarray]:
    """Return the values as `Demand` takes them: by attribute, with a text level as its position."""
    return {
        name: np.array(
            [levels.index(own[name]) if is_text else own[name] for own in values.values()], float
        )
        for name, levels in market["levels"].items()
        for is_text in [has_text_levels(market, name)]
    }


def as_offered(study: StudyInfo, sales: Mapping[str, float]) -> StudyInfo:
    """Return the study of just these products, with their sales as their quantities."""
    products = [
        own | {"quantity": sales[own["name"]]} for own in study["products"] if own["name"] in sales
    ]
    rules = [
        rule | {"products": [name for name in rule["products"] if name in sales]}
        if "products" in rule
        else rule
        for rule in study["rules"]
    ]
    return study | {"products": products, "rules": rules}


def greatest_revenue(study: StudyInfo) -> float:
    """Return what all buyers would pay at the highest price. The loss is minus profit over this."""
    return study["market"]["size"] * study["market"]["levels"][PRICE][-1]
