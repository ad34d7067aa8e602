"""One step of the search: screen neighbours on the linearised model, and solve the best."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from omfamily.drivers.search.moves import Moves
from omfamily.drivers.sqp.fixed_platform import PRICE, RADIUS, RANKING, Solution, Solving, solve
from omfamily.drivers.sqp.qp import LocalModel
from omfamily.drivers.sqp.scaled_problem import Space
from omfamily.drivers.sqp.starts import solve_scattered
from omfamily.drivers.sqp.unknowns import Unknowns
from omfamily.drivers.state.archive import Yardstick, fingerprint
from omfamily.drivers.state.commonality_objective import CommonalityObjective

SCREENED = 12  # neighbours a step
SCREENED_PRODUCTS = 20 * SCREENED  # fewer in a large family, where a QP costs far more than a run
DAMPING = 1e-3  # a long step is a doubtful prediction
SINGLE_MOVE = 0.6  # the chance, after each move, of making no more
RESTARTS = 0.02  # the share of steps that look for another optimum of the same platform
ITERATIONS = 25


@dataclass(frozen=True)
class Brief:
    """All that one step knows of the search.

    bars: the gap to beat at each level to try. known: sets of fingerprints to pass over.
    """

    parent: Solution
    mate: np.ndarray
    bars: dict[int, float]
    yardstick: Yardstick
    known: tuple[frozenset[int], ...]
    seed: tuple[int, ...]


@dataclass(frozen=True)
class Finding:
    """`judged` holds the neighbours that need no second look from this parent."""

    judged: list[int]
    solution: Solution | None = None
    promising: bool = False


def explore(space: Space, worth: CommonalityObjective, brief: Brief) -> Solving[Finding]:
    rng, parent, yardstick = np.random.default_rng(brief.seed), brief.parent, brief.yardstick
    if rng.random() < RESTARTS:
        found = yield from solve_scattered(space, parent.labels, parent.point, brief.seed)
        return Finding([fingerprint(parent.labels)], found)
    model = LocalModel(space, parent.point, parent.curvature + DAMPING * np.eye(space.width))
    count = int(np.clip(SCREENED_PRODUCTS // space.size, 3, SCREENED))
    judged, candidates = [], []
    for labels, bar in islice(_neighbours(space, worth, brief, rng, 3 * count), count):
        unknowns = Unknowns(space, space.everyone, labels)
        step, value = model.step(unknowns, RADIUS, PRICE), worth(labels)
        if step is None or yardstick.gap(space.loss(step.cost + step.violation), value) > bar:
            judged.append(fingerprint(labels))
        else:
            cost = step.objective + step.violation
            rank = yardstick.gap(space.loss(cost), value), cost
            candidates.append((rank, unknowns, step, yardstick.loss_at(bar, value)))
    if not candidates:
        return Finding(judged)
    _, unknowns, step, limit = min(candidates, key=lambda candidate: candidate[0])
    solution = yield from solve(
        unknowns,
        parent.point,
        curvature=parent.curvature,
        step=step,
        give_up_above=space.cost_of(limit),
        tolerance=RANKING,
        iterations=ITERATIONS,
    )
    return Finding([*judged, fingerprint(unknowns.labels)], solution, promising=True)


def _neighbours(
    space: Space, worth: CommonalityObjective, brief: Brief, rng: np.random.Generator, attempts: int
) -> Iterator[tuple[np.ndarray, float]]:
    """Yield platforms that are new, each with the gap that it must beat."""
    moves, levels = Moves(space, brief.parent, brief.mate, rng), list(brief.bars)
    seen, own_level = {fingerprint(brief.parent.labels)}, space.rules.shares(brief.parent.labels)
    for _ in range(attempts):
        level = levels[int(rng.random() * len(levels))]
        boldness = int(rng.geometric(SINGLE_MOVE)) - (level != own_level)
        all_or_none = worth.metric == "all-or-none"
        labels = moves.toggle(boldness) if all_or_none else moves.propose(level, boldness)
        if labels is not None:
            mark = fingerprint(labels)
            if not any(mark in marks for marks in (seen, *brief.known)):
                seen.add(mark)
                yield labels, brief.bars[level]
