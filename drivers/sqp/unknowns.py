"""The free variables of a platform: each shared part is one set of them."""

from collections.abc import Mapping, Sequence
from copy import copy
from functools import cached_property

import numpy as np

from omfamily.drivers.sqp.scaled_problem import Space
from omfamily.drivers.sqp.stock_parts import StockPart, stock_parts


class Unknowns:
    """Maps some products' variables to unknowns.

    index: products × variables; -1 where the bounds fix the value.
    lower, upper: the bounds of each product's part, which are those common to its users.
    """

    def __init__(
        self, space: Space, products: np.ndarray, labels: np.ndarray | None = None
    ) -> None:
        """`labels` is the platform of just these products; without it they share nothing."""
        self.products, self.shares = products, labels is not None
        self.labels = space.rules.unshared if labels is None else labels
        self.space = space if labels is None else space.priced(labels)
        own = np.arange(len(products) * space.width).reshape(-1, space.width)
        self.key = own if labels is None else space.rules.columns.leaders(labels)
        layout = space.layout
        self.lower, self.x_lower = (
            self._common(np.maximum, t) for t in (space.lower, layout.lower)
        )
        self.upper, self.x_upper = (
            self._common(np.minimum, t) for t in (space.upper, layout.upper)
        )
        if (offered := self.space.offered) is not None:  # one that is dropped rests at its start
            x, z = layout.start[~offered], space.coordinates.to_z(layout.start)[~offered]
            self.lower[~offered] = self.upper[~offered] = z
            self.x_lower[~offered] = self.x_upper[~offered] = x
        self._leading = self.key == own
        self._number()

    def _common(self, tightest: np.ufunc, table: np.ndarray) -> np.ndarray:
        bounds = table[self.products]
        if not self.shares or self.space.same_bounds:
            return bounds
        tightest.at(bounds.reshape(-1), self.key.ravel(), bounds.flatten())
        return bounds.ravel()[self.key]

    def _number(self) -> None:
        self.free = np.flatnonzero(self._leading & (self.lower < self.upper))
        numbers = np.full(self.key.size, -1)
        numbers[self.free] = np.arange(len(self.free))
        self.index = numbers[self.key]
        self.count = len(self.free)

    def hold(self, held: np.ndarray, z: np.ndarray) -> None:
        """Fix the entries `held` at z."""
        self.lower, self.upper = np.where(held, z, self.lower), np.where(held, z, self.upper)
        self._number()

    @cached_property
    def parts(self) -> list[StockPart]:
        """The parts whose size is still to be chosen."""
        if not self.space.layout.stock:
            return []
        parts = stock_parts(self.space, self.products, self.key, self.x_lower, self.x_upper)
        if (offered := self.space.offered) is None:
            return parts
        return [part for part in parts if offered[part.cells[0, 0] // self.space.width]]

    @property
    def discrete_parts(self) -> list[StockPart]:
        return [part for part in self.parts if part.discrete]

    @cached_property
    def rivals(self) -> list[np.ndarray]:
        """For each two slots that must never share, their cells: 2 × the part's variables."""
        rules = self.space.rules
        if not self.shares or len(self.products) < self.space.size or not rules.never.any():
            return []
        return [
            rules.columns.cells[[one, other]][:, rules.columns.of_kind[k]]
            for k, one, other in np.argwhere(np.triu(rules.never))
            if min(self.labels[k, [one, other]]) >= 0
        ]

    def bounded(self, cell: int, lower: float, upper: float) -> "Unknowns":
        """Return a copy in which one value, with all that share it, has narrower bounds in z."""
        other, cells = copy(self), self.key == self.key.flat[cell]
        other.lower = np.where(cells, np.maximum(self.lower, lower), self.lower)
        other.upper = np.where(cells, np.minimum(self.upper, upper), self.upper)
        to_x = self.space.coordinates.to_x
        other.x_lower = np.where(other.lower > self.lower, to_x(other.lower), self.x_lower)
        other.x_upper = np.where(other.upper < self.upper, to_x(other.upper), self.x_upper)
        other._number()
        return other

    def within(self, sizes: Mapping[StockPart, np.ndarray]) -> "Unknowns":
        """Return a copy with these parts in the box around some of their sizes."""
        other = copy(self)
        other.parts = [part for part in self.parts if len(sizes.get(part, ())) != 1]
        other.lower, other.upper = self.lower.copy(), self.upper.copy()
        other.x_lower, other.x_upper = self.x_lower.copy(), self.x_upper.copy()
        for part, chosen in sizes.items():
            for low, high, table in (
                (other.lower, other.upper, part.z),
                (other.x_lower, other.x_upper, part.x),
            ):
                low.ravel()[part.cells] = table[chosen].min(axis=0)
                high.ravel()[part.cells] = table[chosen].max(axis=0)
        other._number()
        return other

    def at_choice(self, choice: Sequence[int]) -> "Unknowns":
        """Return a copy with each part held at one of its sizes."""
        return self.within({p: p.every[[k]] for p, k in zip(self.parts, choice, strict=True)})

    def at_sizes(self, z: np.ndarray, parts: list[StockPart] | None = None) -> "Unknowns":
        """Return a copy with these parts, or all, held at the sizes nearest to z."""
        parts = self.parts if parts is None else parts
        return (
            self.within({part: part.every[[part.nearest(z)]] for part in parts}) if parts else self
        )

    def unify(self, z: np.ndarray) -> np.ndarray:
        """Give each part the mean of its users' values, within its bounds."""
        key = self.key.ravel()
        spread = np.bincount(key, (z - z.ravel()[self.key]).ravel())[key] / np.bincount(key)[key]
        return self.clip(z.ravel()[self.key] + spread.reshape(z.shape))

    def clip(self, z: np.ndarray) -> np.ndarray:
        return np.minimum(np.maximum(z, self.lower), self.upper)

    def designs(self, z: np.ndarray) -> np.ndarray:
        """Return the design table: shared parts bit-identical, and bounds met exactly."""
        x = self.space.coordinates.to_x(z).ravel()[self.key]
        margin = 1e-12 * np.abs(x)
        x = np.where(x < self.x_lower + margin, self.x_lower, x)
        x = np.where(x > self.x_upper - margin, self.x_upper, x)
        for part in self.parts:
            if part.discrete and len(part.x):
                x.ravel()[part.cells] = part.x[part.nearest(z)]
        return x
