"""Search stock sizes as a table, of which the model is run only at the rows that promise most.

Which sizes suit several products at once is a matter of luck that slopes cannot see, but that a
table shows at once. So predict a table, choose from it, and run the model at the rows chosen.
"""

import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from omfamily.drivers.methods.base import Lookup, Method
from omfamily.drivers.parallel.pool import AHEAD
from omfamily.drivers.parallel.worker import Job
from omfamily.drivers.search.enumeration import is_enumerable
from omfamily.drivers.settings import Settings
from omfamily.drivers.sqp.fixed_platform import RANKING, Solution
from omfamily.drivers.sqp.scaled_problem import Linearisation
from omfamily.drivers.sqp.starts import revive
from omfamily.drivers.state.run_state import RunState
from omfamily.drivers.tabular.assortment import Assortment
from omfamily.drivers.tabular.candidates import alone_on, grid_runs
from omfamily.drivers.tabular.greedy import Greedy
from omfamily.drivers.tabular.integer_programme import best_choice
from omfamily.drivers.tabular.predicted import PredictedAlone, PredictedTable
from omfamily.drivers.tabular.predicted_lookup import PredictedLookup
from omfamily.errors import StudyError
from omfamily.model.layout import Layout

PATIENCE = 4  # rounds that find nothing, at an effort of one; each has a new random grid
MOST_ROUNDS = 30  # a safeguard; the patience ends it
# Integer programmes take about rows ** 1.5. This much, some ten seconds, goes to them in one turn.
EXACT_WORK = 1e6
EXACT_NODES = 200  # a predicted table is not worth a proof
EXACT_TRIES = 3  # for one number of parts, while the model disproves the rows chosen


def _needs_no_search(settings: Settings, layout: Layout) -> bool:
    return grid_runs(layout) < np.inf and settings.metric == "ci" and not layout.family.learning


class Recombination(Method):
    """One serves one run, whose table it keeps."""

    precedes_search = replaces_search = True

    def __init__(self, needs_polish: bool = True) -> None:
        self.needs_polish = needs_polish
        self.table: PredictedTable
        self.solved: set[bytes] = set()
        self.exact_tries: dict[int, int] = {}  # by the weight of the parts

    def for_run(self, run: RunState) -> "Recombination":
        return Recombination(needs_polish=not _needs_no_search(run.settings, run.space.layout))

    def is_better_suited(self, settings: Settings, layout: Layout, evaluations: float) -> bool:
        return bool(layout.stock)

    def adapt(self, settings: Settings, layout: Layout) -> Settings:
        if not layout.stock:
            raise StudyError("the recombination method needs a variable in stock sizes")
        search = settings.search and not _needs_no_search(settings, layout)
        return replace(super().adapt(settings, layout), search=search)

    def solve_alone(self, run: RunState, start: Linearisation) -> tuple[Solution, Linearisation]:
        self.table, self.solved = PredictedTable(run), set()
        if self.needs_polish:
            return super().solve_alone(run, start)
        return alone_on(PredictedAlone(run, start, self.table), start)

    def solve_ends(
        self, run: RunState, start: Linearisation, alone: Solution, platform: np.ndarray | None
    ) -> None:
        if self.needs_polish:
            super().solve_ends(run, start, alone, platform)
        elif platform is not None:
            self._rounds(run, alone, platform)

    def find_platforms(self, run: RunState, start: Linearisation, alone: Solution) -> None:
        self.exact_tries.clear()
        self._rounds(run, alone, None)

    def lookup(self, run: RunState, near: Solution) -> Lookup | None:
        return None if self.needs_polish else PredictedLookup(run, self.table, near)

    def _rounds(self, run: RunState, alone: Solution, platform: np.ndarray | None) -> None:
        self.exact_work = EXACT_WORK * run.settings.effort * (1 if self.needs_polish else 4)
        idle, most = 0, int(np.ceil(MOST_ROUNDS * run.settings.effort))
        # An enumeration does the exact choice's job, and in far less time.
        is_small = run.settings.search and is_enumerable(run.stated, run.settings.metric)
        for done in range(most):
            run.report("selection", done / most)
            is_exact = platform is not None or (idle > 0 and not is_small)
            idle = 0 if self._improves(run, alone, platform, is_exact) else idle + 1
            if idle >= max(PATIENCE * run.settings.effort, 2):
                return

    def _improves(
        self, run: RunState, alone: Solution, platform: np.ndarray | None, is_exact: bool
    ) -> bool:
        """Choose families from the predicted table and try them. Say whether that found any."""
        space, table = run.space, self.table
        points = [alone.point, *(entry.solution.point for entry in run.proven.front)]
        rows, is_true = table.rows(points)
        rows = rows.take(table.violations(space, rows, is_true) == 0)
        if len(np.unique(rows.product)) < space.size:
            return False
        assortment = Assortment(space, rows, run.rules.base if platform is None else platform)
        improved, guesses = False, []
        for chosen, budget in self._choices(run, assortment, platform is None, is_exact):
            if (guess := assortment.solution(chosen)) is None:
                continue
            learnt = table.verify(assortment.rows.take(chosen))
            point = table.true_point(guess.point.x)
            found = None if point.failed() else Solution.at(space, guess.labels, point)
            if found is None or not found.feasible:
                improved |= learnt and not self.needs_polish  # the next round knows better
            elif budget is not None and found.cost <= guess.cost + 0.01 * abs(guess.cost):
                self.exact_tries[budget] = EXACT_TRIES
            if found is not None and self._is_new(run, guess):
                guesses.append(Job(revive, (guess.labels, point.x, RANKING)))
                improved |= not self.needs_polish and run.offer(found, "selection")
        for solution in run.pool.stream(iter(guesses if self.needs_polish else ()), AHEAD):
            improved |= run.offer(solution, "selection")
        return improved

    def _choices(
        self, run: RunState, assortment: Assortment, whole_front: bool, is_exact: bool
    ) -> Iterator[tuple[np.ndarray, int | None]]:
        """Yield a row for each product, and the weight of parts if that is the exact choice."""
        commonality, deadline = run.commonality, run.pool.deadline
        greedy, ceilings = (
            Greedy(assortment, commonality.weights, self.table.rng if self.solved else None),
            {},
        )
        for chosen in greedy.choices(lambda: time.time() < deadline) if whole_front else ():
            yield chosen, None
            if assortment.solution(chosen) is not None:
                ceilings[assortment.weight(chosen, commonality.whole)] = assortment.total(chosen)
        budget = commonality.bespoke
        while is_exact and budget >= sum(commonality.whole) and time.time() < deadline:
            known = [(excess, weight) for weight, excess in ceilings.items() if weight <= budget]
            ceiling, reached = min(known, default=(np.inf, 0))
            tries, work = (
                self.exact_tries.get(budget, 0),
                (assortment.excess <= ceiling).sum() ** 1.5,
            )
            # Without a greedy choice to fall back on, the exact one is needed at any price.
            if ceiling > 0 and tries < EXACT_TRIES and (not known or work < self.exact_work / 3):
                self.exact_tries[budget], self.exact_work = tries + 1, self.exact_work - work
                nodes = EXACT_NODES if known else None
                best = best_choice(
                    assortment, commonality.whole, budget, ceiling, deadline, nodes
                ).chosen
                if best is not None:
                    yield best, budget
                    reached = assortment.weight(best, commonality.whole)
            budget = reached - 1 if whole_front else -1

    def _is_new(self, run: RunState, guess: Solution) -> bool:
        """Say whether this platform is met for the first time with these stock sizes."""
        sizes = guess.point.x[:, np.concatenate(run.space.layout.stock.groups)]
        known = len(self.solved)
        self.solved.add(guess.labels.tobytes() + sizes.tobytes())
        return len(self.solved) > known


RECOMBINATION = Recombination()
