"""The family in the optimiser's terms: unit-free variables, residuals and constraints."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from omfamily.drivers.sqp.rows import NO_LIMIT, Rows
from omfamily.model.coordinates import Coordinates, family_coordinates
from omfamily.model.layout import Layout
from omfamily.model.objective import Objective, cost_weights, family_objective

ACTIVE = 1e-6  # distance from a limit, in the optimiser's coordinates
PAST_THE_EDGE = 2e-5  # the last row is at least this where the model fails; zero is just inside
EDGE = "the edge of where the model fails"


class ValuesRequest(NamedTuple):
    """What a job yields to be sent the response table at some designs, without slopes."""

    products: np.ndarray
    x: np.ndarray


@dataclass(frozen=True)
class Linearisation:
    """Some products' responses at one design each, with their slopes in z.

    `residuals` are the Objective's terms and `rows` are those of Rows.
    """

    products: np.ndarray
    z: np.ndarray
    x: np.ndarray
    responses: np.ndarray
    residuals: np.ndarray
    residual_slopes: np.ndarray
    rows: np.ndarray
    row_slopes: np.ndarray

    def take(self, chosen: int | slice | list[int] | np.ndarray) -> "Linearisation":
        return Linearisation(*(array[chosen].copy() for array in vars(self).values()))

    @staticmethod
    def join(pieces: Sequence["Linearisation"]) -> "Linearisation":
        columns = zip(*(vars(piece).values() for piece in pieces), strict=True)
        return Linearisation(*map(np.concatenate, columns))

    @property
    def applies(self) -> np.ndarray:
        """Which rows each product has."""
        return self.rows != NO_LIMIT

    def failed(self) -> bool:
        total = self.responses.sum() + self.residual_slopes.sum() + self.row_slopes.sum()
        return not np.isfinite(total)


class Space:
    """Scales a family so that nothing the optimiser does depends on units."""

    def __init__(
        self,
        layout: Layout,
        values: np.ndarray,
        slopes: np.ndarray,
        noise: np.ndarray | float = 0.0,
        *,
        x: np.ndarray | None = None,
        coordinates: Coordinates | None = None,
        objective: Objective | None = None,
        bands: tuple[np.ndarray, np.ndarray] | None = None,
    ) -> None:
        """Scale by the responses at `x`, or at the start. `bands` are limits on the attributes."""
        self.layout, self.rules, self.noise = layout, layout.rules, noise
        self.size, self.width = layout.start.shape
        self.coordinates = coordinates or family_coordinates(layout)
        self.lower, self.upper, self.start = map(
            self.coordinates.to_z, (layout.lower, layout.upper, layout.start)
        )
        in_parts = layout.present & (layout.component_of >= 0)
        self.same_bounds = self.rules.slots.copies == 1 and not any(
            np.ma.ptp(np.ma.masked_array(np.nan_to_num(bound) / 2, ~in_parts), axis=0)
            .filled(0)
            .any()
            for bound in (layout.lower, layout.upper)
        )
        if x is not None:  # a start that was far off says little about what its user would like
            here = self.coordinates.to_z(x)
            self.start = np.clip(self.start, here - 1, here + 1)
        self.everyone = np.arange(self.size)
        self.objective = objective or family_objective(layout)
        learns = any("learning" in component for component in layout.study["components"])
        self.learns = learns and objective is None and self.objective.is_linear
        # Sharing then lowers a cost or offers another size, so sharing less is no bound.
        self.sharing_may_gain = self.learns or any(a.binds_others for a in layout.stock.adoptions)
        free = np.full(layout.targets.value.shape, np.inf)
        lower, upper = bands or (-free, free)
        limits = (
            np.hstack([lower, layout.constraint_lower]),
            np.hstack([upper, layout.constraint_upper]),
        )
        steepness = self.steepness(layout.start if x is None else x, slopes)
        is_linear = ~self.coordinates.logarithmic & (layout.lower < layout.upper)
        of_logarithms = ~((slopes != 0) & is_linear[:, None]).any(axis=2) & (steepness > 0)
        self.rows = Rows(limits, values, steepness, noise, of_logarithms)

    def steepness(self, x: np.ndarray, slopes: np.ndarray) -> np.ndarray:
        return np.linalg.norm(slopes * self.coordinates.slope(x)[:, None, :], axis=2)

    def aiming_at(self, objective: Objective) -> "Space":
        """Return this space with other weights on the same residuals."""
        other = copy(self)
        other.objective = objective
        return other

    def priced(self, labels: np.ndarray) -> "Space":
        """Return this space with a platform's economies of scale."""
        if not self.learns or labels.shape != self.rules.unshared.shape:
            return self
        return self.aiming_at(replace(self.objective, linear=cost_weights(self.layout, labels)))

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
        slopes = slopes * self.coordinates.slope(x)[:, None, :]
        residuals, factors = self.objective.residuals(products, values)
        terms = residuals, factors[:, :, None] * slopes[:, self.objective.column]
        return Linearisation(
            products, z, x, values, *terms, *self.rows.at(products, values, slopes)
        )

    def cost(self, point: Linearisation) -> float:
        """Return what the solves minimise, which has the loss's minimiser."""
        return self.objective.cost(point.products, point.residuals)

    def loss(self, cost: float) -> float:
        return float(self.objective.loss(cost))

    def cost_of(self, loss: float) -> float:
        return self.objective.cost_of(loss)

    def feasible(self, point: Linearisation) -> bool:
        return bool(self.feasible_products(point).all())

    def feasible_products(self, point: Linearisation) -> np.ndarray:
        held = self.rows.hold(point.products, point.responses, point.row_slopes)
        return held.all(axis=1) & (point.rows[:, -1] < PAST_THE_EDGE)

    def _row_names(self) -> np.ndarray:
        names = self.layout.response_names
        return np.array([*(names[k] for k in self.rows.response), EDGE], dtype=object)

    def worst_violation(self, point: Linearisation) -> dict[str, object]:
        """Name the constraint that is furthest from holding, and by how much in its own units."""
        held = self.rows.hold(point.products, point.responses, point.row_slopes)
        broken = np.column_stack([np.where(held, -np.inf, point.rows[:, :-1]), point.rows[:, -1]])
        i, row = np.unravel_index(np.argmax(broken), broken.shape)
        excess = np.append(self.rows.excess(point.products, point.responses)[i], broken[i, -1])
        return {
            "product": self.layout.name(point.products[i]),
            "constraint": self._row_names()[row],
            "violation": float(excess[row]),
        }

    def active(self, point: Linearisation) -> dict[str, list[str]]:
        """Name the constraints and bounds that each product touches."""
        found, row_names = {}, self._row_names()
        for product, rows, z in zip(point.products, point.rows, point.z, strict=True):
            names = row_names[rows > -ACTIVE].tolist()
            free = (self.lower[product] < self.upper[product]) & ~self.layout.stock.named
            for side, bound in (("lower", self.lower), ("upper", self.upper)):
                touching = np.flatnonzero(free & (np.abs(z - bound[product]) < ACTIVE))
                names += [f"{self.layout.variable_names[k]} at its {side} bound" for k in touching]
            found[self.layout.name(product)] = list(dict.fromkeys(names))
        return found
