"""A product line's neighbours: one product more or fewer, or another part for one of them."""

import json
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from omfamily.drivers.sqp.fixed_platform import Solution
from omfamily.drivers.sqp.scaled_problem import Linearisation, Space
from omfamily.spec.description import StudyInfo
from omfamily.spec.rules import canonical


class Line(NamedTuple):
    """A platform to solve, in which a dropped product has no part, and where to begin."""

    labels: np.ndarray
    point: Linearisation
    curvature: np.ndarray

    @staticmethod
    def of(solution: Solution) -> "Line":
        return Line(solution.labels, solution.point, solution.curvature)


def interchangeable(study: StudyInfo) -> np.ndarray:
    """Return, for each product, the first that differs from it only by name and launch cost."""
    firsts: dict[str, int] = {}
    found = []
    for i, product in enumerate(study["products"]):
        rules = [product["name"] in rule.get("products", ()) for rule in study["rules"]]
        nameless = product | {
            "name": "",
            "system": "",
            "offer": product["offer"] | {"launch_cost": 0},
        }
        found.append(firsts.setdefault(json.dumps([nameless, rules]), i))
    return np.array(found)


class LineMoves:
    """`resting` is the model at the start designs, where dropped products stay.

    Of products that are alike, a line always has those that cost least to launch.
    """

    def __init__(self, space: Space, resting: Linearisation) -> None:
        self.space, self.rules, self.resting = space, space.rules, resting
        study = space.layout.study
        self.optional = np.array([product["offer"]["optional"] for product in study["products"]])
        self.twin = interchangeable(study)
        launches = [product["offer"]["launch_cost"] for product in study["products"]]
        self._by_cost = np.argsort(launches, kind="stable")

    def candidates(self, line: Line) -> list[int]:
        """List the products that could be added next; those that must be, if there are any."""
        absent = self._by_cost[~self.rules.offered(line.labels)[self._by_cost]]
        absent = absent if self.optional[absent].all() else absent[~self.optional[absent]]
        return absent[np.unique(self.twin[absent], return_index=True)[1]].tolist()

    def mark(self, line: Line) -> tuple[Any, ...]:
        """Return what is equal for lines that differ only in the names of like products."""
        key = self.rules.columns.leaders(line.labels)
        users, sums = (np.bincount(key.ravel(), own)[key] for own in (None, line.point.z.ravel()))
        table = np.column_stack([self.twin, users, sums.round(3)])[self.rules.offered(line.labels)]
        return tuple(sorted(map(tuple, table.tolist())))

    def without(self, line: Line, product: int) -> Line:
        """Drop a product's design. Of its like the dearest goes, whose design it then takes."""
        alike = self.rules.offered(line.labels) & (self.twin == self.twin[product])
        last, owner = self._by_cost[alike[self._by_cost]][-1], self.rules.slots.product
        labels, curvature = line.labels.copy(), line.curvature.copy()
        labels[:, owner == product], curvature[product] = labels[:, owner == last], curvature[last]
        labels[:, owner == last] = -1
        point = line.point.put(
            [product], replace(line.point.take([last]), products=np.array([product]))
        )
        return Line(canonical(labels), point.put([last], self.resting.take([last])), curvature)

    def drops(self, line: Line) -> Iterator[Line]:
        offered = self.rules.offered(line.labels)
        if offered.sum() > 1:
            yield from (
                self.without(line, i) for i in np.flatnonzero(offered & self.optional).tolist()
            )

    def adding(self, line: Line, design: Linearisation, shared: np.ndarray) -> Line:
        """Add a product. Of the `shared` kinds it takes the nearest parts that the line has."""
        rules, (product,) = self.rules, design.products
        labels, point = line.labels.copy(), line.point.put([product], design)
        z, curvature = rules.columns.by_slot(point.z), line.curvature.copy()
        if len(offered := np.flatnonzero(rules.offered(labels))):
            curvature[product] = curvature[offered].mean(axis=0)
        for k, slot in np.argwhere(rules.has & (rules.slots.product == product)):
            users, columns = labels[k] >= 0, rules.columns.of_kind[k]
            tied = users & (rules.base[k] == rules.base[k, slot])
            others = (
                tied if tied.any() else users & ~rules.apart[k, slot] & shared[k] & rules.counted[k]
            )
            distances = np.where(others, np.abs(z - z[slot])[:, columns].sum(axis=1), np.inf)
            labels[k, slot] = labels[k, distances.argmin()] if others.any() else slot
        return Line(canonical(labels), point, curvature)

    def additions(self, line: Line, design: Linearisation) -> Iterator[Line]:
        """Add a product with parts of its own, with just one such part, or with none."""
        counted = self.rules.counted
        all_but_one = ~np.eye(len(counted), dtype=bool)[counted]
        for shared in (np.zeros_like(counted), *all_but_one, counted):
            yield self.adding(line, design, shared)

    def regroupings(self, line: Line) -> Iterator[Line]:
        """Merge two parts, or give a product another's part or a new one."""
        for k in np.flatnonzero(self.rules.counted):
            row, base = line.labels[k], self.rules.base[k]
            parts = np.unique(row[row >= 0])
            changes = [(row == other, one) for one, other in combinations(parts, 2)]
            changes += [
                ((base == block) & (row >= 0), part)
                for block in np.unique(base[row >= 0])
                for part in (*parts, len(row))
            ]
            for users, part in changes:
                labels = line.labels.copy()
                labels[k, users] = part
                yield line._replace(labels=canonical(labels))
