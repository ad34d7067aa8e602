"""The family in the optimiser's terms: unit-free variables, residuals and constraints."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from omfamily.drivers.sqp.coupling import Coupled, Coupling
from omfamily.drivers.sqp.rows import NO_LIMIT, Rows
from omfamily.model.coordinates import Coordinates, family_coordinates
from omfamily.model.layout import Layout
from omfamily.model.objective import Objective, cost_weights, family_objective
from omfamily.spec.market import PRICE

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

    `residuals` are the Objective's terms and `rows` are those of Rows. `features` are what
    the coupling reads, in their own units; most families have none.
    """

    products: np.ndarray
    z: np.ndarray
    x: np.ndarray
    responses: np.ndarray
    residuals: np.ndarray
    residual_slopes: np.ndarray
    rows: np.ndarray
    row_slopes: np.ndarray
    features: np.ndarray
    feature_slopes: np.ndarray

    def put(self, chosen: int | list[int] | np.ndarray, other: "Linearisation") -> "Linearisation":
        """Return a copy with these products' rows replaced."""
        whole = self.take(slice(None))
        for table, rows in zip(vars(whole).values(), vars(other).values(), strict=True):
            table[chosen] = rows
        return whole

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
    """Scales a family so that nothing the optimiser does depends on units.

    coupling: its totals, own model and market; None without those, or under another objective.
    labels: the platform that it is `priced` for. offered: that one's products, if it drops any.
    """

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
        self.labels, self.in_market = self.rules.unshared, "market" in layout.study
        self.offered: np.ndarray | None = None
        learns = any("learning" in component for component in layout.study["components"])
        self.learns = learns and objective is None and "minimises_cost" in layout.study
        # Sharing then lowers a cost or offers another size, so sharing less is no bound.
        self.sharing_may_gain = (
            self.learns or self.in_market or any(a.binds_others for a in layout.stock.adoptions)
        )
        lower, upper = bands or _surveyed_ranges(layout)
        limits = (
            np.hstack([lower, layout.constraint_lower]),
            np.hstack([upper, layout.constraint_upper]),
        )
        x = layout.start if x is None else x
        steepness = self.steepness(x, slopes)
        is_linear = ~self.coordinates.logarithmic & (layout.lower < layout.upper)
        of_logarithms = ~((slopes != 0) & is_linear[:, None]).any(axis=2) & (steepness > 0)
        self.rows = Rows(limits, values, steepness, noise, of_logarithms)
        self.coupling: Coupling | None = None
        if layout.features and objective is None:
            self.coupling = Coupling(layout, *self._features(self.everyone, x, values, slopes))
            if self.coupling.has_objective:
                self.objective = replace(self.objective, per_loss=self.coupling.per_loss)

    def steepness(self, x: np.ndarray, slopes: np.ndarray) -> np.ndarray:
        return np.linalg.norm(slopes * self.coordinates.slope(x)[:, None, :], axis=2)

    def aiming_at(self, objective: Objective) -> "Space":
        """Return this space with other weights on the same residuals."""
        other = copy(self)
        other.objective = objective
        return other

    def priced(self, labels: np.ndarray) -> "Space":
        """Return this space with a platform's economies of scale, or its costs in a market."""
        if not (self.learns or self.in_market) or labels.shape != self.rules.unshared.shape:
            return self
        if self.learns:
            return self.aiming_at(replace(self.objective, linear=cost_weights(self.layout, labels)))
        other, offered = copy(self), self.rules.offered(labels)
        other.labels, other.offered = labels, None if offered.all() else offered
        return other

    def uncoupled(self) -> "Space":
        other = copy(self)
        other.coupling = None
        return other

    def coupled(self, point: Linearisation) -> Coupled | None:
        """Return the coupling at a point, if there is one and the point is of the whole family."""
        if self.coupling is None or not np.array_equal(point.products, self.everyone):
            return None
        return self.coupling.at(point.features, self.labels)

    def binding(self, point: Linearisation) -> np.ndarray:
        """Return the point's rows, but for those of the products that are dropped."""
        if self.offered is None:
            return point.rows
        return np.where(self.offered[point.products, None], point.rows, NO_LIMIT)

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
        features = self._features(products, x, values, slopes)
        slopes = slopes * self.coordinates.slope(x)[:, None, :]
        residuals, factors = self.objective.residuals(products, values)
        terms = residuals, factors[:, :, None] * slopes[:, self.objective.column]
        rows = self.rows.at(products, values, slopes)
        return Linearisation(products, z, x, values, *terms, *rows, *features)

    def _features(
        self, products: np.ndarray, x: np.ndarray, values: np.ndarray, slopes: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        if not (features := self.layout.features):
            return np.empty((len(x), 0)), np.empty((len(x), 0, self.width))
        in_z = features.slopes(products, slopes) * self.coordinates.slope(x)[:, None, :]
        return features.values(products, x, values), in_z

    def cost(self, point: Linearisation) -> float:
        """Return what the solves minimise, which has the loss's minimiser."""
        cost = self.objective.cost(point.products, point.residuals)
        family = self.coupled(point) if self.coupling and self.coupling.has_objective else None
        return cost if family is None else cost + float(family.cost)

    def loss(self, cost: float) -> float:
        return float(self.objective.loss(cost))

    def cost_of(self, loss: float) -> float:
        return self.objective.cost_of(loss)

    def feasible(self, point: Linearisation) -> bool:
        return bool(self.feasible_products(point).all()) and self._meets_totals(point)

    def allows(self, point: Linearisation) -> bool:
        """Say whether a point is feasible, and has listed sizes."""
        own = slice(None) if self.offered is None else self.offered[point.products]
        return self.feasible(point) and self.layout.stock.holds(point.products[own], point.x[own])

    def _meets_totals(self, point: Linearisation) -> bool:
        if self.coupling is None or (family := self.coupled(point)) is None:
            return True
        return not family.failed and bool(self.coupling.held(family, point.feature_slopes).all())

    def feasible_products(self, point: Linearisation) -> np.ndarray:
        held = self.rows.hold(point.products, point.responses, point.row_slopes)
        held = held.all(axis=1) & (point.rows[:, -1] < PAST_THE_EDGE)
        return held if self.offered is None else held | ~self.offered[point.products]

    def row_names(self) -> np.ndarray:
        names = self.layout.response_names
        return np.array([*(names[k] for k in self.rows.response), EDGE], dtype=object)

    def worst_violation(self, point: Linearisation) -> dict[str, object]:
        """Name the constraint that is furthest from holding, and by how much in its own units."""
        family, rows = self.coupled(point), self.binding(point)
        if self.coupling and family and len(family.rows) and self.feasible_products(point).all():
            return self.coupling.worst_violation(family)
        held = self.rows.hold(point.products, point.responses, point.row_slopes)
        broken = np.column_stack([np.where(held, -np.inf, rows[:, :-1]), rows[:, -1]])
        i, row = np.unravel_index(np.argmax(broken), broken.shape)
        excess = np.append(self.rows.excess(point.products, point.responses)[i], broken[i, -1])
        return {
            "product": self.layout.name(point.products[i]),
            "constraint": self.row_names()[row],
            "violation": float(excess[row]),
        }

    def active(self, point: Linearisation) -> dict[str, list[str]]:
        """Name the constraints and bounds that each product touches."""
        found, row_names = {}, self.row_names()
        for product, rows, z in zip(point.products, point.rows, point.z, strict=True):
            if self.offered is not None and not self.offered[product]:
                continue
            names = row_names[rows > -ACTIVE].tolist()
            free = (self.lower[product] < self.upper[product]) & ~self.layout.stock.named
            for side, bound in (("lower", self.lower), ("upper", self.upper)):
                touching = np.flatnonzero(free & (np.abs(z - bound[product]) < ACTIVE))
                names += [f"{self.layout.variable_names[k]} at its {side} bound" for k in touching]
            found[self.layout.name(product)] = list(dict.fromkeys(names))
        return found


def _surveyed_ranges(layout: Layout) -> tuple[np.ndarray, np.ndarray]:
    """Return limits on the attributes: none, but that a market's stay within its levels."""
    lower, upper = (np.full(layout.targets.value.shape, far) for far in (-np.inf, np.inf))
    levels = layout.study["market"]["levels"] if "market" in layout.study else {}
    for k, name in enumerate(layout.study["attributes"]):
        if name in levels and name != PRICE:
            lower[:, k], upper[:, k] = levels[name][0], levels[name][-1]
    return lower, upper
