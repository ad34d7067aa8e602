"""What resists the sharing of a part, from the multipliers of the family that shares it.

Each side of a step would like the part to be more as it is when they do not share. What pulls it
that way hardest, a target or a limit, is what resists for that side.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from omfamily.drivers.search.steps import Step
from omfamily.drivers.sqp.coupling import in_design
from omfamily.drivers.sqp.fixed_platform import Solution
from omfamily.drivers.sqp.scaled_problem import ACTIVE, Space
from omfamily.spec.description import StudyInfo

SLIGHT = 1e-3  # of the strongest pull; a weaker one is the solve's rounding

Cause = dict[str, Any]


def cause(kind: str, name: str | None, product: str | None = None) -> Cause:
    return {"product": product, "kind": kind, "name": name}


def resistance(space: Space, step: Step, together: Solution, apart: Solution) -> list[Cause]:
    """Return the strongest cause on each side that has one."""
    space, columns = space.priced(together.labels), space.rules.columns
    cells = [columns.cells[side][:, columns.of_kind[step.kind]] for side in step.sides]
    gap = apart.point.z.flat[cells[0][0]] - apart.point.z.flat[cells[1][0]]
    found: list[Any] = []
    for own, wish in zip(cells, (gap, -gap), strict=True):
        towards = np.zeros(together.point.z.shape)
        towards.flat[own] = np.broadcast_to(wish, own.shape)
        pulls = list(_pulls(space, together, towards))
        found.append((*max(pulls, key=lambda pull: pull[0], default=(0.0, None)), towards))
    least = max(SLIGHT * max(pull for pull, *_ in found), 1e-9)
    causes = [
        own if pull > least else _broken(space, apart, -towards) for pull, own, towards in found
    ]
    return _distinct(causes)


def worsened(space: Space, step: Step, together: Solution, apart: Solution) -> list[Cause]:
    """A table has no multipliers. Return, for each side, the target whose miss grows most."""
    rises = together.point.residuals**2 - apart.point.residuals**2
    causes = []
    for products in (space.rules.slots.product[side] for side in step.sides):
        p, k = np.unravel_index(rises[products].argmax(), rises[products].shape)
        if rises[products[p], k] > SLIGHT * np.abs(rises).max():
            name = space.layout.response_names[space.objective.column[k]]
            causes.append(cause("target", name, space.layout.name(int(products[p]))))
    return _distinct(causes)


def _distinct(causes: Sequence[Cause | None]) -> list[Cause]:
    return [own for i, own in enumerate(causes) if own and own not in causes[:i]]


def _pulls(space: Space, solution: Solution, towards: np.ndarray) -> Iterator[tuple[float, Cause]]:
    """Yield how much each term of the Lagrangian would fall if the designs moved `towards`."""
    point, aim, layout = solution.point, space.objective, space.layout
    names, family, row_names = layout.response_names, solution.family, space.row_names()
    terms = aim.pull(point.products, point.residuals, solution.pulls)[:, :, None]
    forces: list[tuple[np.ndarray, str, Any]] = [
        (terms * point.residual_slopes, "target", [names[k] for k in aim.column]),
        (solution.multipliers[:, :, None] * point.row_slopes, "constraint", row_names),
    ]
    if family is not None and space.coupling is not None:
        limits = solution.family_shadows[:, None, None] * family.slopes
        totals = [space.coupling.names[k] for k in space.coupling.rows.response]
        forces.append((in_design(limits, point.feature_slopes).swapaxes(0, 1), "total", totals))
        pull = in_design(family.pull, point.feature_slopes)[:, None]
        forces.append((pull, "objective", [_objective(layout.study)]))
    # A bound takes up all that the part's users and their terms leave over.
    key = space.rules.columns.leaders(solution.labels)
    net = np.bincount(key.ravel(), np.sum([own.sum(axis=1) for own, *_ in forces], 0).ravel())[key]
    for p in np.flatnonzero(towards.any(axis=1)).tolist():
        for slopes, kind, own in forces:
            for fall, name in zip((-slopes[p] @ towards[p]).tolist(), own, strict=True):
                yield fall, cause(kind, name, layout.name(p))
        bound = np.where(towards[p] > 0, space.lower[p], space.upper[p])
        for k in np.flatnonzero(np.abs(point.z[p] - bound) < ACTIVE).tolist():
            yield (
                net[p, k] * towards[p, k],
                cause("bound", layout.variable_names[k], layout.name(p)),
            )


def _objective(study: StudyInfo) -> str:
    return study.get("family_model", {}).get("objective", "profit")


def _broken(space: Space, solution: Solution, move: np.ndarray) -> Cause | None:
    """Name a constraint that the move would break. Between stock sizes it has no multiplier."""
    point = solution.point
    rows = point.rows + (point.row_slopes @ move[:, :, None])[:, :, 0]
    rows[~move.any(axis=1)] = 0
    p, row = np.unravel_index(rows.argmax(), rows.shape)
    if not space.layout.stock or rows[p, row] <= ACTIVE:
        return None
    return cause("constraint", space.row_names()[row], space.layout.name(int(p)))
