"""The one map between a product with conditions and the runs of its model, one a condition.

A product's design is spread over its operating points, and their responses and derivatives are
combined into the product's. No operating point sees another, so the work grows with their number.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

# Below this share of its size at the start, an objective's bound is on a linear scale.
LINEAR_BELOW = 0.1
ROUNDING = 1e-13  # relative; what a weighted sum leaves


class Worst(NamedTuple):
    """A target on an attribute's worst value over one product's conditions.

    Each of `points`, counted from the product's first, gives a level: gain × value + shift. The
    worst has the greatest `sign` × level. A two-sided target lists each point again, mirrored about
    the target, so that a miss below it counts like one above.

    The greatest level has a kink, so the solvers get a bound on all levels in its place: the
    attribute is knee × sinh(origin + u), where u is a variable of the product's own, and each
    level is a constraint in `bounds`. Like a logarithm, that makes u free of units, and it can
    pass through zero. Where all sizes are listed there is no `variable`, and nothing to smooth.
    """

    attribute: int  # these three are columns of the product's responses
    true: int
    bounds: np.ndarray
    variable: int | None
    source: int  # a column of an operating point's responses
    points: np.ndarray
    gain: np.ndarray
    shift: np.ndarray
    sign: float
    knee: float  # zero until `fitted`, for an objective without a scale
    origin: float = 0.0

    def levels(self, values: np.ndarray) -> np.ndarray:
        """`values` are the responses of the product's operating points."""
        return self.gain * values[self.points, self.source] + self.shift

    def governing(self, values: np.ndarray) -> int:
        """Return the position of the worst level."""
        return int(np.argmax(self.sign * self.levels(values).real))

    def level_of(self, value: float) -> float:
        """Return the level that a value has if it is the worst."""
        return self.sign * float(np.max(self.sign * (self.gain * value + self.shift)))

    def tight_at(self, value: float) -> float:
        """Return the u at which the bound touches this worst value."""
        return float(np.arcsinh(self.level_of(value) / self.knee)) - self.origin


@dataclass(frozen=True)
class Combination:
    """A product's operating points are the rows `first[i]` up to `first[i + 1]` of their tables.

    gather: points × variables, the product's column that each variable takes; -1 to keep `start`.
    to, source, gain: points × terms. A term adds gain × a point's response to one of the product's.
    origin: for each of a product's responses, the response of a point from which it comes.
    worsts: by product.
    """

    first: np.ndarray
    gather: np.ndarray
    start: np.ndarray
    to: np.ndarray
    source: np.ndarray
    gain: np.ndarray
    origin: np.ndarray
    worsts: list[list[Worst]]

    def rows_of(self, product: int) -> range:
        return range(*self.first[product : product + 2])

    def points_of(self, products: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the products' operating points, and for each the position of its product."""
        counts = self.first[products + 1] - self.first[products]
        rows = np.repeat(np.arange(len(products)), counts)
        return (self.first[products + 1] - counts.cumsum())[rows] + np.arange(len(rows)), rows

    def spread(self, products: np.ndarray, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the operating points of some designs, and the design that each one runs."""
        points, rows = self.points_of(products)
        columns = self.gather[points]
        return points, np.where(columns < 0, self.start[points], x[rows[:, None], columns])

    def values(self, products: np.ndarray, x: np.ndarray, found: np.ndarray) -> np.ndarray:
        """Combine the responses that were `found` at `spread`. One failure fails the product."""
        points, rows = self.points_of(products)
        count = len(self.origin)
        terms = self.gain[points] * np.take_along_axis(found, self.source[points], axis=1)
        cells = rows[:, None] * count + self.to[points]
        values = np.bincount(cells.ravel(), terms.ravel(), len(x) * count).reshape(-1, count)
        for row, own, worst in self._worsts(products):
            values[row, worst.true] = found[own][
                worst.points[worst.governing(found[own])], worst.source
            ]
            if worst.variable is not None:
                bound = worst.origin + x[row, worst.variable]
                values[row, worst.attribute] = worst.knee * np.sinh(bound)
                levels = np.arcsinh(worst.levels(found[own]) / worst.knee)
                values[row, worst.bounds] = worst.sign * (levels - bound)
        values[rows[~np.isfinite(found).all(axis=1)]] = np.nan
        return values

    def slopes(
        self, products: np.ndarray, x: np.ndarray, found: np.ndarray, jacobians: np.ndarray
    ) -> np.ndarray:
        """Combine the Jacobians that belong to those responses."""
        points, rows = self.points_of(products)
        shape = len(x), len(self.origin), x.shape[1] + 1  # the last column takes those of -1
        columns = self.gather[points] % shape[2]
        terms = np.take_along_axis(jacobians, self.source[points][:, :, None], axis=1)
        cells = (rows[:, None] * shape[1] + self.to[points])[:, :, None] * shape[2]
        terms, cells = terms * self.gain[points][:, :, None], cells + columns[:, None, :]
        slopes = np.bincount(cells.ravel(), terms.ravel(), np.prod(shape)).reshape(shape)
        for row, own, worst in self._worsts(products):
            at, each = columns[own][worst.points], jacobians[own][worst.points, worst.source]
            governing = worst.governing(found[own])
            slopes[row, worst.true, at[governing]] = each[governing]
            if worst.variable is not None:
                bound = worst.origin + x[row, worst.variable]
                slopes[row, worst.attribute, worst.variable] = worst.knee * np.cosh(bound)
                bend = worst.sign * worst.gain / np.hypot(worst.levels(found[own]), worst.knee)
                slopes[row, worst.bounds[:, None], at] = bend[:, None] * each
                slopes[row, worst.bounds, worst.variable] = -worst.sign
        return slopes[:, :, :-1]

    def agrees(
        self,
        products: np.ndarray,
        x: np.ndarray,
        values: np.ndarray,
        found: np.ndarray,
        allowed: np.ndarray,
    ) -> np.ndarray:
        """Say for each row whether `values` are those of `found`, each within what is `allowed`."""
        values, expected = values.copy(), self.values(products, x, found)
        play = np.abs(self.values(products, x, found + allowed) - expected)
        for row, own, worst in self._worsts(products):
            # A high and a low miss tie at an optimum, and rounding picks one of them.
            for table in (values, expected):
                table[row, worst.true] = worst.level_of(table[row, worst.true])
            most = np.abs(worst.gain).max() * allowed[own][:, worst.source].max()
            play[row, worst.true] = most
        return np.asarray((np.abs(values - expected) <= play + ROUNDING * np.abs(expected)).all(1))

    def weights(self, product: int, column: int, found: np.ndarray) -> np.ndarray:
        """Return each operating point's share in one of the product's attributes, as reported."""
        own = self.rows_of(product)
        weights = (self.gain[own] * (self.to[own] == column)).sum(axis=1)
        for worst in self.worsts[product]:
            if worst.true == column:
                weights[worst.points[worst.governing(found)]] = 1.0
        return weights

    def fitted(self, at_start: np.ndarray) -> "Combination":
        """Scale the bounds by the points' responses at the start, where u = 0 then touches them."""
        worsts: list[list[Worst]] = [[] for _ in self.worsts]
        for product, own, worst in self._worsts(np.arange(len(worsts))):
            levels = worst.levels(at_start[own])
            knee = worst.knee or LINEAR_BELOW * float(np.abs(levels).max()) or 1.0
            origin = float(np.arcsinh(levels[worst.governing(at_start[own])] / knee))
            worsts[product].append(worst._replace(knee=knee, origin=origin))
        return replace(self, worsts=worsts)

    def _worsts(self, products: np.ndarray) -> list[tuple[int, slice, Worst]]:
        """List each worst target with its row, and with the rows of that one's operating points."""
        found, end = [], 0
        for row, product in enumerate(products.tolist()):
            begin, end = end, end + self.first[product + 1] - self.first[product]
            found += [(row, slice(begin, end), worst) for worst in self.worsts[product]]
        return found
