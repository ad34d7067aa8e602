"""The family in the optimiser's terms: unit-free variables, residuals and constraints."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from omfamily.model.layout import Layout
from omfamily.spec.measures import deviations

FEASIBILITY = 1e-6  # in a constraint's own units
ACTIVE = 1e-6  # distance from a limit, in the optimiser's coordinates
NO_LIMIT = -1e6  # the value of a row that does not apply to a product


class ValuesRequest(NamedTuple):
    """What a job yields to be sent the response table at some designs, without slopes."""

    products: np.ndarray
    x: np.ndarray


@dataclass(frozen=True)
class Linearisation:
    """Some products' responses at one design each, with their slopes in z.

    A one-sided target's residual counts only while positive. A row holds while at most zero.
    """

    products: np.ndarray
    z: np.ndarray
    x: np.ndarray
    responses: np.ndarray
    residuals: np.ndarray
    residual_slopes: np.ndarray
    rows: np.ndarray
    row_slopes: np.ndarray

    def take(self, chosen: slice | list[int] | np.ndarray) -> "Linearisation":
        return Linearisation(*(array[chosen].copy() for array in vars(self).values()))

    @staticmethod
    def join(pieces: Sequence["Linearisation"]) -> "Linearisation":
        columns = zip(*(vars(piece).values() for piece in pieces), strict=True)
        return Linearisation(*map(np.concatenate, columns))

    def failed(self) -> bool:
        total = self.responses.sum() + self.residual_slopes.sum() + self.row_slopes.sum()
        return not np.isfinite(total)


class Space:
    """Scales a family so that nothing the optimiser does depends on units."""

    def __init__(self, layout: Layout, values: np.ndarray, slopes: np.ndarray) -> None:
        self.layout, self.rules = layout, layout.rules
        self.size, self.width = layout.start.shape
        self.coordinates = layout.coordinates()
        self.lower, self.upper, self.start = map(
            self.coordinates.to_z, (layout.lower, layout.upper, layout.start)
        )
        in_parts = layout.present & (layout.component_of >= 0)
        self.same_bounds = not any(
            np.ma.ptp(np.ma.masked_array(np.nan_to_num(bound) / 2, ~in_parts), axis=0)
            .filled(0)
            .any()
            for bound in (layout.lower, layout.upper)
        )
        self.everyone = np.arange(self.size)
        targets = layout.targets
        self.one_sided = targets.side != 0
        # Weights average one, so that penalty weights mean the same in every study.
        self.num_targets = int(np.count_nonzero(targets.weight))
        weight = targets.weight * self.num_targets / targets.weight.sum()
        self._gain = np.sqrt(weight) * np.where(targets.side < 0, -1.0, 1.0)

        limits = np.hstack([layout.constraint_upper, layout.constraint_lower])
        used = np.flatnonzero(np.isfinite(limits).any(axis=0))
        count = len(layout.constraint_names)
        self.row_constraint = used % max(count, 1)
        self._upper_rows, self._lower_rows = np.nonzero(used[:, None] + count == used)
        self.applies = np.isfinite(limits[:, used])
        self._limit = np.where(self.applies, limits[:, used], 0.0)
        self._response = layout.num_attributes + self.row_constraint
        steepness = np.linalg.norm(
            slopes * self.coordinates.slope(layout.start)[:, None, :], axis=2
        )
        # A constraint may be flat at the start; its distance from the limit then gives its scale.
        distance = np.abs(values[:, self._response] - self._limit)
        scale = np.maximum(steepness[:, self._response], 0.01 * distance)
        scale = np.where(scale > 0, scale, 1.0)
        self.row_scale = scale * np.where(used < count, 1.0, -1.0)
        # Half the promise, tightened for tiny constraints and eased where rounding forbids it.
        self.tolerance = np.clip(FEASIBILITY / 2 / scale, 1e-10, 1e-7)

    def designs(self, products: np.ndarray, z: np.ndarray) -> np.ndarray:
        """Return the design table. Bounds are met exactly, in spite of rounding."""
        lower, upper = self.layout.lower[products], self.layout.upper[products]
        return np.clip(self.coordinates.to_x(z), lower, upper)

    def linearise(
        self,
        products: np.ndarray,
        z: np.ndarray,
        x: np.ndarray,
        values: np.ndarray,
        slopes: np.ndarray,
    ) -> Linearisation:
        targets, count = self.layout.targets, self.layout.num_attributes
        slopes = slopes * self.coordinates.slope(x)[:, None, :]
        gain, scale = self._gain[products], targets.scale[products]
        applies, row_scale = self.applies[products], self.row_scale[products]
        rows = (values[:, self._response] - self._limit[products]) / row_scale
        return Linearisation(
            products,
            z,
            x,
            values,
            gain * deviations(values[:, :count], targets.value[products], scale, 0),
            (gain / scale)[:, :, None] * slopes[:, :count],
            np.where(applies, rows, NO_LIMIT),
            (applies / row_scale)[:, :, None] * slopes[:, self._response],
        )

    def misses(self, products: np.ndarray, residuals: np.ndarray) -> np.ndarray:
        """Zero the residuals of one-sided targets that are met."""
        return np.where(self.one_sided[products] & (residuals < 0), 0.0, residuals)

    def net(self, multipliers: np.ndarray) -> np.ndarray:
        """Cancel what an equality's two rows have in common, which a QP leaves undetermined."""
        common = np.minimum(multipliers[:, self._upper_rows], multipliers[:, self._lower_rows])
        multipliers[:, self._upper_rows] -= common
        multipliers[:, self._lower_rows] -= common
        return multipliers

    def cost(self, point: Linearisation) -> float:
        """Return half the sum of squared misses, which has the loss's minimiser."""
        misses = self.misses(point.products, point.residuals)
        return 0.5 * float(np.vdot(misses, misses))

    def loss(self, cost: float) -> float:
        return float(np.sqrt(2 * max(cost, 0.0) / self.num_targets))

    def cost_of(self, loss: float) -> float:
        return 0.5 * self.num_targets * loss**2

    def feasible(self, point: Linearisation) -> bool:
        return bool((point.rows <= self.tolerance[point.products]).all())

    def worst_violation(self, point: Linearisation) -> dict[str, object]:
        """Name the constraint that is furthest from holding, and by how much in its own units."""
        i, row = np.unravel_index(np.argmax(point.rows), point.rows.shape)
        product = point.products[i]
        return {
            "product": self.layout.name(product),
            "constraint": self.layout.constraint_names[self.row_constraint[row]],
            "violation": float(point.rows[i, row] * abs(self.row_scale[product, row])),
        }

    def active(self, point: Linearisation) -> dict[str, list[str]]:
        """Name the constraints and bounds that each product touches."""
        found = {}
        for product, rows, z in zip(point.products, point.rows, point.z, strict=True):
            names = [self.layout.constraint_names[k] for k in self.row_constraint[rows > -ACTIVE]]
            free = self.lower[product] < self.upper[product]
            for side, bound in (("lower", self.lower), ("upper", self.upper)):
                touching = np.flatnonzero(free & (np.abs(z - bound[product]) < ACTIVE))
                names += [f"{self.layout.variable_names[k]} at its {side} bound" for k in touching]
            found[self.layout.name(product)] = list(dict.fromkeys(names))
        return found
