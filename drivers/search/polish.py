"""Make the front fit to report: plain designs, their drawings, and the levels that have none."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from itertools import compress
from typing import Any

import numpy as np

from omfamily.drivers.search.pricing import repriced
from omfamily.drivers.sqp.fixed_platform import Solution, Solving, solve
from omfamily.drivers.sqp.qp import Quadratic
from omfamily.drivers.sqp.scaled_problem import Linearisation, Space
from omfamily.drivers.sqp.sizing import solve_sized
from omfamily.drivers.sqp.unknowns import Unknowns
from omfamily.drivers.state.run_state import RunState
from omfamily.errors import ModelError
from omfamily.model.objective import cost_weights
from omfamily.results.front import ABSOLUTE_TIE
from omfamily.spec.money import quantities

HOMING = (1e-3, 1e-5)  # stiffnesses of the pull towards the start design, tried in turn
THRIFT = (1e-2, 1e-3, 1e-4)  # weights of a second aim against the loss, used in turn


def tidy(space: Space, solution: Solution) -> Solving[Solution]:
    """Solve to full precision, and choose among the designs of that loss."""
    found = yield from _tidied(space, solution)
    return repriced(space, found) if space.in_market else found


def _tidied(space: Space, solution: Solution) -> Solving[Solution]:
    unknowns = Unknowns(space, space.everyone, solution.labels)
    found = yield from solve_sized(unknowns, solution.point, curvature=solution.curvature)
    best = (
        found if found is not None and found.feasible and found.cost <= solution.cost else solution
    )
    allowed = space.loss(best.cost) + 1e-5 * abs(space.loss(best.cost)) + 2e-7
    if space.objective.is_kinked and space.loss(best.cost) > ABSOLUTE_TIE:
        return (yield from _evened(space, best, allowed))
    unknowns = Unknowns(space, space.everyone, best.labels).at_sizes(best.point.z)
    if not unknowns.count:
        return best
    if "unit_cost" in space.layout.study and not space.objective.is_linear:
        return (yield from _cheapened(space, best, allowed))
    for stiffness in HOMING:

        def homing(point: Linearisation, stiffness: float = stiffness) -> Quadratic:
            away = point.z - space.start
            value = stiffness * float(np.vdot(away, away)) / 2
            return Quadratic(value, stiffness * away, np.full(away.shape, stiffness))

        near = yield from solve(
            unknowns, best.point, extra=homing, tolerance=1e-3, iterations=15, rough=True
        )
        found = near and (yield from solve_sized(unknowns, near.point, curvature=near.curvature))
        if found and found.feasible and space.loss(found.cost) <= allowed:
            return found
    return best


def has_second_aim(space: Space) -> bool:
    """Say whether `tidy` changes a figure that is reported: the total cost, or the worst miss."""
    aim = space.objective
    return aim.is_kinked or ("unit_cost" in space.layout.study and not aim.is_linear)


def _evened(space: Space, best: Solution, allowed: float) -> Solving[Solution]:
    """Many designs have one worst or mean miss. Find the one whose squared misses are least."""
    found = best
    for thrift in THRIFT:
        even = space.aiming_at(replace(space.objective, squares=thrift))
        unknowns = Unknowns(even, space.everyone, best.labels)
        options: Any = {"curvature": found.curvature, "tolerance": 1e-6 * thrift}
        found = (yield from solve_sized(unknowns, found.point, **options)) or found
        if found.feasible and space.loss(cost := space.cost(found.point)) <= allowed:
            return replace(found, cost=cost)
    return best


def _cheapened(space: Space, best: Solution, allowed: float) -> Solving[Solution]:
    """Among designs of one loss, find one whose units cost least: weigh cost less and less."""
    weights = cost_weights(space.layout, best.labels) * quantities(space.layout.study)[:, None]
    count = weights.shape[1]

    def total(solution: Solution) -> float:
        return float(np.vdot(weights, solution.point.responses[:, :count]))

    factors, linear = space.objective.factor[:, :count], np.zeros(space.objective.linear.shape)
    np.divide(
        weights * space.size / (abs(total(best)) or 1.0),
        factors,
        linear[:, :count],
        where=factors != 0,
    )
    found = best
    for thrift in THRIFT:
        thrifty = space.aiming_at(replace(space.objective, linear=thrift * linear))
        unknowns = Unknowns(thrifty, space.everyone, best.labels).at_sizes(best.point.z)
        found = (yield from solve(unknowns, found.point, curvature=found.curvature)) or found
    unknowns = Unknowns(space, space.everyone, best.labels).at_sizes(best.point.z)
    end = yield from solve_sized(unknowns, found.point)
    if end and end.feasible and space.loss(end.cost) <= allowed and total(end) < total(best):
        return end
    return best


def drawings(space: Space, solution: Solution) -> dict[str, list[dict[str, Any]]]:
    layout, point = space.layout, solution.point
    if (draw := layout.family.model.drawing) is None:
        return {}
    designs, attributes = layout.designs(point.x), layout.attributes(point.responses)
    found = {}
    for product in compress(layout.study["products"], space.rules.offered(solution.labels)):
        name = product["name"]
        try:
            shapes = draw(product["parameters"] | attributes[name] | designs[name])
            found[name] = [
                asdict(shape) | {"points": [[float(f"{c:.5g}") for c in p] for p in shape.points]}
                for shape in shapes
            ]
        except Exception as error:
            raise ModelError(f"the model's drawing fails for {name!r}: {error!r}") from error
    return found


def infeasible_levels(run: RunState, levels: Sequence[int] | None) -> list[dict[str, Any]]:
    """List the levels that were asked for and have no design, each with what stood in the way."""
    failures, top = run.proven.failures, run.proven.highest_feasible
    if run.space.in_market and run.proven.front:  # whose front is not by levels of sharing
        return []
    found = []
    for level in levels or range(run.rules.max_shared + 1):
        if level > top:
            tried = [known for known in failures if known >= level]
            cause: dict[str, Any] = dict.fromkeys(["product", "constraint", "violation"])
            if tried:
                nearest = failures[min(tried)].solution
                cause = run.space.priced(nearest.labels).worst_violation(nearest.point)
            elif not run.rules.forbids(level):
                cause["allowed"] = True
            found.append({"shared": level, **cause})
    return found
