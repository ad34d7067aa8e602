"""Find the claims that the points themselves disprove."""

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

from omfamily.gate.figures import deviation
from omfamily.gate.values import ROUNDING
from omfamily.spec.description import StudyInfo

if TYPE_CHECKING:
    from omfamily.results.front import Point

UNRESOLVED = 1e-6  # of an objective's scale: local solves of one optimum differ by less
OBJECTIVES = {"minimize": 1, "maximize": -1}


def true_best_alone(study: StudyInfo, points: Iterable["Point"]) -> dict[str, dict[str, float]]:
    """Return, by product and objective, the best values among those that beat a best alone."""
    kinds = {product["name"]: product["targets"] for product in study["products"]}
    best: dict[str, dict[str, float]] = {}
    for product, name, value in (found for point in points for found in beaten_alone(study, point)):
        better = min if kinds[product][name]["kind"] == "minimize" else max
        best[product][name] = better(value, best.setdefault(product, {}).get(name, value))
    return best


def beaten_alone(study: StudyInfo, point: "Point") -> Iterator[tuple[str, str, float]]:
    """Yield the product, objective and value wherever a point beats what was called the best alone.

    That makes a loss negative, or too small. A design that gives up a target for it does not count.
    """
    learns = any("learning" in component for component in study["components"])
    if learns and study.get("minimises_cost"):
        return  # economies of scale make sharing cheaper than any product alone
    for product in (own for own in study["products"] if own["targets"]):
        values, targets = point.attributes[product["name"]], product["targets"]
        others = (name for name, target in targets.items() if target["kind"] not in OBJECTIVES)
        if any(abs(deviation(values[name], targets[name])) > UNRESOLVED for name in others):
            continue
        for name, target in targets.items():
            gain = OBJECTIVES.get(target["kind"], 0) * (target["value"] - values[name])
            if gain > UNRESOLVED * target["scale"]:
                yield product["name"], name, values[name]


def false_proofs(
    points: Sequence["Point"], rivals: Sequence["Point"], metric: str
) -> Iterator[tuple[int, str]]:
    """Yield the position of each point whose gap some rival disproves, and how."""
    for position, point in enumerate(points):
        if point.gap is None:
            continue
        # A gap bounds the total cost where that is minimised, and otherwise the loss.
        for rival in rivals:
            pairs = [(point.loss, rival.loss)]
            if point.total_cost is not None and point.tooling_cost is not None:
                units = (rival.total_cost or 0.0) - (rival.tooling_cost or 0.0)
                pairs += [(point.total_cost, units + point.tooling_cost)] * bool(point.gap)
            if rival.metrics[metric] >= point.metrics[metric] and all(
                theirs < own - (point.gap + ROUNDING) * abs(own) for own, theirs in pairs
            ):
                yield (
                    position,
                    f"it is said to be within {point.gap:.3g} of the optimum, but a family that "
                    f"shares as much has a loss of {rival.loss:.7g} for its {point.loss:.7g}",
                )
                break
