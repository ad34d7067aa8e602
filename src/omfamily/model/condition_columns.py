"""The columns of a family with conditions, and how each product's operating points fill them."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from omfamily.model.combination import Combination, Worst
from omfamily.model.layout import Layout
from omfamily.model.operating_points import OperatingPoint
from omfamily.spec.conditions import WORST, in_condition, judged_name
from omfamily.spec.description import SIDES, TargetInfo

Key = tuple[int, str | None]  # a column of the operating points' table, and a condition or None


class DesignColumns:
    """A variable has one column, and a setting one for each condition that any product names.

    gather: points × their variables, the column that each takes; -1 for one that it lacks.
    """

    def __init__(
        self, operating: Layout, points: list[OperatingPoint], settings: np.ndarray
    ) -> None:
        """`settings` marks, by product, the variables that are chosen in each condition."""
        wanted = [
            [(k, point.condition if settings[point.product, k] else None) for k in present.tolist()]
            for point, present in zip(points, map(np.flatnonzero, operating.present), strict=True)
        ]
        self.of = _numbered(key for keys in wanted for key in keys)
        self.names = [in_condition(operating.variable_names[k], c) for k, c in self.of]
        self.origin = np.array([k for k, _ in self.of])
        self.gather = np.full(operating.start.shape, -1)
        for row, keys in zip(self.gather, wanted, strict=True):
            row[[k for k, _ in keys]] = [self.of[key] for key in keys]

    def common(self, columns: np.ndarray) -> np.ndarray:
        """Return the columns of variables that are no settings, such as a component's."""
        return np.array([self.of[k, None] for k in columns.tolist()])


class ResponseColumns:
    """Lays out the responses in the order that `ConditionsLayout` gives.

    attributes: the attribute and the condition of each, by name.
    reported: by name, the column of each one's true value.
    constraint: the columns of each entry of a constraint in a condition, by the entry's own.
    """

    def __init__(
        self, layout: Layout, operating: Layout, points: list[OperatingPoint], smooth: bool
    ) -> None:
        """If `smooth`, the worst targets get bounds."""
        self.layout, self.points, self.smooth = layout, points, smooth
        self.first = np.searchsorted([p.product for p in points], np.arange(layout.size + 1))
        self._plain = list(layout.study["attributes"])
        self.judged = [
            (i, name, target)
            for i, product in enumerate(layout.study["products"])
            for name, target in product["targets"].items()
            if "condition" in target
        ]
        self.names: list[str] = []
        self.origin: list[int] = []
        for k, name in enumerate(self._plain):
            self._add(name, k)
        aims = dict.fromkeys((name, target["condition"]) for _, name, target in self.judged)
        self.aimed = {aim: self._add(judged_name(*aim), self._plain.index(aim[0])) for aim in aims}
        self.num_attributes = len(self.names)
        self.reported = {
            aim: self._add(judged_name(*aim), self.origin[k]) if smooth and aim[1] == WORST else k
            for aim, k in self.aimed.items()
        }
        self._limited = [
            [k for name in point.described["constraints"] for k in links[name].columns.tolist()]
            for row, point in enumerate(points)
            for links in [operating.wiring(row).constraints]
        ]
        keys = ((k, p.condition) for p, own in zip(points, self._limited, strict=True) for k in own)
        self.constraint = {
            (k, c): self._add(in_condition(operating.response_names[k], c), k)
            for k, c in _numbered(keys)
        }
        self._bounds: dict[tuple[str, str | None, bool], int] = {}

    def _add(self, name: str, origin: int) -> int:
        self.names.append(name)
        self.origin.append(origin)
        return len(self.names) - 1

    def combination(self, operating: Layout, design: DesignColumns) -> Combination:
        """The bounds' variables come after the `design` columns, in the order of `worst_names`."""
        terms: list[list[tuple[int, int, float]]] = []
        for i in range(self.layout.size):
            own = self.points[self.first[i] : self.first[i + 1]]
            weights = np.array([point.described["weight"] for point in own])
            weights /= weights.max()  # so that their sum cannot overflow
            shares = (weights / weights.sum()).tolist()
            terms += [[(k, k, share) for k in range(len(self._plain))] for share in shares]
        for row, (point, limited) in enumerate(zip(self.points, self._limited, strict=True)):
            terms[row] += [(self.constraint[k, point.condition], k, 1.0) for k in limited]
        worsts: list[list[Worst]] = [[] for _ in range(self.layout.size)]
        for i, name, target in self.judged:
            conditions = [p.condition for p in self.points[self.first[i] : self.first[i + 1]]]
            if (condition := target["condition"]) == WORST:
                variable = len(design.names) + self.worst_names.index(judged_name(name, WORST))
                worsts[i].append(self._worst(name, target, conditions, variable))
            else:
                term = self.aimed[name, condition], self._plain.index(name), 1.0
                terms[self.first[i] + conditions.index(condition)].append(term)
        longest = max(map(len, terms))
        table = np.array([own + [(0, 0, 0.0)] * (longest - len(own)) for own in terms])
        to, source = np.moveaxis(table[:, :, :2].astype(int), 2, 0)
        routes = self.first, design.gather, operating.start, to, source, table[:, :, 2]
        return Combination(*routes, np.array(self.origin), worsts)

    @property
    def worst_names(self) -> list[str]:
        return [judged_name(*aim) for aim in self.aimed if aim[1] == WORST]

    def _worst(self, name: str, target: TargetInfo, conditions: list[Any], variable: int) -> Worst:
        sides, source = [(1.0, 0.0)], self._plain.index(name)
        if not SIDES[target["kind"]]:  # a miss below counts as one of the same size above
            ratio = target.get("upper_scale", target["scale"]) / target["scale"]
            sides.append((-ratio, target.get("upper", target["value"]) + ratio * target["value"]))
        keys = [(name, condition, gain < 0) for gain, _ in sides for condition in conditions]
        for key in keys if self.smooth else ():
            if key not in self._bounds:
                self._bounds[key] = self._add(
                    in_condition(judged_name(name, WORST), key[1]), source
                )
        gain, shift = np.repeat(sides, len(conditions), axis=0).T
        return Worst(
            attribute=self.aimed[name, WORST],
            true=self.reported[name, WORST],
            bounds=np.array([self._bounds[key] for key in keys if self.smooth], dtype=int),
            variable=variable if self.smooth else None,
            source=source,
            points=np.tile(np.arange(len(conditions)), len(sides)),
            gain=gain,
            shift=shift,
            sign=float(SIDES[target["kind"]] or 1),
            knee=target["scale"] or 0.0,
        )


def _numbered(keys: Iterable[Key]) -> dict[Key, int]:
    """Number the distinct keys by their column, and within that as they come."""
    return {key: k for k, key in enumerate(sorted(dict.fromkeys(keys), key=lambda key: key[0]))}
