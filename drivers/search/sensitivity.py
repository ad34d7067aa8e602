"""How the products of predicted platforms pull on their parts, and how stiffly they resist.

Active constraints count as springs. From that, the moves estimate all changes of a kind at once.
"""

from functools import cached_property

import numpy as np

from omfamily.drivers.search.prediction import LocalModels, Predictions
from omfamily.drivers.sqp.coupling import in_design
from omfamily.drivers.sqp.scaled_problem import ACTIVE

NEIGHBOURS = 6  # parts that each is compared with, itself included; pairs of them grow as squares
SLIGHT = 0.01  # a multiplier, for a platform whose constraints cost nothing yet
TINY = 1e-12


class Sensitivity:
    """Tables begin platforms × products, platforms × kinds × slots, or platforms × kinds × parts.

    firmness: for each platform, an active constraint's stiffness over the largest multiplier.
    part: each slot's; a slot without a counted part has the last, which stands for none.
    """

    def __init__(
        self, models: LocalModels, source: np.ndarray, now: Predictions, firmness: np.ndarray
    ) -> None:
        self.models, self.source, self.now = models, source, now
        self.firmness = (firmness * (now.multipliers.max(axis=(1, 2)) + SLIGHT))[:, None, None]
        self.space, self.rules = space, rules = models.space, models.space.rules
        self.residuals, self.rows = models.responses(source, now.z)
        self.slopes = models.points.residual_slopes[source], models.points.row_slopes[source]
        self.is_user = rules.has & rules.counted[:, None]
        leads = (now.labels == np.arange(now.labels.shape[2])) & self.is_user
        self.counts = leads.sum(axis=2)
        self.leader = np.argsort(~leads, axis=2, kind="stable")[:, :, : self.counts.max()]
        numbers = np.take_along_axis(leads.cumsum(axis=2) - 1, now.labels, axis=2)
        self.part = np.where(self.is_user, numbers, self.counts.max())
        self.size = self.by_part(np.ones(self.part.shape))
        columns, self._product = rules.columns, rules.slots.product[:, None]
        places = np.full((len(columns.of_kind), columns.copies, max(map(len, columns.of_kind))), -1)
        for k, own in enumerate(columns.of_kind):
            places[k, :, : len(own)] = columns.siblings[:, own]
        self._places = places.repeat(space.size, axis=1)  # narrow parts are padded with -1

    def by_slot(self, table: np.ndarray) -> np.ndarray:
        return table[:, self._product, self._places] * (self._places >= 0)

    def by_part(self, table: np.ndarray, halves: np.ndarray | None = None) -> np.ndarray:
        """Sum a table over each part's users; with `halves`, over each of its two halves."""
        shape = (*self.counts.shape, self.leader.shape[2] + 1)
        groups = self.part + shape[2] * np.arange(self.counts.size).reshape(*shape[:2], 1)
        if halves is not None:
            groups, shape = 2 * groups + halves, (*shape, 2)
        each = table[0, 0, 0].size
        places = (groups[..., None] * each + np.arange(each)).ravel()
        sums = np.bincount(places, table.ravel(), np.prod(shape) * each)
        return sums.reshape(*shape, *table.shape[3:])[:, :, :-1]

    def at(self, table: np.ndarray, chosen: np.ndarray) -> np.ndarray:
        """Look parts or slots up in a table of them, within each platform and kind."""
        lead = (1,) * (chosen.ndim - 2)
        platform, kind = (own.reshape(*own.shape, *lead) for own in np.indices(table.shape[:2]))
        return table[platform, kind, np.minimum(chosen, table.shape[2] - 1)]

    @cached_property
    def leaders(self) -> np.ndarray:
        """For each cell of the design table, the cell of its part's first user."""
        return self.rules.columns.leaders(self.now.labels)

    @cached_property
    def is_tied(self) -> np.ndarray:
        """Marks the slots that must share with another."""
        return np.array([np.bincount(row + 1)[row + 1] > 1 for row in self.rules.base])

    @cached_property
    def z(self) -> np.ndarray:
        """Each part's values."""
        return self.at(self.by_slot(self.now.z), self.leader)

    @cached_property
    def springs(self) -> tuple[np.ndarray, np.ndarray]:
        """Each product's pull on its variables, and its stiffness."""
        models, now, space, aim = self.models, self.now, self.space, self.space.objective
        terms = now.pulls if aim.is_kinked else aim.misses(space.everyone, self.residuals)
        terms = terms + models.linear_weights(now.labels)
        curvature, move = models.curvature[self.source], now.z - models.points.z[self.source]
        pull = -sum(
            (weights[:, :, None] @ table)[:, :, 0]
            for weights, table in zip(
                (terms, now.multipliers, move), (*self.slopes, curvature), strict=True
            )
        )
        if (family := models.coupled(self.source, now.z)) is not None:
            pull -= in_design(family.prices(now.shadows), models.points.feature_slopes[self.source])
        pinned = np.where(pull > 0, space.upper - now.z, now.z - space.lower) < ACTIVE
        counts = aim.squared | (aim.one_sided & (self.residuals > -ACTIVE))
        if aim.sizes:  # the square that touches |miss| at a typical one
            counts = counts / (aim.loss(now.cost) + SLIGHT)[:, None, None]
        stiffness = curvature + (self.firmness * pinned + TINY)[..., None] * np.eye(space.width)
        for weights, slopes in zip(
            (counts, self.firmness * (self.rows > -ACTIVE)), self.slopes, strict=True
        ):
            stiffness += (slopes * weights[..., None]).swapaxes(2, 3) @ slopes
        return pull * ~pinned, stiffness

    @cached_property
    def _compliance(self) -> np.ndarray:
        """How the variables that a product shares with none give way to a force on them."""
        key = self.leaders + self.leaders[0].size * np.arange(len(self.now))[:, None, None]
        own = np.bincount(key.ravel())[key] == 1
        both, some = own[..., None] & own[..., None, :], own.any(axis=2)
        found = np.where(both, self.springs[1], np.eye(self.space.width))
        found[some] = inverse(found[some])
        return found * both

    @cached_property
    def following(self) -> np.ndarray:
        """How each product's whole design follows a change in its shared variables."""
        return np.eye(self.space.width) - self._compliance @ self.springs[1]

    @cached_property
    def pull(self) -> np.ndarray:
        return self.by_slot(self.springs[0])

    @cached_property
    def stiffness(self) -> np.ndarray:
        """How a slot resists a change of its part, while what is its product's alone adapts."""
        places, real = self._places, self._places >= 0
        both, unit = real[..., None] & real[..., None, :], np.eye(places.shape[2])
        cells = slice(None), self._product[..., None], places[..., None], places[..., None, :]
        found = np.where(both, (self.springs[1] @ self.following)[cells], unit)
        lone = (self.at(self.size, self.part) == 1) & self.is_user
        found[lone] = inverse(np.where(both, self._compliance[cells], unit)[lone])
        return found

    @cached_property
    def total(self) -> np.ndarray:
        """Each part's stiffness."""
        return self.by_part(self.stiffness) + TINY * np.eye(self.z.shape[3])

    @cached_property
    def nearest(self) -> np.ndarray:
        """For each part the nearest, itself first. It stands also for any that it may not join."""
        own, exists = np.arange(self.size.shape[2]), self.size > 0
        # A variable that hardly matters must not keep two parts apart.
        weights = np.log(
            np.abs(self.total.diagonal(0, 3, 4)) / np.maximum(self.size, 1)[..., None] + TINY
        )
        weights = (weights * exists[..., None]).sum(axis=2) / np.maximum(self.counts, 1)[..., None]
        z = self.z * np.exp(weights / 2)[:, :, None]
        lengths = np.where(exists, (z * z).sum(axis=3), np.inf)
        distances = lengths[..., None] + lengths[:, :, None] - 2 * z @ z.swapaxes(2, 3)
        kind, one, other = self.rules.apart_pairs
        distances[
            np.arange(len(z))[:, None], kind, self.part[:, kind, one], self.part[:, kind, other]
        ] = np.inf
        distances[:, :, own, own] = -np.inf
        near = np.argsort(distances, axis=3)[..., :NEIGHBOURS]
        return np.where(np.take_along_axis(distances, near, axis=3) < np.inf, near, own[:, None])


def inverse(matrices: np.ndarray) -> np.ndarray:
    """Most parts have one variable, and LAPACK's overhead would then be all of the time."""
    return 1 / matrices if matrices.shape[-1] == 1 else np.linalg.inv(matrices)
