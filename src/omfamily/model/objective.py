"""What is minimised, as terms of the products' attributes."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from omfamily.model.layout import Layout
from omfamily.spec.description import has_family_objective
from omfamily.spec.money import cost_factors, cost_scales, least_costs, quantities

NEARLY_FLAT = 1e-3  # a QP must be strictly convex; the cost that this hides is of its square


class Epigraph(NamedTuple):
    """A cost's kinks in smooth form: each listed residual is at most its slack.

    A slack s costs ½ stiffness × s² + price × s. `owner` is a position among the products.
    """

    owner: np.ndarray
    term: np.ndarray
    slack: np.ndarray
    stiffness: np.ndarray
    price: np.ndarray


@dataclass(frozen=True)
class Objective:
    """The cost of some products, from tables of products × terms. It is the sum of these:

    ½ squares × Σ miss², sizes × Σ miss, ½ worst × (largest miss)², and Σ linear × residual - base.
    With `sizes` or `worst`, no term is `squared`.

    A term's residual is factor × (attribute - value). It is a miss if the term is `squared`, or
    `one_sided` and positive.
    column: each term's attribute.
    per_loss: the family's cost at a loss of one.
    is_linear: there are no misses.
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
    squares: float = 1.0
    sizes: float = 0.0
    worst: float = 0.0

    def residuals(self, products: Any, attributes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the residuals, and their slopes in the terms' attributes."""
        factor = self.factor[products]
        return factor * (attributes[:, self.column] - self.value[products]), factor

    @cached_property
    def has_linear(self) -> bool:
        return bool(self.linear.any())

    def misses(self, products: Any, residuals: np.ndarray) -> np.ndarray:
        return residuals * (self.squared[products] | (self.one_sided[products] & (residuals > 0)))

    @property
    def is_kinked(self) -> bool:
        return bool(self.sizes or self.worst)

    @property
    def is_proportional(self) -> bool:
        """Whether the loss is in proportion to the cost, not to its root."""
        return self.is_linear or bool(self.sizes)

    def pull(self, products: Any, residuals: np.ndarray, found: Any = None) -> np.ndarray:
        """Return the cost's slopes in the residuals.

        At a kink only a QP can tell them: `found` are its multipliers for the `epigraph`.
        """
        if self.is_kinked and found is not None:
            return found + self.linear[products]
        misses = self.misses(products, residuals)
        pull = self.squares * misses + self.linear[products]
        if self.is_kinked:
            pull = pull + self.sizes * (misses > 0)
            pull.flat[misses.argmax()] += self.worst * misses.max()
        return pull

    def costs(self, products: Any, residuals: np.ndarray, together: bool = False) -> np.ndarray:
        """Return each product's cost by itself, or that of all `together`.

        `residuals` may have further leading axes.
        """
        misses, axes = self.misses(products, residuals), (-2, -1) if together else -1
        terms = self.squares / 2 * misses**2 + self.linear[products] * residuals
        costs = terms.sum(axis=axes) - (
            self.base[products].sum() if together else self.base[products]
        )
        if self.is_kinked:
            costs += (
                self.sizes * misses.sum(axis=axes) + self.worst / 2 * misses.max(axis=axes) ** 2
            )
        return costs

    def cost(self, products: Any, residuals: np.ndarray) -> float:
        if self.has_linear or self.is_kinked:
            return float(self.costs(products, residuals, together=True))
        misses = self.misses(products, residuals)
        return 0.5 * float(np.vdot(misses, misses))

    def epigraph(self, products: Any) -> Epigraph:
        """Each target's miss has a slack of its own, and the largest miss one for all."""
        owner, term = np.nonzero(self.one_sided[products])
        slack = np.arange(len(owner) if self.squares else 0)
        if self.sizes:  # a QP takes far fewer steps if a target's two sides have one slack
            slack = np.unique(owner * len(self.column) + self.column[term], return_inverse=True)[1]
        own, shared = int(slack.max(initial=-1)) + 1, len(owner) if self.worst else 0
        each = np.append(np.arange(len(slack)), np.arange(shared))
        return Epigraph(
            owner[each],
            term[each],
            np.append(slack, np.full(shared, own)),
            np.array([self.squares or NEARLY_FLAT] * own + [self.worst] * bool(shared)),
            np.array([self.sizes] * own + [0.0] * bool(shared)),
        )

    def loss(self, cost: Any) -> Any:
        share = cost / self.per_loss
        return share if self.is_proportional else (share * (share.real > 0)) ** 0.5

    def cost_of(self, loss: float) -> float:
        return self.per_loss * (loss if self.is_proportional else loss**2)


def family_objective(layout: Layout) -> Objective:
    if has_family_objective(layout.study):  # which is no sum over products; see `sqp.coupling`
        return linear_objective(np.zeros(layout.targets.value.shape), np.ones(layout.size))
    if layout.study.get("minimises_cost"):
        return _extra_cost(layout)
    return targets_objective(layout, layout.targets.weight > 0, layout.study.get("loss", "rms"))


def targets_objective(layout: Layout, chosen: np.ndarray, loss: str = "rms") -> Objective:
    """Return the deviations of the chosen targets, under one of the study's kinds of loss.

    A range is two one-sided terms. So is an exact target, unless its miss is only squared.
    """
    targets = layout.targets
    count = int(np.count_nonzero(targets.weight))
    # Weights average one, so that penalty weights mean the same in every study.
    weights = targets.weight * count / targets.weight.sum()
    gain = {"rms": np.sqrt(weights), "mean": weights, "worst": 1.0 * (weights > 0)}[loss] * chosen
    is_range = np.isfinite(targets.upper)
    ranged = is_range | ((targets.side == 0) & (gain != 0) & (loss != "rms"))
    upper = np.where(is_range, targets.upper, targets.value)
    side, ends = np.where(ranged, -1, targets.side), np.flatnonzero(ranged.any(axis=0))
    lower = gain * np.where(side < 0, -1.0, 1.0) / targets.scale
    upper_scale = np.where(is_range, targets.upper_scale, targets.scale)
    factor = np.hstack([lower, (gain * ranged / upper_scale)[:, ends]])
    one_sided = np.hstack([side != 0, ranged[:, ends]]) & (factor != 0)
    squared = (factor != 0) & ~one_sided
    if "unit_cost" in layout.study:  # its slopes are wanted even where it has no target
        costs = cost_factors(layout.study, layout.rules.slots, layout.rules.unshared)
        priced = list(map(layout.response_names.index, costs))
        factor[:, priced] += factor[:, priced] == 0
    return Objective(
        np.append(np.arange(layout.num_attributes), ends),
        np.hstack([targets.value, np.where(ranged, upper, 0.0)[:, ends]]),
        factor,
        squared,
        one_sided,
        np.zeros(factor.shape),
        np.zeros(layout.size),
        count if loss == "mean" else count / 2,
        squares=float(loss == "rms"),
        sizes=float(loss == "mean"),
        worst=float(count * (loss == "worst")),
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
