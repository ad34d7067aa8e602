"""The one check that stands between a solver's proposal and a user.

It reads the study as plain data and a point as the user gets it, and works every figure out again
by plain arithmetic. That repeats equations on purpose: a fault in the solvers' must not recur here.
"""

from typing import TYPE_CHECKING

from omfamily.gate.claims import beaten_alone, false_proofs, true_best_alone
from omfamily.gate.demand import sales
from omfamily.gate.designs import design_faults, size_faults
from omfamily.gate.figures import figure_faults
from omfamily.gate.market import line_strays, sales_faults, survey_faults
from omfamily.gate.responses import Measure, Noise, measured, response_faults
from omfamily.gate.sharing import parts_by_value, platform_faults, rule_faults
from omfamily.gate.totals import RunFamilyModel, total_faults
from omfamily.spec.description import StudyInfo
from omfamily.spec.line import as_offered, surveyed_values

if TYPE_CHECKING:
    from omfamily.results.front import Point

__all__ = [
    "Measure",
    "Noise",
    "beaten_alone",
    "false_proofs",
    "faults",
    "measured",
    "response_faults",
    "total_faults",
    "true_best_alone",
]


def faults(
    study: StudyInfo,
    point: "Point",
    measure: Measure | None = None,
    noise: Noise | None = None,
    *,
    bespoke: bool = False,
    family_model: RunFamilyModel | None = None,
) -> list[str]:
    """Return a line for each thing about a point that does not stand.

    measure: runs the model. Without it the point's attributes are taken as they are.
    bespoke: the point is each product's own best, to which no rule on sharing applies.
    family_model: runs the study's. Without it the point's figures from it are taken as they are.
    """
    if "market" in study:  # all else is judged of the products offered, which are made as they sell
        if strays := list(line_strays(study, point)):
            return strays
        study = as_offered(study, dict.fromkeys(point.prices, 0.0))
    if strays := _strays(study, point) or list(size_faults(study, point.designs)):
        return strays
    found = list(design_faults(study, point.designs))
    if measure is not None:
        found += response_faults(study, point, measure, noise)
    if "market" in study:
        values = surveyed_values(study, point.designs, point.attributes, point.prices)
        if outside := list(survey_faults(study, values)):
            return found + outside
        study = as_offered(study, sold := sales(study["market"], values))
        found += sales_faults(study, point, sold)
    found += total_faults(study, point, family_model)
    if not bespoke:
        parts = parts_by_value(study, point.designs)
        found += platform_faults(study, point, parts)
        found += rule_faults(study, point.designs, parts)
        found += figure_faults(study, point, parts)
    return found


def _strays(study: StudyInfo, point: "Point") -> list[str]:
    """Say where a point is not of this study at all, so that nothing else can be judged."""
    products = {product["name"]: product for product in study["products"]}
    if odd := sorted(products.keys() ^ point.designs.keys() | products.keys() - point.attributes):
        return [f"only one of the study and the result has the product {name!r}" for name in odd]
    return [
        f"only one of the study and the result has {name!r} for {product!r}"
        for product, own in products.items()
        for name in sorted(
            own["variables"].keys() ^ point.designs[product].keys()
            | set(own["attributes"]) - point.attributes[product].keys()
        )
    ]
