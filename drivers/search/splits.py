"""Estimate what each shared part of a reported family costs."""

from contextlib import suppress
from typing import Any

import numpy as np

from omfamily.drivers.search.moves import halves
from omfamily.drivers.search.prediction import LocalModels, Predictions
from omfamily.drivers.search.sensitivity import Sensitivity
from omfamily.drivers.search.walks import FIRMNESS
from omfamily.drivers.sqp.fixed_platform import PRICE, RADIUS, Solution
from omfamily.drivers.sqp.qp import DENSE_LIMIT, LocalModel
from omfamily.drivers.sqp.scaled_problem import Space
from omfamily.drivers.sqp.unknowns import Unknowns
from omfamily.spec.rules import canonical


def estimate_splits(space: Space, solution: Solution, floor: float) -> list[dict[str, Any]]:
    """For each shared part, predict by one QP what dividing it along its users' pulls would win."""
    if space.layout.stock or space.in_market:
        return []  # a QP knows nothing of the gaps between sizes, or of tooling
    rules, sides, loss = space.rules, _sides(space, solution), space.loss(solution.cost)
    splits = []
    for k, row in enumerate(solution.labels):
        for part in np.flatnonzero(np.bincount(row[row >= 0]) > 1):
            members = np.flatnonzero(row == part)
            leaving, blocks = sides[k, members], rules.base[k, members]
            if leaving.all() or not leaving.any():
                leaving = blocks == blocks[-1]
            labels = solution.labels.copy()
            labels[k, members[leaving]] = len(row)
            labels = canonical(labels)
            names = np.array([rules.slots.name(k, slot) for slot in members.tolist()])
            gain, into = None, None
            if not leaving.all() and rules.within_limits(labels):
                into = [names[side].tolist() for side in (leaving, ~leaving)]
                after = _predict(space, solution, labels, members) if loss > floor else loss
                gain = max(loss - max(after, floor), 0.0)
            splits.append(
                {"component": rules.components[k], "products": names.tolist()}
                | {"into": into, "gain": gain, "estimate": True}
            )
    return splits


def _sides(space: Space, solution: Solution) -> np.ndarray:
    """Return the search's halves, without its noise; none where it cannot tell them."""
    if space.rules.shares(solution.labels):
        first, model = np.zeros(1, dtype=int), LocalModels.of(space, solution)
        with suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
            at = Sensitivity(model, first, Predictions.of(solution), first + np.mean(FIRMNESS))
            return halves(at, first, np.random.default_rng(0))[0] & at.is_user
    return np.zeros(solution.labels.shape, dtype=bool)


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
