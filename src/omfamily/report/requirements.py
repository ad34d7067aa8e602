"""What the study asks of each product, in words."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from omfamily.results.wording import money, number, printable, target_text, units_text
from omfamily.spec.description import OBJECTIVES, OfferInfo, ProductInfo, StudyInfo, TargetInfo

LONGEST_VALUE = 120  # characters; a parameter can be a whole table


class Requirement(NamedTuple):
    """condition: None for what is asked of the product as a whole.
    given: the inputs that the study fixes, such as "lift 20 m".
    """

    product: str
    condition: str | None
    given: list[str]
    aims: list[str]


def requirements(study: StudyInfo, product: ProductInfo) -> list[Requirement]:
    """Return the product's own, and then those of each condition. Its limits are in `margins`."""
    name, variant = product["name"], product["variant"]
    given = _stated({"variant": variant} if variant else {})
    conditions = {key: own["parameters"] for key, own in product.get("conditions", {}).items()}
    in_force = {  # a value that every condition replaces is only the model's default
        key: value
        for key, value in product.get("parameters", {}).items()
        if not conditions or any(key not in own for own in conditions.values())
    }
    units = study.get("parameter_units", {})
    given += _stated(product.get("options", {})) + _stated(in_force, units)
    aims = [_aim(a, target, study["attributes"][a]) for a, target in product["targets"].items()]
    if "offer" in product:
        aims += offer_terms(product["offer"], study.get("currency"))
    return [
        Requirement(name, None, given, aims),
        *(Requirement(name, key, _stated(own, units), []) for key, own in conditions.items()),
    ]


def offer_terms(offer: OfferInfo, currency: str | None) -> list[str]:
    """Say how a product may be sold."""
    prices = dict.fromkeys(money(offer["price"][end], currency) for end in ("lower", "upper"))
    costs = {"launch cost": offer["launch_cost"], "unit cost": offer.get("unit_cost")}
    return [
        "optional" if offer["optional"] else "always offered",
        f"price {' to '.join(prices)}",
        *(f"{name} {money(cost, currency)}" for name, cost in costs.items() if cost),
    ]


def _stated(values: Mapping[str, Any], units: Mapping[str, str] | None = None) -> list[str]:
    return [
        f"{printable(name)} {_written(value)} {units_text((units or {}).get(name))}".rstrip()
        for name, value in values.items()
    ]


def _written(value: Any) -> str:
    try:
        text = number(value, digits=7)
    except TypeError:  # a Group's option can be any JSON value
        text = printable(value)
    return text if len(text) <= LONGEST_VALUE else f"{text[: LONGEST_VALUE - 1]}…"


def _aim(attribute: str, target: TargetInfo, units: str | None) -> str:
    if target["kind"] in OBJECTIVES:
        return f"{'least' if target['kind'] == 'minimize' else 'most'} {printable(attribute)}"
    return f"{printable(attribute)} {target_text(target)} {units_text(units)}".strip()
