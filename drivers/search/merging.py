"""Read a platform off designs, by merging the parts that are most alike."""

from collections.abc import Callable, Iterator

import numpy as np

from omfamily.drivers.sqp.scaled_problem import Space
from omfamily.drivers.state.commonality_objective import CommonalityObjective
from omfamily.spec.measures import fully_shared


def merge(labels: np.ndarray, component: int, one: int, other: int) -> None:
    row = labels[component]
    row[row == max(one, other)] = min(one, other)


def distances(space: Space, z: np.ndarray) -> np.ndarray:
    """Return kinds × seats × seats: L1 distances, infinite if sharing is ruled out."""
    rules, z = space.rules, space.rules.columns.seated(z)
    members = space.layout.component_of[:, None] == np.arange(len(rules.components))
    found = (np.abs(z[:, None] - z[None]) @ members).transpose(2, 0, 1)
    allowed = rules.has[:, :, None] & rules.has[:, None, :] & rules.counted[:, None, None]
    return np.where(allowed & ~rules.apart, found, np.inf)


def merges(labels: np.ndarray, apart: np.ndarray) -> Iterator[float]:
    """Merge the closest parts of `labels`, one pair a step, and yield each distance beforehand.

    Two parts are as far apart as their furthest users, so a forbidden pair stays forbidden.
    """
    size = labels.shape[1]
    table = np.full(apart.shape, np.inf)
    for k, row in enumerate(labels):
        order = np.argsort(row, kind="stable")
        parts, starts = np.unique(row[order], return_index=True)
        worst = np.maximum.reduceat(
            np.maximum.reduceat(apart[k][order], starts)[:, order], starts, 1
        )
        table[k][np.ix_(parts[parts >= 0], parts[parts >= 0])] = worst[parts >= 0][:, parts >= 0]
    table[:, np.arange(size), np.arange(size)] = np.inf
    while table.size and np.isfinite(least := table.min()):
        k, one, other = map(int, np.unravel_index(table.argmin(), table.shape))
        yield float(least)
        merge(labels, k, one, other)
        table[k, one] = table[k, :, one] = np.maximum(table[k, one], table[k, other])
        table[k, other] = table[k, :, other] = np.inf


def merge_until(
    space: Space,
    labels: np.ndarray,
    z: np.ndarray,
    enough: Callable[[np.ndarray, float], bool] = lambda *_: True,
) -> np.ndarray:
    """Merge until the limits on parts hold and `enough(labels, next distance)`, or nothing can."""
    labels, rules, apart = labels.copy(), space.rules, distances(space, z)
    for k in np.flatnonzero(rules.excess(labels)[:-1]):
        only = np.where((np.arange(len(labels)) == k)[:, None, None], apart, np.inf)
        for _ in merges(labels, only):
            if not rules.excess(labels)[k]:
                break
    for distance in merges(labels, apart):
        if rules.within_limits(labels) and enough(labels, distance):
            break
    return labels


def read_platform(
    space: Space, worth: CommonalityObjective, z: np.ndarray, goal: float, same: float = 0.0
) -> np.ndarray:
    """Return the nearest platform with the goal's worth. Parts closer than `same` merge anyway."""
    if worth.metric != "all-or-none":
        return merge_until(
            space, space.rules.base, z, lambda labels, gap: gap >= same and worth(labels) >= goal
        )
    labels, has = space.rules.base.copy(), space.rules.has
    spread = np.where(has[:, :, None] & has[:, None, :], distances(space, z), 0).max(axis=(1, 2))
    for k in np.argsort(spread, kind="stable"):
        if np.isfinite(spread[k]) and (worth(labels) < goal or spread[k] < same):
            labels[k] = fully_shared(labels)[k]
    return merge_until(space, labels, z)
