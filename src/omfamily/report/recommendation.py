"""Which option is recommended, given the largest miss that the reader accepts."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from omfamily.report.options import Option
from omfamily.results.front import ABSOLUTE_TIE

USUAL_LIMIT = 0.05


@dataclass(frozen=True)
class Recommendation:
    """basis: "within" if the option keeps to the limit; "unavoidable" if none does, and it passes
        the limit only where the bespoke family does too; else "closest".
    rival: of the options that would be preferred but for their misses, the one that misses least.
    """

    option: Option
    basis: Literal["within", "unavoidable", "closest"]
    rival: Option | None


def recommend(options: Sequence[Option], limit: float | None) -> Recommendation:
    """Choose the cheapest option within the limit or, without costs, that of the fewest parts."""
    allowed = float("inf") if limit is None else limit + ABSOLUTE_TIE
    basis: Literal["within", "unavoidable", "closest"] = "within"
    accepted = [option for option in options if option.point.max_deviation <= allowed]
    if not accepted:
        basis = "unavoidable"
        accepted = [option for option in options if option.avoidable_miss <= allowed]
    if not accepted:
        basis = "closest"
        least = min(option.point.max_deviation for option in options) + ABSOLUTE_TIE
        accepted = [option for option in options if option.point.max_deviation <= least]
    best = min(accepted, key=lambda option: option.rank)
    better = [option for option in options if option.rank[:2] < best.rank[:2]]
    rival = min(better, key=lambda option: option.point.max_deviation, default=None)
    return Recommendation(best, basis, rival)


def by_limit(options: Sequence[Option]) -> list[tuple[float, Recommendation]]:
    """Return each limit at which the recommendation changes, from zero upwards."""
    limits = {0.0}
    for option in options:
        limits |= {option.point.max_deviation, option.avoidable_miss}
    steps: list[tuple[float, Recommendation]] = []
    for limit in sorted(limits):
        found = recommend(options, limit)
        if not steps or found != steps[-1][1]:
            steps.append((limit, found))
    return steps
