"""A first front over all levels: from the most sharing, double the spare parts again and again."""

import numpy as np

from omfamily.drivers.parallel.worker import Job
from omfamily.drivers.search.levels import NEGLIGIBLE, rungs
from omfamily.drivers.search.prediction import LocalModels, Predictions, solve_predicted
from omfamily.drivers.search.walks import WALKS_PER_MEMBER, Plan, walk, walks_at_once
from omfamily.drivers.state.run_state import RunState


def descend(run: RunState) -> None:
    """Stop once sharing is all but free. If the most sharing fails, its violations show the way."""
    top, asked = run.rules.max_shared, run.settings.levels or ()
    levels = rungs(top, run.space.size, asked)
    lowest = max(run.rules.shares(run.rules.base), min(asked, default=0))
    if not (known := [*run.archive.front, *run.archive.failures.values()]):
        return
    entry = max(known, key=lambda entry: (entry.level, entry.solution.feasible))
    parent, level, negligible = entry.solution, entry.level, NEGLIGIBLE * (entry.loss - run.floor)
    straight = np.zeros(max(walks_at_once(run.space) // WALKS_PER_MEMBER, 1), dtype=int)
    noise = np.linspace(0, 1, len(straight))
    while level > lowest:
        level = int(levels[levels <= max(top - max(2 * (top - level), 1), lowest)][-1])
        plan, seed = (
            Plan(straight + level, straight, straight > 0, noise),
            (run.settings.seed, level),
        )
        model = LocalModels.of(run.space, parent)
        job = Job(
            walk,
            (
                model.take(straight),
                Predictions.of(parent)[straight],
                plan,
                run.commonality.weights,
                run.archive.envelope,
                seed,
            ),
        )
        (met,) = run.pool.run([job])
        if not len(met):
            return
        best = np.lexsort((met.merit, np.abs(run.rules.shares_of(met.labels) - level)))[0]
        ((found, _),) = run.pool.run([Job(solve_predicted, (model, met[[best]]))])
        parent = found or parent
        run.offer(found, "search")
        run.report("search", 0.0)
        if parent.feasible and run.space.loss(parent.cost) - run.floor <= negligible < np.inf:
            return
