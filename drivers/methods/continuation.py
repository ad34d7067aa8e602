"""The paper's outer loops: for each commonality level, a continuation in α."""

from abc import ABC, abstractmethod
from collections.abc import Generator, Iterator
from typing import Any

import numpy as np

from omfamily.drivers.methods.base import Method
from omfamily.drivers.methods.commonality_penalty import CommonalityPenalty
from omfamily.drivers.parallel.worker import Job
from omfamily.drivers.search.clustering import read_platform
from omfamily.drivers.settings import Settings
from omfamily.drivers.sqp.fixed_platform import RANKING, Solution
from omfamily.drivers.sqp.scaled_problem import Linearisation
from omfamily.drivers.sqp.starts import solve_platform
from omfamily.drivers.state.run_state import Iterate, RunState

Planning = Generator[list[Job], list[Any], Linearisation]

SHOWN_LEVEL = 0.85  # of the levels, beside a search: near the knee of most fronts
CHEAP_PRODUCTS = 25  # up to here, one continuation adds a tenth or so to a search's calls
LEVELS_AT_ONCE = 4  # enough to fill a batch; a limit loses the levels that are under way


def alphas(settings: Settings) -> np.ndarray:
    return settings.alpha_start * settings.alpha_factor ** np.arange(settings.alpha_stages)


def goals(run: RunState) -> list[int]:
    """Return the levels to visit: those asked for or all, or beside a search one at most."""
    top, settings = run.rules.max_shared, run.settings
    levels = np.array(settings.levels or range(min(top, 1), top + 1))
    if run.commonality.metric == "all-or-none" and top:
        step = run.commonality.weights.max()
        levels = np.floor(np.ceil(levels / step - 1e-9) * step + 1e-9).astype(int)
    if settings.search and len(levels):
        is_cheap = run.space.size <= CHEAP_PRODUCTS and not settings.frugal
        levels = np.quantile(levels, [SHOWN_LEVEL] if is_cheap else [], method="nearest")
    return sorted({int(level) for level in levels if level or not top} - run.finished_goals)


class Continuation(Method, ABC):
    """Visits levels of commonality. A subclass says how the relaxed problem is minimised."""

    products_per_job: int | None = None  # all of them
    reads_totals = reads_family_models = reads_markets = True

    @abstractmethod
    def relax(
        self, run: RunState, alone: Solution, terms: Iterator[CommonalityPenalty]
    ) -> Planning:
        """Minimise the loss plus each term in turn, and return the last designs."""

    def find_platforms(self, run: RunState, start: Linearisation, alone: Solution) -> None:
        """Visit a few levels at a time, so that their evaluations share batches and workers."""
        waiting = goals(run)
        rounds = -(-len(waiting) // LEVELS_AT_ONCE)
        for done in range(rounds):
            # Each round is spread over the whole range, so a run that is cut short still spans it.
            levels = [self._level(run, alone, goal, done, rounds) for goal in waiting[done::rounds]]
            run.pool.drive(levels, self.products_per_job)

    def _level(
        self, run: RunState, alone: Solution, goal: int, done: int, rounds: int
    ) -> Generator[list[Job], list[Any], None]:
        settings, schedule = run.settings, alphas(run.settings)
        relaxation = run.commonality.relaxed(settings.relaxation)

        def terms() -> Iterator[CommonalityPenalty]:
            for stage, alpha in enumerate(schedule):
                run.report("continuation", (done + stage / len(schedule)) / rounds)
                yield CommonalityPenalty(relaxation, settings.distance, goal, float(alpha))

        point = yield from self.relax(run, alone, terms())
        labels = read_platform(run.space, run.commonality, point.z, goal, same=schedule[-1])
        (solution,) = yield [Job(solve_platform, (labels, point, RANKING))]
        run.offer(solution, "fixed-platform", goal=goal)


def record_relaxed(
    run: RunState, term: CommonalityPenalty, point: Linearisation, state: dict[str, Any]
) -> None:
    relaxed = term.commonality(run.space, point.z) / max(run.rules.max_shared, 1)
    state = state | {"alpha": term.alpha}
    run.record(Iterate("continuation", point, round(term.goal), relaxed, state))
