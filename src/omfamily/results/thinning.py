"""A large family's front is reported by some of its points, since each holds every product."""

from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import TypeVar

import numpy as np

REPORTED_DESIGNS = 40_000  # points times products; a design is about a kilobyte of front.json
DRAWN_DESIGNS = 2_000

T = TypeVar("T")


def most_points(products: int, designs: int = REPORTED_DESIGNS) -> int:
    return max(designs // products, 2)


def coarse_to_fine(front: Sequence[T], commonality: Callable[[T], float]) -> Iterator[T]:
    """Yield the two ends of a front, and then always the point furthest from those before it."""
    commonalities = np.array([commonality(point) for point in front])
    away = np.full(len(front), np.inf)
    for _ in front:
        at = int(away.argmax())
        yield front[at]
        away = np.minimum(away, np.abs(commonalities - commonalities[at]))
        away[at] = -1


def thinned(front: Sequence[T], count: int, commonality: Callable[[T], float]) -> list[T]:
    return sorted(islice(coarse_to_fine(front, commonality), count), key=commonality)
