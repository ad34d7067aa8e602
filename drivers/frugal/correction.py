"""Turn a solution found on predictions into one that the model itself has confirmed."""

from dataclasses import replace
from typing import Any

import numpy as np

from omfamily.drivers.sqp.fixed_platform import RANKING, Solution, Solving, solve
from omfamily.drivers.sqp.qp import Quadratic
from omfamily.drivers.sqp.scaled_problem import PAST_THE_EDGE, Linearisation, Space, ValuesRequest
from omfamily.drivers.sqp.sizing import solve_sized
from omfamily.drivers.sqp.unknowns import Unknowns
from omfamily.results.front import clearly_less

ROUNDS = 10  # of solving on predictions and running the answer; then a true solve is cheaper
ROUNDS_TO_IMPROVE = 5  # half of them, so that the rest can seek feasibility alone
ROUNDS_IF_INFEASIBLE = 2  # before a hopeless platform is given up: the first may predict from afar
STIFFEST = 1e6  # pull that keeps a restoring step as short as the violation
ITERATIONS = 30  # of a solve on predictions, which begins near its end
NEARLY_FEASIBLE = 1e-3  # a solve on predictions can stall this near, where two patches meet


def may_be_feasible(solution: Solution) -> bool:
    rows = solution.point.rows
    return solution.feasible or bool(
        solution.worst_row < NEARLY_FEASIBLE and rows[:, -1].max() < PAST_THE_EDGE
    )


def correct(space: Space, solution: Solution, bar: float) -> Solving[Solution | None]:
    """Return the platform solved with true values, or a prediction that it will not beat `bar`."""
    best: Solution | None = None
    now = yield from _evaluated(space, solution)
    for done in range(ROUNDS):
        guess = now and (yield from _solved(space, now, 1e-5 if done else 1e-6))
        if guess is None:
            break
        hopeful = may_be_feasible(guess)
        loss = space.loss(guess.cost) if hopeful else np.inf
        if best is not None and best.feasible:
            if not clearly_less(loss, min(space.loss(best.cost), bar)):
                return replace(best, multipliers=guess.multipliers)
        elif bar < np.inf and not clearly_less(loss, bar):
            return guess
        elif best is not None and not hopeful and done >= ROUNDS_IF_INFEASIBLE:
            return best
        if now and done and not now.feasible and hopeful and may_be_feasible(now):
            # Moving along a flat valley gains nothing, and would break the constraints anew.
            repaired = now.cost + float(np.vdot(guess.multipliers, now.point.rows))
            repaired += float(guess.family_shadows @ now.family.rows) if now.family else 0.0
            if done >= ROUNDS_TO_IMPROVE or not clearly_less(loss, space.loss(repaired)):
                guess = (yield from _restored(space, now, guess)) or guess
        now = yield from truly(_evaluated(space, guess))
        if now is not None and now.beats(best):
            best = now
    if best is not None and best.feasible:
        return best
    # Predictions do not serve here: the model is rough, or fails close by.
    start = best or (yield from truly(_evaluated(space, solution)))
    return start and (yield from truly(_solved(space, start, 1e-4)))


def truly(job: Solving[Solution | None]) -> Solving[Solution | None]:
    """Run a job on true values: to ask for the values first leaves nothing to predict."""
    answer = None
    while True:
        try:
            request = job.send(answer)
        except StopIteration as finished:
            return finished.value
        yield ValuesRequest(request[0], request[-1])
        answer = yield request


def _evaluated(space: Space, solution: Solution) -> Solving[Solution | None]:
    old = solution.point
    point = yield old.products, old.z, old.x
    if point.failed():
        return None
    point.rows[:, -1], point.row_slopes[:, -1] = old.rows[:, -1], old.row_slopes[:, -1]  # the edges
    return replace(solution, point=point).judged(space)


def _solved(space: Space, solution: Solution, tolerance: float) -> Solving[Solution | None]:
    """Solve the platform again. Stock sizes are kept, unless they have turned out not to fit."""
    point, found = solution.point, solution
    unknowns = Unknowns(space, point.products, solution.labels)
    options: Any = {"curvature": solution.curvature, "iterations": ITERATIONS}
    if (held := unknowns.at_sizes(point.z)).count or not unknowns.parts:
        found = (yield from solve_sized(held, point, tolerance=tolerance, **options)) or solution
    if unknowns.parts and not found.feasible:
        other = yield from solve_sized(
            unknowns, point, tolerance=min(tolerance, RANKING), **options
        )
        if other is not None and other.beats(found):
            return other
    return found


def _restored(space: Space, now: Solution, guess: Solution) -> Solving[Solution | None]:
    """Return the feasible design that is nearest to `now`, with what `guess` has learnt."""
    point = now.point
    stiffness = 1 / max(now.worst_row, 1 / STIFFEST)

    def pull(trial: Linearisation) -> Quadratic:
        away = trial.z - point.z
        value = stiffness * float(np.vdot(away, away)) / 2
        return Quadratic(value, stiffness * away, np.full(away.shape, stiffness))

    held = Unknowns(space, point.products, now.labels).at_sizes(point.z)
    if not held.count:
        return None
    found = yield from solve(held, point, extra=pull, tolerance=np.inf, iterations=5)
    if found is None or not found.feasible:
        return None
    return replace(found, multipliers=guess.multipliers, curvature=guess.curvature)
