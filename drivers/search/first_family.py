"""With a slow model and a time limit, have some family to report long before the best is found."""

import time
from collections.abc import Iterator

import numpy as np

from omfamily.drivers.parallel.worker import Job
from omfamily.drivers.search.alone import adopt, aimed
from omfamily.drivers.search.end_points import unshared
from omfamily.drivers.search.rescaling import ProductsAlone
from omfamily.drivers.sqp.fixed_platform import RANKING, RESTORING_STEPS, Solution, Solving, solve
from omfamily.drivers.sqp.scaled_problem import Linearisation, Space, ValuesRequest
from omfamily.drivers.sqp.unknowns import Unknowns
from omfamily.drivers.state.run_state import RunState
from omfamily.model.layout import Layout
from omfamily.model.objective import cost_weights

USUAL_STEPS = 60  # of a product alone with its restarts; if they fit the limit, there is no hurry
ROUNDS = 3  # each twice as long as the last, so that together they cost about half of those
AMBITION = 0.5  # the gain in an objective that a round aims at; far more than it will get

Found = tuple[Solution, Linearisation]


def first_families(run: RunState, start: Linearisation) -> Iterator[Found]:
    """Yield ever better designs of the products alone, as if they were the best."""
    true = getattr(run.pool.evaluator, "true", run.pool.evaluator)
    usual = USUAL_STEPS * run.space.size * true.step_seconds
    if usual <= run.pool.deadline - time.time() or run.archive.front:
        return
    run.report("alone", 0.0)
    problem = ProductsAlone(run, run.stated, start.x)
    yield from _if_feasible(problem)
    for doublings in range(ROUNDS):
        # The shortest solve seeks feasibility above all.
        _improve(problem, RESTORING_STEPS * 2**doublings, on_values=true.differenced)
        yield from _if_feasible(problem)
    if true.differenced:  # later stages need true slopes
        yield from _if_feasible(ProductsAlone(run, run.stated, problem.x))


def _if_feasible(problem: ProductsAlone) -> Iterator[Found]:
    run, problem.layout = problem.run, _aimed_past(problem, 0.0)
    space, point = problem.posed()
    if not Solution.at(space, run.rules.unshared, point).feasible:
        return
    with run.evaluator() as model:  # now, so that the last family stands if the time runs out
        model.confirm(point.products, point.x, point.responses)
    start, run.is_provisional = adopt(problem), True
    alone = Solution.at(run.space, run.rules.unshared, start)
    yield alone.with_equal_parts_merged(run.space), start


def _improve(problem: ProductsAlone, steps: int, on_values: bool) -> None:
    """Take so many steps with each product; `on_values`, at one call each and no Jacobian."""
    run, problem.layout = problem.run, _aimed_past(problem, AMBITION)
    space, point = problem.posed()
    tasks = [(point.take([i]), steps) for i in range(space.size)]
    run.pool.adopt(space)
    try:
        with run.pool.unlimited():
            if on_values:
                jobs = [Job(_broyden, (*task, problem.slopes[i])) for i, task in enumerate(tasks)]
                for i, (own, slopes) in enumerate(run.pool.run(jobs, 1)):
                    problem.x[i], problem.values[i] = own.x[0], own.responses[0]
                    problem.slopes[i] = slopes
            else:
                found = run.verified(run.pool.run([Job(_steps, task) for task in tasks], 1))
                ends = (
                    own.point.x[0] if own else x for own, x in zip(found, problem.x, strict=True)
                )
                problem.move_to(np.array(list(ends)))
    finally:
        run.pool.adopt(run.space)


def _steps(space: Space, point: Linearisation, steps: int) -> Solving[Solution | None]:
    labels = unshared(space, point.products)
    unknowns = Unknowns(space, point.products, labels).at_sizes(point.z)
    return (yield from solve(unknowns, point, tolerance=RANKING, iterations=steps))


def _broyden(
    space: Space, point: Linearisation, steps: int, slopes: np.ndarray
) -> Solving[tuple[Linearisation, np.ndarray]]:
    """Take the steps on values alone, with Broyden's update of one product's slopes."""
    solving, last, stretch = _steps(space, point, steps), point, space.coordinates.slope
    slopes, reply = slopes * stretch(point.x), None
    while True:
        try:
            request = solving.send(reply)
        except StopIteration as finished:
            end = finished.value.point if finished.value else point
            return end, slopes / stretch(end.x)
        if isinstance(request, ValuesRequest):
            reply = yield request
            continue
        products, z, x = request
        values = yield ValuesRequest(products, x)
        step = (z - last.z)[0] * space.layout.differentiable[products[0]]
        if (ran := np.isfinite(values).all()) and step.any():
            surprise = (values - last.responses)[0] - slopes @ step
            slopes = slopes + np.outer(surprise, step) / (step @ step)
        reply = space.linearise(products, z, x, values, (slopes / stretch(x))[None])
        last = reply if ran else last


def _aimed_past(problem: ProductsAlone, gain: float) -> Layout:
    """Return the layout with each objective's best alone so much beyond the present designs."""
    stated, values = problem.run.stated, problem.values[:, : problem.layout.num_attributes]
    if stated.study.get("minimises_cost"):
        costs = (cost_weights(stated, stated.rules.unshared) * values).sum(axis=1, keepdims=True)
        values = np.where(stated.targets.is_objective, costs, values)
    return aimed(stated, stated.attributes(values - gain * stated.targets.side * np.abs(values)))
