"""Estimate what each shared part of a reported family costs."""

from typing import Any

import numpy as np

from omfamily.drivers.search.steps import parts_of, pulled_half, pulled_halves, split
from omfamily.drivers.sqp.fixed_platform import PRICE, RADIUS, Solution
from omfamily.drivers.sqp.qp import DENSE_LIMIT, LocalModel
from omfamily.drivers.sqp.scaled_problem import Space
from omfamily.drivers.sqp.unknowns import Unknowns
from omfamily.spec.rules import canonical


def estimate_splits(space: Space, solution: Solution, floor: float) -> list[dict[str, Any]]:
    """For each shared part, predict by one QP what dividing it along its users' pulls would win."""
    if space.layout.stock or space.in_market:
        return []  # a QP knows nothing of the gaps between sizes, or of tooling
    rules, pulled, loss = space.rules, pulled_halves(space, solution), space.loss(solution.cost)
    splits = []
    for k, component in enumerate(rules.components):
        for part in (part for part in parts_of(solution.labels, k) if len(part) > 1):
            gain, into = None, None
            if step := split(rules, solution.labels, k, part, pulled_half(rules, k, part, pulled)):
                after = _predict(space, solution, step.labels, part) if loss > floor else loss
                gain, into = max(loss - max(after, floor), 0.0), step.names(rules)
            names = [rules.slots.name(k, slot) for slot in part.tolist()]
            splits.append(
                {"component": component, "products": names}
                | {"into": into, "gain": gain, "estimate": True}
            )
    return splits


def _predict(space: Space, solution: Solution, labels: np.ndarray, members: np.ndarray) -> float:
    point, curvature, rest = solution.point, solution.curvature, 0.0
    unknowns = Unknowns(space, space.everyone, labels)
    # In a large family, let only the part's own users move.
    if unknowns.count > DENSE_LIMIT and not (
        space.learns or space.objective.worst or space.coupling
    ):
        members = np.unique(space.rules.slots.product[members])
        others = np.delete(unknowns.index, members, axis=0)
        held = np.isin(unknowns.index[members], others)
        point, curvature = point.take(members), curvature[members]
        unknowns = Unknowns(space, members, canonical(labels[:, space.rules.slots.among(members)]))
        unknowns.hold(held, point.z)
        rest = solution.cost - space.cost(point)
    step = LocalModel(space, point, curvature + 1e-4 * np.eye(space.width)).step(
        unknowns, RADIUS, PRICE
    )
    return space.loss(solution.cost if step is None else rest + step.objective)
