"""Find the best of some steps from a solved platform: rank them by a QP, and solve the first."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from omfamily.drivers.search.polish import has_second_aim, tidy
from omfamily.drivers.search.steps import Step
from omfamily.drivers.sqp.fixed_platform import DAMPING, PRICE, RADIUS, Solution, Solving
from omfamily.drivers.sqp.qp import LocalModel
from omfamily.drivers.sqp.scaled_problem import Space
from omfamily.drivers.sqp.sizing import solve_sized
from omfamily.drivers.sqp.unknowns import Unknowns

# Of the cost, by whether a family's objective is in it: a step changes that by very little.
TOLERANCE = {False: 1e-5, True: 1e-7}


def best_step(
    space: Space, solution: Solution, steps: Sequence[Step], known: Sequence[Solution], most: int
) -> Solving[tuple[Step, Solution | None]]:
    """Solve up to `most`, while the next is predicted to beat the best. `known` need no solve."""
    solved = {own.labels.tobytes(): own for own in known}
    chosen, best = steps[0], None
    # Curvature between products was learnt along one platform, and would hide another's gain.
    is_coupled = bool(space.coupling and space.coupling.has_objective)
    options: Any = {"curvature": None if is_coupled else solution.curvature}
    for step in steps:
        if (found := solved.get(step.labels.tobytes())) and found.beats(best):
            chosen, best = step, found
    others = [step for step in steps if step.labels.tobytes() not in solved]
    for hope, step in _ranked(space, solution, others)[:most]:
        if best is not None and best.feasible and hope >= best.cost:
            break
        unknowns = Unknowns(space, space.everyone, step.labels)
        found = yield from solve_sized(
            unknowns, solution.point, tolerance=TOLERANCE[is_coupled], **options
        )
        if found is not None and found.beats(best):
            chosen, best = step, found
    is_new = best is not None and best.feasible and best.labels.tobytes() not in solved
    if best is not None and is_new and has_second_aim(space):
        best = yield from tidy(space, best)
    return chosen, best


def _ranked(space: Space, solution: Solution, steps: Sequence[Step]) -> list[tuple[float, Step]]:
    """Pair the steps with their predicted costs, the least first. Stock sizes are relaxed."""
    curvature, ranked = solution.curvature + DAMPING * np.eye(space.width), []
    for step in steps:
        unknowns = Unknowns(space, space.everyone, step.labels)
        model = LocalModel(unknowns.space, solution.point, curvature)
        found = model.step(unknowns, 2 * RADIUS, PRICE) if unknowns.count else None
        ranked.append((found.objective + PRICE * found.violation if found else -np.inf, step))
    return sorted(ranked, key=lambda pair: pair[0])
