"""What is minimised, as terms of the products' attributes."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from omfamily.model.layout import Layout
from omfamily.spec.money import cost_factors, cost_scales, least_costs, quantities


@dataclass(frozen=True)
class Objective:
    """A product's cost is ½ Σ miss² + Σ linear × residual - base. Tables are products × terms.

    A term's residual is factor × (attribute - value). It is a miss if the term is `squared`, or
    `one_sided` and positive.
    column: each term's attribute.
    per_loss: the family's cost at a loss of one.
    is_linear: the loss is in proportion to the cost, not to its root.
    """

    column: np.ndarray
    value: np.ndarray
    factor: np.ndarray
    squared: np.ndarray
    one_sided: np.ndarray
    linear: np.ndarray
    base: np.ndarray
    per_loss: float
    is_linear: bool = False

    def residuals(self, products: Any, attributes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the residuals, and their slopes in the terms' attributes."""
        factor = self.factor[products]
        return factor * (attributes[:, self.column] - self.value[products]), factor

    @cached_property
    def has_linear(self) -> bool:
        return bool(self.linear.any())

    def misses(self, products: Any, residuals: np.ndarray) -> np.ndarray:
        return residuals * (self.squared[products] | (self.one_sided[products] & (residuals > 0)))

    def pull(self, products: Any, residuals: np.ndarray) -> np.ndarray:
        """Return the cost's slopes in the residuals."""
        return self.misses(products, residuals) + self.linear[products]

    def costs(self, products: Any, residuals: np.ndarray) -> np.ndarray:
        """Return each product's cost. `residuals` may have further leading axes."""
        terms = self.misses(products, residuals) ** 2 / 2 + self.linear[products] * residuals
        return terms.sum(axis=-1) - self.base[products]

    def cost(self, products: Any, residuals: np.ndarray) -> float:
        if self.has_linear:
            return float(self.costs(products, residuals).sum())
        misses = self.misses(products, residuals)
        return 0.5 * float(np.vdot(misses, misses))

    def loss(self, cost: Any) -> Any:
        share = cost / self.per_loss
        return share if self.is_linear else (share * (share.real > 0)) ** 0.5

    def cost_of(self, loss: float) -> float:
        return self.per_loss * (loss if self.is_linear else loss**2)


def family_objective(layout: Layout) -> Objective:
    if layout.study.get("minimises_cost"):
        return _extra_cost(layout)
    return targets_objective(layout, layout.targets.weight > 0)


def targets_objective(layout: Layout, chosen: np.ndarray) -> Objective:
    """Return the squared deviations of the chosen targets. A range is two one-sided terms."""
    targets = layout.targets
    count = int(np.count_nonzero(targets.weight))
    # Weights average one, so that penalty weights mean the same in every study.
    gain = np.sqrt(targets.weight * count / targets.weight.sum()) * chosen
    ranged = np.isfinite(targets.upper)
    side, ends = np.where(ranged, -1, targets.side), np.flatnonzero(ranged.any(axis=0))
    lower = gain * np.where(side < 0, -1.0, 1.0) / targets.scale
    factor = np.hstack([lower, (gain * ranged / targets.upper_scale)[:, ends]])
    one_sided = np.hstack([side != 0, ranged[:, ends]]) & (factor != 0)
    squared = (factor != 0) & ~one_sided
    if "unit_cost" in layout.study:  # its slopes are wanted even where it has no target
        costs = cost_factors(layout.study, layout.rules.slots, layout.rules.unshared)
        priced = list(map(layout.response_names.index, costs))
        factor[:, priced] += factor[:, priced] == 0
    return Objective(
        np.append(np.arange(layout.num_attributes), ends),
        np.hstack([targets.value, np.where(ranged, targets.upper, 0.0)[:, ends]]),
        factor,
        squared,
        one_sided,
        np.zeros(factor.shape),
        np.zeros(layout.size),
        count / 2,
    )


def linear_objective(weights: np.ndarray, scales: np.ndarray) -> Objective:
    """Return Σ weights × attributes / scale, for each product."""
    never, size = np.zeros(weights.shape, dtype=bool), len(weights)
    factor = np.broadcast_to(1 / scales[:, None], weights.shape)
    terms = np.arange(weights.shape[1]), np.zeros(weights.shape), factor
    return Objective(*terms, never, never, weights, np.zeros(size), size, is_linear=True)


def cost_weights(layout: Layout, labels: np.ndarray) -> np.ndarray:
    """Return, by product, the weights of the attributes that sum to its unit cost."""
    names, weights = list(layout.study["attributes"]), np.zeros(layout.targets.value.shape)
    for name, factors in cost_factors(layout.study, layout.rules.slots, labels).items():
        weights[:, names.index(name)] = factors
    return weights


def _extra_cost(layout: Layout) -> Objective:
    """Return what all units cost above their least, as a fraction of that."""
    made, least, size = (figure(layout.study) for figure in (quantities, least_costs, cost_scales))
    unit = max(size.mean(), size.max() / 5)  # no product may outweigh the price of a violation
    weights = cost_weights(layout, layout.rules.unshared)
    aim = replace(linear_objective(weights, unit / made), per_loss=size.sum() / unit)
    if layout.family.learning:
        return replace(aim, base=made * least / unit)
    # Subtract first, or a large constant in every cost would round their differences away.
    return replace(aim, value=layout.targets.is_objective * least[:, None])
