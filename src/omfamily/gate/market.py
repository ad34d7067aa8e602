"""Hold a line to its market: which products it offers, their prices and values, and their sales."""

from collections.abc import Iterator, Mapping
from math import isclose
from typing import TYPE_CHECKING

from omfamily.gate.totals import allowed_past
from omfamily.gate.values import ROUNDING, shown
from omfamily.spec.description import StudyInfo
from omfamily.spec.line import Values

if TYPE_CHECKING:
    from omfamily.results.front import Point


def line_strays(study: StudyInfo, point: "Point") -> Iterator[str]:
    """Say where the products offered are not those of a line of this study."""
    offers = {product["name"]: product["offer"] for product in study["products"]}
    if not point.prices:
        yield "it offers no product at a price"
    for name in sorted(point.prices.keys() - offers.keys()):
        yield f"only one of the study and the result has the product {name!r}"
    for name, offer in offers.items():
        if not offer["optional"] and name not in point.prices:
            yield f"it leaves out {name!r}, which is not optional"


def survey_faults(study: StudyInfo, values: Values) -> Iterator[str]:
    for product in study["products"]:
        name, price = product["name"], product["offer"]["price"]
        for attribute, value in values[name].items():
            levels = study["market"]["levels"][attribute]
            what = f"{name!r}: {attribute!r} is {shown(value)}"
            if isinstance(levels[0], str) or isinstance(value, str):
                yield from [f"{what}, which is no surveyed level"] * (value not in levels)
                continue
            lower, upper = price.values() if attribute == "price" else (levels[0], levels[-1])
            if not lower - allowed_past(lower) <= value <= upper + allowed_past(upper):
                yield f"{what}, outside its range of {shown(lower)} to {shown(upper)}"


def sales_faults(study: StudyInfo, point: "Point", sales: Mapping[str, float]) -> Iterator[str]:
    least = ROUNDING**2 * study["market"]["size"]
    for name in sales.keys() | point.sales.keys():
        said, true = point.sales.get(name, float("nan")), sales.get(name, float("nan"))
        if not isclose(said, true, rel_tol=ROUNDING, abs_tol=least):
            yield f"{name!r}: its sales are given as {shown(said)}, but are {shown(true)}"
