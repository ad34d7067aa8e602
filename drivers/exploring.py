"""One step of the search: screen neighbours on the linearised model, and solve the best."""

from dataclasses import dataclass

import numpy as np

from omfamily.drivers.archive import X, Yardstick, fingerprint
from omfamily.drivers.fixed_platform import PRICE, RADIUS, Solution, Solving, solve
from omfamily.drivers.moves import Moves
from omfamily.drivers.qp import LocalModel
from omfamily.drivers.space import Space
from omfamily.drivers.unknowns import Unknowns
from omfamily.drivers.worth import Worth

SCREENED = X("SCREENED", 12)
DAMPING = X("SDAMP", 1e-3)  # a long step is a doubtful prediction
PASSABLE = X("PASSABLE", 1e-3)


@dataclass(frozen=True)
class Brief:
    """All that one step knows of the search. `bars` gives the gap to beat at each level to try."""

    parent: Solution
    mate: np.ndarray
    bars: dict[int, float]
    yardstick: Yardstick
    known: tuple[frozenset[int], ...]
    tries: int
    seed: tuple[int, ...]


@dataclass(frozen=True)
class Finding:
    """`labels` is the platform that was tried, if any; `solution` is None if it was given up."""

    screened: list[int]
    labels: np.ndarray | None = None
    solution: Solution | None = None
    how: str = ""


def explore(space: Space, worth: Worth, brief: Brief) -> Solving[Finding]:
    rng, parent, yardstick = np.random.default_rng(brief.seed), brief.parent, brief.yardstick
    moves, levels = Moves(space, parent, brief.mate, rng), list(brief.bars)
    model = LocalModel(space, parent.point, parent.convex + DAMPING * np.eye(space.width))
    seen, hopeless, best = {fingerprint(parent.labels)}, [], None
    screened = int(np.clip(20 * SCREENED // space.size, 3, SCREENED))
    for _ in range(3 * screened):
        level = levels[int(rng.random() * len(levels))]
        boldness = int(rng.geometric(X("BOLD", 0.6))) - (level != space.rules.shares(parent.labels))
        all_or_none = worth.metric == "all-or-none"
        labels = moves.toggle(boldness) if all_or_none else moves.propose(level, boldness)
        if labels is None:
            continue
        mark = fingerprint(labels)
        if mark in seen or any(mark in marks for marks in brief.known):
            continue
        seen.add(mark)
        unknowns = Unknowns(space, space.everyone, labels)
        step = model.step(unknowns, RADIUS, PRICE)
        if step is not None:
            value = worth(labels)
            cost = step.objective + step.violation
            gap, bar = yardstick.gap(space.loss(cost), value), brief.bars[level]
            if yardstick.gap(space.loss(step.cost + step.violation), value) > bar:
                hopeless.append(mark)
            elif best is None or (gap, cost) < best[0]:
                best = (
                    (gap, cost),
                    unknowns,
                    step,
                    yardstick.loss_at(bar, value),
                    moves.last + f"{level - space.rules.shares(parent.labels):+d}",
                )
        if len(seen) > screened:
            break
    if best is None:
        return Finding(hopeless)
    _, unknowns, step, limit, how = best
    solution = yield from solve(
        unknowns,
        parent.point,
        curvature=parent.curvature,
        step=step,
        give_up_above=space.cost_of(min(limit, 1e6)),
        tolerance=X("STOL", 1e-3),
        iterations=X("SIT", 25),
    )
    return Finding([*hopeless, fingerprint(unknowns.labels)], unknowns.labels, solution, how)
