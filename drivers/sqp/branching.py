"""Branch and bound over stock sizes, on one linearisation. No model is run."""

import heapq
from collections.abc import Iterator, Mapping
from itertools import count

import numpy as np

from omfamily.drivers.sqp.fixed_platform import PRICE
from omfamily.drivers.sqp.qp import LocalModel, Step
from omfamily.drivers.sqp.separation import cannot_differ
from omfamily.drivers.sqp.stock_parts import StockPart
from omfamily.drivers.sqp.unknowns import Unknowns

REACH = 3.0  # of a step; sizes may lie far apart
ON_SIZE = 1e-7  # in z: above the QP solver's tolerance

Sizes = Mapping[StockPart, np.ndarray]


def judged(model: LocalModel, unknowns: Unknowns) -> tuple[float, Step | None]:
    """Return the linear model's least cost, with violations priced in, and the step to it."""
    price = PRICE * max(1.0, 2 * model.space.cost(model.point) / len(model.point.z))
    step = model.step(unknowns, REACH, price)
    return (np.inf, None) if step is None else (step.objective + price * step.violation, step)


class Branching:
    """Yields ever better sizes for all parts, but for those `tried`. `nodes` limits the QPs."""

    def __init__(self, model: LocalModel, unknowns: Unknowns) -> None:
        self.model, self.unknowns = model, unknowns

    def leaves(
        self, root: Sizes, cutoff: float, tried: set[tuple[int, ...]], nodes: int
    ) -> Iterator[tuple[float, tuple[int, ...], Step]]:
        """Dive from the open node of least bound, again and again."""
        order = count()
        waiting: list[tuple[float, int, Sizes]] = [(-np.inf, next(order), root)]
        found = False
        while waiting and waiting[0][0] < cutoff and nodes > (0 if found else -4 * len(root)):
            sizes: Sizes | None = heapq.heappop(waiting)[2]
            while sizes is not None:
                nodes -= 1
                bound, step = judged(self.model, self.unknowns.within(sizes))
                if step is None or bound >= cutoff:
                    break
                children = self._split(sizes, step.z)
                if not children:
                    choice = tuple(self._nearest(part, sizes[part], step.z) for part in root)
                    if choice not in tried and not cannot_differ(self.unknowns.at_choice(choice)):
                        found, cutoff = True, bound
                        yield bound, choice, step
                        break
                    children = list(_without(sizes, choice))
                sizes = children[0] if children else None
                for child in children[1:]:
                    heapq.heappush(waiting, (bound, next(order), child))

    @staticmethod
    def _nearest(part: StockPart, chosen: np.ndarray, z: np.ndarray) -> int:
        return int(chosen[np.abs(part.z[chosen] - z.flat[part.cells[0]]).sum(axis=1).argmin()])

    def _split(self, sizes: Sizes, z: np.ndarray) -> list[Sizes]:
        """Halve the sizes of the part that is furthest from any, the nearer half first."""
        furthest, split = ON_SIZE, None
        for part, chosen in sizes.items():
            if len(chosen) > 1:
                away = part.z[chosen] - z.flat[part.cells[0]]
                distances = np.abs(away).sum(axis=1)
                nearest = distances.argmin()
                if (
                    distances[nearest] > ON_SIZE
                    and (gap := distances[nearest] * len(part.cells)) > furthest
                ):
                    furthest, split = gap, (part, chosen, away, nearest)
        if split is None:
            return []
        part, chosen, away, nearest = split
        column = np.abs(away[nearest]).argmax()
        near = away[:, column] * away[nearest, column] > 0
        if near.all():  # the step could not reach the box
            near = np.arange(len(chosen)) == nearest
        return [{**sizes, part: chosen[near]}, {**sizes, part: chosen[~near]}]


def _without(sizes: Sizes, choice: tuple[int, ...]) -> Iterator[Sizes]:
    """Divide a node so that no piece holds this choice."""
    rest = dict(sizes)
    for (part, chosen), size in zip(sizes.items(), choice, strict=True):
        for side in (chosen[chosen < size], chosen[chosen > size]):
            if len(side):
                yield {**rest, part: side}
        rest[part] = np.array([size])
