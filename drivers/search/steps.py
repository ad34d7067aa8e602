"""The platforms one step from a solved one: two parts merged, or one part split in two."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from omfamily.drivers.search.moves import halves
from omfamily.drivers.search.prediction import LocalModels, Predictions
from omfamily.drivers.search.sensitivity import Sensitivity
from omfamily.drivers.search.walks import FIRMNESS
from omfamily.drivers.sqp.fixed_platform import Solution
from omfamily.drivers.sqp.scaled_problem import Space
from omfamily.spec.rules import Rules, canonical

MOST_CANDIDATES = 10  # of one kind of part; up to five parts, that is every pair
EVERY_DIVISION = 4  # users of a part that is tried in every way; those are seven


class Step(NamedTuple):
    """sides: the slots of the two parts that merge, or that a split leaves."""

    kind: int
    sides: tuple[np.ndarray, np.ndarray]
    labels: np.ndarray

    def names(self, rules: Rules) -> list[list[str]]:
        return [[rules.slots.name(self.kind, s) for s in side.tolist()] for side in self.sides]


def parts_of(labels: np.ndarray, kind: int) -> list[np.ndarray]:
    row = labels[kind]
    return [np.flatnonzero(row == part) for part in np.unique(row[row >= 0])]


def mergers(space: Space, solution: Solution, kind: int) -> list[Step]:
    """Return those that the rules allow, of the parts that are most alike."""
    parts, apart = parts_of(solution.labels, kind), space.rules.apart[kind]
    sizes = _sizes(space, solution, kind)[[part[0] for part in parts]]
    first, second = np.triu_indices(len(parts), 1)
    steps: list[Step] = []
    for i in np.argsort(np.linalg.norm(sizes[first] - sizes[second], axis=1), kind="stable"):
        one, other = parts[first[i]], parts[second[i]]
        if len(steps) < MOST_CANDIDATES and not apart[np.ix_(one, other)].any():
            labels = solution.labels.copy()
            labels[kind, other] = one[0]
            steps.append(Step(kind, (one, other), canonical(labels)))
    return steps


def splits(space: Space, solution: Solution, kind: int, pulled: np.ndarray) -> list[Step]:
    """Return those that the rules allow: first each part's `pulled` half, then other divisions."""
    shared = [part for part in parts_of(solution.labels, kind) if len(part) > 1]
    base = space.rules.base[kind]
    ways = [(part, pulled_half(space.rules, kind, part, pulled)) for part in shared]
    ways += [(part, leaving) for part in shared for leaving in _divisions(base[part])]
    steps = filter(None, (split(space.rules, solution.labels, kind, *way) for way in ways))
    distinct = list({step.labels.tobytes(): step for step in steps}.values())
    return distinct[: max(MOST_CANDIDATES, len(shared))]


def split(
    rules: Rules, labels: np.ndarray, kind: int, part: np.ndarray, leaving: np.ndarray
) -> Step | None:
    """Give the marked users of a part one of their own; None if the rules forbid that."""
    labels = labels.copy()
    labels[kind, part[leaving]] = labels.shape[1]
    labels = canonical(labels)
    if leaving.all() or not rules.within_limits(labels):
        return None
    return Step(kind, (part[leaving], part[~leaving]), labels)


def _divisions(blocks: np.ndarray) -> Iterator[np.ndarray]:
    """Slots of one block must share. Of many blocks, each leaves by itself."""
    distinct: Sequence[int] = np.unique(blocks).tolist()
    if len(distinct) > EVERY_DIVISION:
        yield from (blocks == block for block in distinct[:MOST_CANDIDATES])
        return
    for marks in range(1, 2 ** (len(distinct) - 1)):
        yield np.isin(blocks, [block for i, block in enumerate(distinct) if marks >> i & 1])


def pulled_half(rules: Rules, kind: int, part: np.ndarray, pulled: np.ndarray) -> np.ndarray:
    """Mark a part's users that pull one way or, if none differ, the last."""
    leaving, blocks = pulled[kind, part], rules.base[kind, part]
    return blocks == blocks[-1] if leaving.all() or not leaving.any() else leaving


def pulled_halves(space: Space, solution: Solution) -> np.ndarray:
    """Return the search's halves, without its noise; none where it cannot tell them."""
    if space.rules.shares(solution.labels) and not (space.layout.stock or space.in_market):
        first, model = np.zeros(1, dtype=int), LocalModels.of(space, solution)
        with suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
            at = Sensitivity(model, first, Predictions.of(solution), first + np.mean(FIRMNESS))
            return halves(at, first, np.random.default_rng(0))[0] & at.is_user
    return np.zeros(solution.labels.shape, dtype=bool)


def _sizes(space: Space, solution: Solution, kind: int) -> np.ndarray:
    columns = space.rules.columns
    return columns.by_slot(solution.point.z)[:, columns.of_kind[kind]]
