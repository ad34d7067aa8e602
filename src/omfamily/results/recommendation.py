"""Which option is recommended, given the largest miss that the reader accepts."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from omfamily.results.front import ABSOLUTE_TIE
from omfamily.results.options import Miss, Option
from omfamily.spec.description import StudyInfo

USUAL_LIMIT = 0.05
SLACK = 0.01  # what sharing may add to a worst miss that is there even with nothing shared

Basis = Literal["within", "unavoidable", "closest"]


@dataclass(frozen=True)
class Recommendation:
    """basis: "within" if the option keeps to the limit. If none does, "unavoidable" where the
        bespoke family passes it too and this option is little worse, and else "closest".
    by_cost: whether it was chosen for its cost, and not for its few parts.
    rival: of the options that would be preferred but for their misses, the one that misses least.
    obstacle: the miss that rules the rival out.
    contenders: the options among which cost alone decided, with the one chosen.
    """

    option: Option
    basis: Basis
    by_cost: bool
    rival: Option | None
    obstacle: Miss | None
    contenders: list[Option]


def usual_limit(study: StudyInfo) -> float | None:
    """Return the limit that holds until the reader sets one. Where money decides there is none."""
    return None if study.get("minimises_cost") or "market" in study else USUAL_LIMIT


def recommend(options: Sequence[Option], limit: float | None) -> Recommendation:
    """Choose the cheapest option within the limit or, without costs, that of the fewest parts.

    In a market the cheapest is the most profitable: see `Option.cost`.
    """
    allowed = float("inf") if limit is None else limit + ABSOLUTE_TIE
    unavoidable = _bespoke_miss(options)
    basis: Basis = "within"
    accepted = [option for option in options if option.given_up <= allowed]
    if not accepted and unavoidable > allowed:
        basis = "unavoidable"
        accepted = [
            option for option in _near_bespoke(options) if option.most_worsened[0] <= allowed
        ]
    if not accepted:
        basis = "closest"
        least = min(option.given_up for option in options) + ABSOLUTE_TIE
        accepted = [option for option in options if option.given_up <= least]
    first = options[0]
    by_cost = first.point.total_cost is not None or first.point.saving is not None
    # Where sharing can only cost money, a limit is what the reader would pay for fewer parts.
    by_cost &= limit is None or not first.sharing_only_costs

    def merit(option: Option) -> tuple[float, float]:
        return (option.cost, option.parts) if by_cost else (option.parts, option.cost)

    best = min(accepted, key=lambda option: (merit(option), option.point.loss))
    better = [option for option in options if merit(option) < merit(best)]
    rival = min(better, key=lambda option: option.given_up, default=None)
    obstacle = rival.worst if rival and rival.best_loss is None else None
    if rival and basis == "unavoidable" and _near_bespoke([rival]):
        obstacle = rival.most_worsened[1]
    contenders = [option for option in accepted if by_cost or option.parts == best.parts]
    return Recommendation(best, basis, by_cost, rival, obstacle, contenders)


def by_limit(options: Sequence[Option]) -> list[tuple[float, Recommendation]]:
    """Return each limit at which the recommendation changes, from zero upwards."""
    limits = {0.0, _bespoke_miss(options), *(option.given_up for option in options)}
    limits |= {option.most_worsened[0] for option in _near_bespoke(options)}
    steps: list[tuple[float, Recommendation]] = []
    for limit in sorted(limits):
        found = recommend(options, limit)
        if not steps or found != steps[-1][1]:
            steps.append((limit, found))
    return steps


def _bespoke_miss(options: Sequence[Option]) -> float:
    first = options[0]
    return first.bespoke.max_deviation if first.bespoke and first.best_loss is None else 0.0


def _near_bespoke(options: Sequence[Option]) -> list[Option]:
    ceiling = _bespoke_miss(options) + SLACK
    return [option for option in options if option.given_up <= ceiling]
