"""One step of the search: screen neighbours on the linearised model, and solve the best."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from omfamily.drivers.search.moves import Moves
from omfamily.drivers.search.reshaping import Route, reshapings
from omfamily.drivers.search.sketch import Sketch, Sketcher
from omfamily.drivers.sqp.fixed_platform import RANKING, Solution, Solving
from omfamily.drivers.sqp.scaled_problem import Space
from omfamily.drivers.sqp.sizing import solve_sized
from omfamily.drivers.sqp.starts import solve_scattered
from omfamily.drivers.state.archive import Yardstick, fingerprint
from omfamily.drivers.state.commonality_objective import CommonalityObjective

SCREENED = 12  # neighbours a step
SCREENED_PRODUCTS = 20 * SCREENED  # fewer in a large family, where a QP costs far more than a run
PRECISE_PRODUCTS = 50
SINGLE_MOVE = 0.6  # the chance, after each move, of making no more
RESTARTS = 0.02  # the share of steps that look for another optimum of the same platform
ITERATIONS = 25


@dataclass(frozen=True)
class Brief:
    """All that one step knows of the search.

    bars: the gap to beat at each level to try. known: sets of fingerprints to pass over.
    route: how to reshape the parent; None for random moves.
    """

    parent: Solution
    mate: np.ndarray
    bars: dict[int, float]
    yardstick: Yardstick
    known: tuple[frozenset[int], ...]
    seed: tuple[int, ...]
    route: Route | None = None

    def knows(self, mark: int) -> bool:
        return any(mark in marks for marks in self.known)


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
    judged: list[int] = []
    screen = _screen_moves if brief.route is None else _screen_route
    candidates = []
    for sketch, bar in screen(space, worth, brief, rng, judged):
        step, value = sketch.step, worth(sketch.labels)
        limit = space.cost_of(yardstick.loss_at(bar, value))
        if step.cost + step.violation > limit:
            judged.append(fingerprint(sketch.labels))
        else:
            rank = yardstick.gap(space.loss(sketch.merit), value), sketch.merit
            candidates.append((rank, sketch.unknowns, step, limit))
    if not candidates:
        return Finding(judged)
    _, unknowns, step, limit = min(candidates, key=lambda candidate: candidate[0])
    solution = yield from solve_sized(
        unknowns,
        parent.point,
        curvature=parent.curvature,
        step=step,
        give_up_above=limit,
        tolerance=ranking_tolerance(space),
        iterations=ITERATIONS,
    )
    return Finding([*judged, fingerprint(unknowns.labels)], solution, promising=True)


def ranking_tolerance(space: Space) -> float:
    """Among many products some always creep on, for gains that change no ranking."""
    return RANKING * min(max(space.size / PRECISE_PRODUCTS, 1), 10)


def _screen_route(
    space: Space,
    worth: CommonalityObjective,
    brief: Brief,
    rng: np.random.Generator,
    judged: list[int],
) -> Iterator[tuple[Sketch, float]]:
    assert brief.route is not None
    parent, route = brief.parent, brief.route
    own = fingerprint(parent.labels)

    def is_new(labels: np.ndarray) -> bool:
        return (mark := fingerprint(labels)) != own and not brief.knows(mark)

    sketches = reshapings(space, worth.weights, parent, route, brief.mate, is_new, rng)
    for number, sketch in enumerate(sketches):
        if route.upset == "swap" and not number:
            judged.append(fingerprint(sketch.labels))  # so that the next step takes another
        if sketch.level in brief.bars and is_new(sketch.labels):
            yield sketch, brief.bars[sketch.level]


def _screen_moves(
    space: Space,
    worth: CommonalityObjective,
    brief: Brief,
    rng: np.random.Generator,
    judged: list[int],
) -> Iterator[tuple[Sketch, float]]:
    sketcher = Sketcher(space, brief.parent)
    count = int(np.clip(SCREENED_PRODUCTS // space.size, 3, SCREENED))
    for labels, bar in islice(_neighbours(space, worth, brief, rng, 3 * count), count):
        ceiling = space.cost_of(brief.yardstick.loss_at(bar, worth(labels)))
        if (sketch := sketcher.fit(labels, ceiling)) is None:
            judged.append(fingerprint(labels))
        else:
            yield sketch, bar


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
            if mark not in seen and not brief.knows(mark):
                seen.add(mark)
                yield labels, brief.bars[level]
