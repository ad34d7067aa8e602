"""Take a platform to another level, or away and back, by one sketch after another."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

import numpy as np

from omfamily.drivers.search.moves import Moves
from omfamily.drivers.search.regrouping import TINY, merge, reassign, split
from omfamily.drivers.search.sketch import Sketch, Sketcher
from omfamily.drivers.sqp.fixed_platform import Solution
from omfamily.drivers.sqp.scaled_problem import Space

FIRMNESS = (0.3, 10.0)  # no one stiffness suits all constraints, so each walk draws its own
WHIM = 1.0  # the spread of the logarithm of a kind's favour
MERGES_FIRST = 0.6  # the share of detours that merge and then split
REASSIGNMENTS = 4
PROGRESS = 0.02  # the least share of the cost that a reassignment must win to be repeated
DISAPPOINTING = 0.2  # a split that wins less of what was expected is taken back
LEAST_TRUST = 1e-3
FORGIVING = 0.7  # a power on the trust in each kind, since the next split may be a better one
SWAPS = 3
SKETCHES = 40  # on the way to one level


class Route(NamedTuple):
    """A level to reach, and how to get out of the parent's rut first.

    upset: "detour" passes the level by `size` levels, "reassign" moves so many products, "swap"
        exchanges two components' partitions, and "shuffle" makes another random move;
        None goes straight.
    """

    level: int
    upset: str | None = None
    size: int = 1


def reshapings(
    space: Space,
    weights: np.ndarray,
    parent: Solution,
    route: Route,
    mate: np.ndarray,
    is_new: Callable[[np.ndarray], bool],
    rng: np.random.Generator,
) -> Iterator[Sketch]:
    """Yield the lawful sketches along a route. `weights` is the worth of a share of each kind."""
    # One product's constraint holds back all who share its parts.
    firmness = np.exp(rng.uniform(*np.log(FIRMNESS))) * max(space.size / 10, 1)
    sketcher = Sketcher(space, parent, float(firmness))
    sketch, weights = sketcher.of_parent(), weights + 1e-3 * weights.max()
    favour = np.exp(WHIM * rng.random() * rng.standard_normal(len(weights)))
    # A very steep model can round a stiffness to nothing. That only ends this route.
    with suppress(np.linalg.LinAlgError):
        if route.upset == "detour":
            ends = sorted([route.level, sketch.level])
            turn = ends[1] + route.size if rng.random() < MERGES_FIRST else ends[0] - route.size
            turn = min(max(turn, 0), space.rules.max_shared)
            favour = np.exp(2 * WHIM * rng.standard_normal(len(weights)))
            for sketch in _walk(sketch, turn, weights, favour, 1, rng):  # noqa: B020
                yield sketch
            favour = favour ** -rng.random()  # so as not to come back the same way
        elif route.upset is not None:
            if route.upset == "reassign":
                trials: Iterable[np.ndarray] = [reassign(sketch, rng, route.size)]
            elif route.upset == "swap":
                swaps = Moves(space, parent, mate, rng).swaps()
                trials = islice((labels for labels in swaps if is_new(labels)), SWAPS)
            else:
                trials = [Moves(space, parent, mate, rng).shuffle()]
            if not (fitted := list(filter(None, (_fitted(sketch, labels) for labels in trials)))):
                return
            yield (sketch := min(fitted, key=lambda new: new.merit))
        yield from _walk(sketch, route.level, weights, favour, REASSIGNMENTS, rng)


def best_reshaping(
    space: Space,
    weights: np.ndarray,
    parent: Solution,
    route: Route,
    mate: np.ndarray,
    rng: np.random.Generator,
) -> Sketch | None:
    """Return the best sketch at the route's level, or else the nearest to it."""
    sketches = reshapings(space, weights, parent, route, mate, lambda _: True, rng)
    return min(sketches, key=lambda new: (abs(new.level - route.level), new.merit), default=None)


def _fitted(sketch: Sketch, labels: np.ndarray) -> Sketch | None:
    if np.array_equal(labels, sketch.labels) or not sketch.space.rules.allows(labels):
        return None
    return sketch.sketcher.fit(labels)


def _walk(
    sketch: Sketch,
    level: int,
    weights: np.ndarray,
    favour: np.ndarray,
    reassignments: int,
    rng: np.random.Generator,
) -> Iterator[Sketch]:
    trust, refusals = np.ones(len(favour)), 0
    for _ in range(SKETCHES):
        missing = level - sketch.level
        if missing > 0:
            new = _fitted(sketch, merge(sketch, missing, favour * weights, rng))
        elif missing < 0 and (cut := split(sketch, -missing, trust * favour / weights, rng)):
            if (new := _fitted(sketch, cut.labels)) is not None:
                # The estimate is blind to rows that bind next, which is mostly a fault of the kind.
                kept = np.clip((sketch.merit - new.merit) / (cut.gain + TINY), LEAST_TRUST, 2)
                believed, trust[cut.kind] = trust[cut.kind], kept
                if kept < DISAPPOINTING * believed and refusals < len(trust):
                    refusals += 1
                    continue
                trust **= FORGIVING
        elif not missing and reassignments > 0:
            new = _fitted(sketch, reassign(sketch, rng))
            if new is None or (new.merit > sketch.merit and new.level == level):
                return
            slight = new.merit > sketch.merit - PROGRESS * abs(sketch.merit)
            reassignments = 0 if slight else reassignments - 1
        else:
            return
        if new is None:
            return
        yield (sketch := new)
