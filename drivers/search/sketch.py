"""A platform as a solved neighbour's linearisation predicts it, with no run of the model."""

from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from omfamily.drivers.sqp.fixed_platform import PRICE, RADIUS, Solution
from omfamily.drivers.sqp.qp import LocalModel, Step
from omfamily.drivers.sqp.scaled_problem import ACTIVE, Space
from omfamily.drivers.sqp.unknowns import Unknowns

DAMPING = 1e-3  # a long step is a doubtful prediction
DAMPING_PER_COST = 5
LEAST_DAMPING = 2e-5
PINNED = 100.0  # the stiffness of a variable that presses on its bound
FEW_PARTS = 12  # of one kind, which are all compared with each other
CANDIDATES = 8  # among more, a part is compared only with the nearest, itself included


class Sketcher:
    """Sketches platforms from one parent. `firmness` is the stiffness of an active constraint."""

    def __init__(self, space: Space, parent: Solution, firmness: float = 1.0) -> None:
        self.space, self.parent, self.firmness = space, parent, firmness
        damping = DAMPING
        if not space.objective.is_linear:  # near zero cost it would hide what is left to gain
            damping = min(max(DAMPING_PER_COST * parent.cost / space.size, LEAST_DAMPING), DAMPING)
        self.curvature = parent.curvature + damping * np.eye(space.width)
        self.model = LocalModel(space, parent.point, self.curvature)

    def of_parent(self) -> "Sketch":
        parent = self.parent
        step = Step(parent.point.z, parent.cost, parent.cost, 0.0, parent.multipliers)
        return Sketch(self, Unknowns(self.space, self.space.everyone, parent.labels), step)

    def fit(self, labels: np.ndarray, ceiling: float = np.inf) -> "Sketch | None":
        """Solve the platform's QP; None if that fails, or its cost is above the ceiling."""
        unknowns = Unknowns(self.space, self.space.everyone, labels)
        step = self.model.step(unknowns, RADIUS, PRICE, ceiling=ceiling)
        return None if step is None else Sketch(self, unknowns, step)

    @cached_property
    def places(self) -> np.ndarray:
        """Kinds × seats × variables of a part: their columns, padded with one past the last."""
        columns, size = self.space.rules.columns, self.space.size
        places = np.full(
            (len(columns.of_kind), columns.copies, max(map(len, columns.of_kind))), self.space.width
        )
        for k, own in enumerate(columns.of_kind):
            places[k, :, : len(own)] = columns.siblings[:, own]
        return places.repeat(size, axis=1)


class Sketch:
    """A platform, its predicted design, and how each product resists a change of it."""

    def __init__(self, sketcher: Sketcher, unknowns: Unknowns, step: Step) -> None:
        self.sketcher, self.unknowns, self.step = sketcher, unknowns, step
        self.space, self.labels, self.point = unknowns.space, unknowns.labels, sketcher.parent.point
        self.level = self.space.rules.shares(self.labels)
        self.merit = step.objective + step.violation

    @cached_property
    def responses(self) -> tuple[np.ndarray, np.ndarray]:
        """The residuals and the rows."""
        point, move = self.point, (self.step.z - self.point.z)[:, :, None]
        return (
            point.residuals + (point.residual_slopes @ move)[:, :, 0],
            point.rows + (point.row_slopes @ move)[:, :, 0],
        )

    @cached_property
    def springs(self) -> tuple[np.ndarray, np.ndarray]:
        """Each product's pull on its variables, and its stiffness with active rows as springs."""
        point, step, unknowns, aim = self.point, self.step, self.unknowns, self.space.objective
        residuals, rows = self.responses
        slope = aim.pull(point.products, residuals)[:, None] @ point.residual_slopes
        slope += step.multipliers[:, None] @ point.row_slopes
        slope += (step.z - point.z)[:, None] @ self.sketcher.parent.curvature
        pull = -slope[:, 0]
        pinned = np.where(pull > 0, unknowns.upper - step.z, step.z - unknowns.lower) < ACTIVE
        counts = aim.squared | (aim.one_sided & (residuals > -ACTIVE))
        missed = point.residual_slopes * counts[:, :, None]
        active = point.row_slopes * (rows > -ACTIVE)[:, :, None]
        stiffness = self.sketcher.curvature + missed.transpose(0, 2, 1) @ missed
        stiffness += self.sketcher.firmness * (active.transpose(0, 2, 1) @ active)
        stiffness += PINNED * pinned[:, :, None] * np.eye(self.space.width)
        return pull * ~pinned, stiffness

    @cached_property
    def compliance(self) -> np.ndarray:
        """How the variables that a product shares with none give way to a force on them."""
        key = self.unknowns.key
        own = np.bincount(key.ravel())[key] == 1
        both = own[:, :, None] & own[:, None, :]
        return both * np.linalg.inv(np.where(both, self.springs[1], np.eye(self.space.width)))

    @cached_property
    def following(self) -> np.ndarray:
        """How each product's whole design follows a change in its shared variables."""
        return np.eye(self.space.width) - self.compliance @ self.springs[1]


class Parts:
    """The counted parts of a sketch, and their users, as flat tables padded to one width.

    By user: kind, seat, part, pull, stiffness. By part: leader (its first user), size, z, total.
    """

    def __init__(self, sketch: Sketch) -> None:
        rules, labels, width = sketch.space.rules, sketch.labels, sketch.space.width
        self.sketch, self.rules, self.labels = sketch, rules, labels
        self.kind, self.seat = kind, seat = np.nonzero(rules.has & rules.counted[:, None])
        self.leader = np.flatnonzero(labels[kind, seat] == seat)
        numbers = np.zeros(labels.shape, dtype=int)
        numbers[kind[self.leader], seat[self.leader]] = np.arange(len(self.leader))
        self.part = numbers[kind, labels[kind, seat]]
        self.size = np.bincount(self.part)
        places, self._product = sketch.sketcher.places[kind, seat], rules.seats.product[seat]
        self._real, self._places = places < width, np.minimum(places, width - 1)
        self.z = self._by_user(sketch.step.z)[self.leader]

    def _by_user(self, table: np.ndarray) -> np.ndarray:
        return table[self._product[:, None], self._places] * self._real

    def _blocks(self, table: np.ndarray, users: np.ndarray | slice = slice(None)) -> np.ndarray:
        places, real = self._places[users], self._real[users]
        taken = table[self._product[users, None, None], places[:, :, None], places[:, None, :]]
        return np.where(real[:, :, None] & real[:, None, :], taken, np.eye(real.shape[1]))

    @property
    def pull(self) -> np.ndarray:
        return self._by_user(self.sketch.springs[0])

    @cached_property
    def stiffness(self) -> np.ndarray:
        """How a user resists a change of its part, while what is its alone adapts."""
        sketch = self.sketch
        stiffness = self._blocks(sketch.springs[1] @ sketch.following)
        lone = self.size[self.part] == 1
        stiffness[lone] = np.linalg.inv(self._blocks(sketch.compliance, lone))
        return stiffness

    @cached_property
    def total(self) -> np.ndarray:
        return summed(self.part, self.stiffness, len(self.leader))

    def nearest(self, kind: int) -> tuple[np.ndarray, np.ndarray]:
        """Return a kind's parts, and for each the nearest, itself first.

        Itself stands also in place of any that it may not be merged with.
        """
        own = np.flatnonzero(self.kind[self.leader] == kind)
        count = len(own) if len(own) <= FEW_PARTS else CANDIDATES
        if count == len(own):
            near = (np.arange(count)[:, None] + np.arange(count)) % max(count, 1)
        else:
            # A variable that hardly matters must not keep two parts apart.
            weights = np.median(np.diagonal(self.total[own], 0, 1, 2) / self.size[own, None], 0)
            z = self.z[own] * np.sqrt(np.abs(weights))
            near = KDTree(z).query(z, count - 1)[1]
            near = np.column_stack([np.arange(len(own)), near])
        if self.rules.apart[kind].any():
            users = np.flatnonzero(self.kind == kind)
            part_of = np.zeros(self.labels.shape[1], dtype=int)
            part_of[self.seat[users]] = self.part[users] - own[0]
            clash = np.zeros((len(own), len(own)), dtype=bool)
            clash[tuple(part_of[side] for side in np.nonzero(self.rules.apart[kind]))] = True
            near = np.where(np.take_along_axis(clash, near, axis=1), near[:, :1], near)
        return own, own[near]


def summed(groups: np.ndarray, table: np.ndarray, count: int) -> np.ndarray:
    """Sum the table's rows by group."""
    each = table[0].size
    places = (groups[:, None] * each + np.arange(each)).ravel()
    return np.bincount(places, table.ravel(), count * each).reshape(count, *table.shape[1:])
