"""Work out a point's totals again, and hold them to their limits."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from math import fsum, isclose
from typing import TYPE_CHECKING

from omfamily.gate.responses import AGREEMENT, IN_OWN_UNITS, PLAINLY_MET
from omfamily.gate.values import ROUNDING, shown
from omfamily.spec.description import StudyInfo, TotalInfo

if TYPE_CHECKING:
    from omfamily.results.front import Point

# Given a vector over the products for each input, and the study's totals: those of them that are
# the family model's outputs, or None if it fails.
RunFamilyModel = Callable[
    [Mapping[str, Sequence[float]], Mapping[str, TotalInfo]], Mapping[str, float] | None
]


def total_faults(study: StudyInfo, point: "Point", model: RunFamilyModel | None) -> Iterator[str]:
    """Without the family `model`, the point's own figures for its outputs are taken as they are."""
    totals, products = study.get("totals", {}), study["products"]
    for name in sorted(totals.keys() - point.totals.keys()):
        if totals[name]["kind"] == "output" and model is None:  # any other can be judged anew
            yield f"the result has no figure for the total {name!r}"
    made = [product.get("quantity", 1.0) for product in products]

    def vector(name: str) -> list[float]:
        return [point.attributes[product["name"]][name] for product in products]

    outputs: Mapping[str, float] | None = point.totals
    if model is not None:
        inputs = study["family_model"]["inputs"]
        outputs = model({n: made if n == "quantity" else vector(n) for n in inputs}, totals)
    if outputs is None:
        yield "the family_model fails at these designs"
        return
    for name, total in totals.items():
        if total["kind"] != "output":
            units = fsum(made) if total["kind"] == "mean" else 1.0
            terms = [n * value / units for n, value in zip(made, vector(total["of"]), strict=True)]
            true, rounding = fsum(terms), ROUNDING * fsum(map(abs, terms))
        elif name in outputs:
            true, rounding = outputs[name], AGREEMENT * max(abs(outputs[name]), IN_OWN_UNITS)
        else:
            continue
        if not isclose(said := point.totals.get(name, true), true, rel_tol=0, abs_tol=rounding):
            yield f"its total {name!r} is given as {shown(said)}, but is {shown(true)}"
        for limit, sign, side in ((total["lower"], -1, "below"), (total["upper"], 1, "above")):
            if limit is not None and sign * (true - limit) > allowed_past(limit):
                yield f"total {name!r} is {shown(true)}, {side} its limit of {shown(limit)}"


def allowed_past(limit: float) -> float:
    """Return by how much rounding may take a figure past a limit."""
    return max(min(IN_OWN_UNITS, PLAINLY_MET * abs(limit or 1.0)), ROUNDING * abs(limit))
