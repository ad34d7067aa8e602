"""Read a platform off designs, by merging the parts that are most alike."""

from collections.abc import Callable

import numpy as np
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import cdist, squareform

from omfamily.drivers.sqp.scaled_problem import Space
from omfamily.drivers.state.commonality_objective import CommonalityObjective
from omfamily.spec.measures import fully_shared

FORBIDDEN = 1e30  # a distance, for a clustering that takes only finite ones


def merge(labels: np.ndarray, component: int, one: int, other: int) -> None:
    row = labels[component]
    row[row == max(one, other)] = min(one, other)


def distances(space: Space, z: np.ndarray) -> np.ndarray:
    """Return kinds × slots × slots: L1 distances, infinite if sharing is ruled out."""
    rules, z = space.rules, space.rules.columns.by_slot(z)
    found = np.array([cdist(z[:, own], z[:, own], "cityblock") for own in rules.columns.of_kind])
    allowed = rules.has[:, :, None] & rules.has[:, None, :] & rules.counted[:, None, None]
    found = found.reshape(allowed.shape)
    found[~allowed | rules.apart] = np.inf
    return found


def merges(row: np.ndarray, apart: np.ndarray) -> list[tuple[float, int, int]]:
    """List the merges of one kind's parts, closest first: the distance, and the two parts.

    Two parts are as far apart as their furthest users, so a forbidden pair stays forbidden.
    """
    order = np.argsort(row, kind="stable")[np.count_nonzero(row < 0) :]
    parts, starts = np.unique(row[order], return_index=True)
    if len(parts) < 2:
        return []
    worst = np.maximum.reduceat(np.maximum.reduceat(apart[order], starts)[:, order], starts, 1)
    names, found = parts.tolist(), []
    tree = linkage(squareform(np.minimum(worst, FORBIDDEN), checks=False), "complete")
    for one, other, distance, _ in tree[tree[:, 2] < FORBIDDEN].tolist():
        found.append((distance, names[int(one)], names[int(other)]))
        names.append(min(found[-1][1:]))
    return found


def merge_until(
    space: Space,
    labels: np.ndarray,
    z: np.ndarray,
    enough: Callable[[np.ndarray, float], bool] = lambda *_: True,
) -> np.ndarray:
    """Merge until the limits on parts hold and `enough(labels, next distance)`, or nothing can."""
    labels, rules, apart = labels.copy(), space.rules, distances(space, z)
    waiting = []
    for k, excess in enumerate(rules.excess(labels)[:-1]):
        own = merges(labels[k], apart[k])
        for _, one, other in own[:excess]:
            merge(labels, k, one, other)
        waiting += [(distance, k, one, other) for distance, one, other in own[excess:]]
    for distance, k, one, other in sorted(waiting, key=lambda item: item[0]):
        if rules.within_limits(labels) and enough(labels, distance):
            break
        merge(labels, k, one, other)
    return labels


def read_platform(
    space: Space, commonality: CommonalityObjective, z: np.ndarray, goal: float, same: float = 0.0
) -> np.ndarray:
    """Return the nearest platform that reaches the goal. Parts closer than `same` merge anyway."""
    if commonality.metric != "all-or-none":
        return merge_until(
            space,
            space.rules.base,
            z,
            lambda labels, gap: gap >= same and commonality(labels) >= goal,
        )
    labels, has = space.rules.base.copy(), space.rules.has
    spread = np.where(has[:, :, None] & has[:, None, :], distances(space, z), 0).max(axis=(1, 2))
    for k in np.argsort(spread, kind="stable"):
        if np.isfinite(spread[k]) and (commonality(labels) < goal or spread[k] < same):
            labels[k] = fully_shared(labels)[k]
    return merge_until(space, labels, z)
