"""Look for any feasible design at a level that has none yet, whatever its loss.

Such designs lie far from the good ones. So the constraints' violations take the targets' place,
and the platform is reshaped and solved for them as it would be for a loss.
"""

from dataclasses import replace

import numpy as np

from omfamily.drivers.search.reshaping import Route, best_reshaping
from omfamily.drivers.search.screening import Brief, Finding
from omfamily.drivers.sqp.fixed_platform import RANKING, Solution, Solving, solve
from omfamily.drivers.sqp.rows import NO_LIMIT
from omfamily.drivers.sqp.scaled_problem import Linearisation, Space
from omfamily.drivers.sqp.sizing import solve_sized
from omfamily.drivers.sqp.unknowns import Unknowns
from omfamily.drivers.state.archive import fingerprint
from omfamily.drivers.state.commonality_objective import CommonalityObjective
from omfamily.model.objective import Objective

ROUNDS = 3  # of reshaping and solving
ITERATIONS = 15
TOLERANCE = 0.02
NEARLY_FEASIBLE = 1e-4


def climb(space: Space, worth: CommonalityObjective, brief: Brief) -> Solving[Finding]:
    assert brief.route is not None
    lenient, rng, route = _Lenient(space), np.random.default_rng(brief.seed), brief.route
    now = Solution.at(lenient, brief.parent.labels, lenient.view(brief.parent.point))
    best = None
    for _ in range(ROUNDS):
        sketch = best_reshaping(lenient, worth.weights, now, route, brief.mate, rng)
        if sketch is None or (best is not None and sketch.merit > best.cost / 2):
            break
        solving = solve(
            sketch.unknowns, now.point, step=sketch.step, tolerance=TOLERANCE, iterations=ITERATIONS
        )
        if (found := (yield from lenient.watch(solving))) is None:
            break
        best = found if found.beats(best) else best
        now, route = found, Route(route.level)
        if found.point.residuals.max(initial=0) < NEARLY_FEASIBLE:
            break
    # A design beyond the edge of where the model fails was never run as a whole.
    if best is None or (point := lenient.true_points.get(best.point.x.tobytes())) is None:
        return Finding([])
    solution = None
    if point.rows.max() < NEARLY_FEASIBLE:
        unknowns = Unknowns(space, space.everyone, best.labels)
        solution = yield from solve_sized(unknowns, point, tolerance=RANKING)
    solution = solution or Solution.at(space, best.labels, point)
    return Finding([fingerprint(best.labels)], solution, promising=solution.feasible)


class _Lenient(Space):
    """A space whose cost is the squared violation of another's rows. Only the edge still binds."""

    def __init__(self, space: Space) -> None:
        vars(self).update(vars(space))
        applies = space.rows.applies
        zero, terms = np.zeros(applies.shape), space.rows.response
        self.objective = Objective(
            terms, zero, zero, np.zeros_like(applies), applies, zero, np.zeros(space.size), 1.0
        )
        self.learns = False
        self.true_points: dict[bytes, Linearisation] = {}

    def feasible_products(self, point: Linearisation) -> np.ndarray:
        return point.rows[:, -1] <= 0

    def view(self, point: Linearisation) -> Linearisation:
        self.true_points[point.x.tobytes()] = point
        rows, slopes = point.rows.copy(), point.row_slopes.copy()
        rows[:, :-1], slopes[:, :-1] = NO_LIMIT, 0.0
        return replace(
            point,
            residuals=point.rows[:, :-1],
            residual_slopes=point.row_slopes[:, :-1],
            rows=rows,
            row_slopes=slopes,
        )

    def watch(self, solving: Solving[Solution | None]) -> Solving[Solution | None]:
        """Pass a solve's requests on, and show it the answers as this space sees them."""
        answer = None
        while True:
            try:
                request = solving.send(answer)
            except StopIteration as finished:
                return finished.value
            answer = yield request
            if isinstance(answer, Linearisation):
                answer = self.view(answer)
