"""The stages of a run, in order, and how a limit or an interruption ends them.

Stages only propose families. `Conclusion` puts them through the gate, and records what passes.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from omfamily._base.interrupts import uninterrupted
from omfamily._base.watchdog import TimeUp, ended_at, stop_requests
from omfamily.drivers.budget import Budget
from omfamily.drivers.conclusion import BeginAgain, Conclusion
from omfamily.drivers.methods import method_named
from omfamily.drivers.parallel.worker import Job
from omfamily.drivers.search.alone import begin_at, better_than_alone
from omfamily.drivers.search.descent import descend
from omfamily.drivers.search.end_points import family_warnings, shortfalls
from omfamily.drivers.search.enumeration import Enumeration, is_enumerable
from omfamily.drivers.search.evolution import Evolution
from omfamily.drivers.search.first_family import first_families
from omfamily.drivers.search.line_search import LineSearch
from omfamily.drivers.sqp.fixed_platform import Solution
from omfamily.drivers.sqp.scaled_problem import Linearisation
from omfamily.drivers.sqp.starts import revive
from omfamily.drivers.state.archive import Entry
from omfamily.drivers.state.run_state import Iterate, RunState
from omfamily.results.front import clearly_less

# The shares of a limit by which stages must end. What is left confirms the front.
OPENING = 0.4  # the search gains most from the time
PREDICTING = 0.65  # a frugal run has yet to pay for what it found
SEARCHING = 0.88  # polishing a front takes about a tenth of what finding it did
POLISHING = 0.96  # the rest is for the last estimates and the records
ATTEMPTS = 3  # at finding the best alone; after those, the losses are only measured anew


class Stage(NamedTuple):
    run: Callable[[], None]
    ends: float
    is_wanted: bool = True


class Pipeline:
    """Runs the stages. Afterwards `conclusion` holds what it found."""

    alone: Solution

    def __init__(
        self,
        state: RunState,
        start: Linearisation,
        platform: np.ndarray | None,
        header: Callable[[], dict[str, Any]],
        evaluations: int | None,
        origin: int,
    ) -> None:
        """`header` gives the notes of a case that begins again, and `origin` counts the cases."""
        self.state, self.start, self.platform = state, start, platform
        self.header, self.origin, self.settings = header, origin, state.settings
        self.method = method_named(self.settings.method).for_run(state)
        self.budget = Budget(state, evaluations)
        self.conclusion = Conclusion(state, self.budget, on_front=platform is None)
        self._seeds: list[Entry] = []
        self._attempts = 1
        state.limit_used = lambda: self.budget.share_used() / SEARCHING

    def _stages(self) -> list[Stage]:
        state, method, settings, end = self.state, self.method, self.settings, self.conclusion
        in_market = state.space.in_market
        explores = self.platform is None and (state.rules.max_shared > 0 or in_market)
        searches = explores and settings.search and not in_market
        has_lines, lines = explores and in_market, partial(LineSearch, state, self.origin)
        is_small = searches and is_enumerable(state.stated, settings.metric)
        opening = SEARCHING if method.is_exact else OPENING
        searching = PREDICTING if settings.frugal else SEARCHING
        evolution = self._if_hopeful(lambda: Evolution(state, self.origin).search(is_small))
        find_platforms = self._if_hopeful(
            lambda: method.find_platforms(state, self.start, self.alone)
        )
        # Polishing would double a frugal run's calls.
        polishes = method.needs_polish and not settings.frugal
        return [
            Stage(self._offer_first_families, OPENING, not method.is_exact),
            Stage(self._solve_alone, opening),
            Stage(lambda: method.solve_ends(state, self.start, self.alone, self.platform), opening),
            Stage(end.confirm_ends, 1.0),
            Stage(lambda: descend(state), SEARCHING, searches),
            Stage(find_platforms, OPENING, searches and method.precedes_search),
            Stage(lambda: lines().search(), SEARCHING, has_lines and settings.search),
            Stage(evolution, searching, searches),
            Stage(state.correct_predictions, SEARCHING, searches and settings.frugal is True),
            Stage(
                self._if_hopeful(lambda: Enumeration(state, self.alone).settle()),
                SEARCHING,
                is_small,
            ),
            Stage(find_platforms, SEARCHING, explores),
            Stage(lambda: lines().eliminate(), SEARCHING, has_lines and not settings.search),
            Stage(state.correct_predictions, POLISHING),
            Stage(self._doubt_best_alone, POLISHING, not method.is_exact),
            Stage(end.polish, POLISHING, polishes),
            Stage(
                lambda: end.solve_neighbours(method, polishes),
                POLISHING,
                explores and (settings.search or method.replaces_search),
            ),
            Stage(end.confirm_front, 1.0),
            Stage(end.estimate_splits, 1.0),
        ]

    def run(self) -> None:
        try:
            self._run_stages()
        except (KeyboardInterrupt, Exception) as stop:
            self.state.stop_reason = "failed" if isinstance(stop, Exception) else "interrupted"
            raise
        finally:
            given = None if self.platform is None else (self.state.rules.shares(self.platform),)
            with uninterrupted():
                self.conclusion.record(self.method.gap, self.start, given or self.settings.levels)

    def _run_stages(self) -> None:
        try:
            with ended_at(self.state.pool.limit.last_call):
                while not self._attempt():
                    pass
        except TimeUp:
            if stop_requests:
                raise KeyboardInterrupt from None
            self.state.stop_reason, self.conclusion.abandoned = "time limit", True

    def _attempt(self) -> bool:
        """Say whether the stages ran to their end, or must begin again."""
        try:
            for stage in self._stages():
                if stage.is_wanted:
                    with self.budget.until(stage.ends):
                        stage.run()
        except BeginAgain as again:
            state, self._seeds = self.state, again.seeds
            self.start = begin_at(state, state.stated, again.x)
            state.finished_goals.clear()
            self.conclusion.forget()
            state.record(
                Iterate("start", self.start, 0, 0.0, notes=self.header() | {"discards": True})
            )
            return False
        return True

    def _if_hopeful(self, stage: Callable[[], None]) -> Callable[[], None]:
        """Nothing can be shared if a product has no design even alone."""
        return lambda: stage() if self.alone.feasible or self.state.archive.front else None

    def _offer_first_families(self) -> None:
        for alone, start in first_families(self.state, self.start):
            self.start = start
            self.conclusion.take_alone(alone)
            self.conclusion.confirm_ends()

    def _solve_alone(self) -> None:
        state, space, restored = self.state, self.state.space, self.state.archive.front
        state.report("alone", 0.0)
        each, self.start = self.method.solve_alone(state, self.start)
        known = [entry.solution.point.x for entry in self._seeds[:1]]
        self.alone = self.method.solve_together(state, each, known)
        self.conclusion.take_alone(self.alone)
        self.conclusion.alone_is_final = state.stop_reason == "converged"
        for note in [*shortfalls(state.space, each), *family_warnings(state.space, self.alone)]:
            self.conclusion.warn(note)
        seeds, self._seeds = self._seeds + (restored if state.space is not space else []), []
        with state.pool.unlimited():
            found = state.pool.run([Job(revive, (e.labels, e.solution.point.x)) for e in seeds])
        for entry, solution in zip(seeds, found, strict=True):
            state.offer(solution, entry.stage)

    def _doubt_best_alone(self) -> None:
        """If a family beats a best alone, that was a local optimum, which misled the search."""
        state, alone = self.state, self.alone
        solutions = [alone] * alone.feasible + [entry.solution for entry in state.proven.entries()]
        x = better_than_alone(state.space, solutions, alone.point.x)
        best = next(iter(state.proven.front), None)
        if x is None and best and state.space.coupling and not state.space.sharing_may_gain:
            is_beaten = not alone.feasible or clearly_less(best.loss, state.space.loss(alone.cost))
            x = alone.point.x if is_beaten else None
        if x is not None and self._attempts < ATTEMPTS and self.state.stop_reason == "converged":
            self._attempts += 1
            raise BeginAgain(x, state.proven.front)
