"""The stages of a run, in order, and how a limit or an interruption ends them."""

import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from omfamily._base.interrupts import uninterrupted
from omfamily._base.watchdog import TimeUp, ended_at, stop_requests
from omfamily.drivers.methods import method_named
from omfamily.drivers.parallel.lockstep import Halt
from omfamily.drivers.parallel.pool import AHEAD
from omfamily.drivers.parallel.worker import Job
from omfamily.drivers.search.alone import begin_at, better_than_alone, solve_alone
from omfamily.drivers.search.end_points import end_platforms, shortfalls, solve_platforms
from omfamily.drivers.search.platform_search import Search
from omfamily.drivers.search.polish import drawings, estimate_splits, infeasible_levels, tidy
from omfamily.drivers.search.whole_components import share_whole_components
from omfamily.drivers.sqp.fixed_platform import Solution
from omfamily.drivers.sqp.scaled_problem import Linearisation
from omfamily.drivers.sqp.starts import revive
from omfamily.drivers.state.archive import Entry
from omfamily.drivers.state.run_state import Iterate, RunState
from omfamily.errors import FamilyWarning, ModelError
from omfamily.model.layout import Layout
from omfamily.results.front import ABSOLUTE_TIE, RELATIVE_TIE, non_dominated

FIRST_SEARCH = 0.2  # of the search's patience
# The shares of a limit by which each stage must end.
FIRST_SEARCH_ENDS = 0.35
CONTINUATION_ENDS = 0.5
SEARCH_ENDS = 0.88
TIDYING_ENDS = 0.96
ATTEMPTS = 3  # at finding the best alone, when a family shows that it was not the best


class Pipeline:
    """Runs the stages. Afterwards `front`, `details` and `ending` hold what it found."""

    def __init__(
        self,
        state: RunState,
        layout: Layout,
        header: Callable[[], dict[str, Any]],
        evaluations: int | None,
    ) -> None:
        """`layout` is the study as stated, and `header` the notes of a case that begins again."""
        self.layout, self.header = layout, header
        self.state, self.pool, self.settings = state, state.pool, state.settings
        self.began = time.time()  # the stages share what the set-up has left of the time
        self.seconds = max(self.pool.limit.end - self.began, 1e-9)
        self.spent, self.evaluations = self.pool.evaluations, evaluations or np.inf
        self.stop_reason, self.warnings = "converged", list[str]()
        self.front: list[Entry] = []
        self.details: list[dict[str, Any]] = []
        self.ending: dict[str, Any] = {}
        self._splits: dict[Entry, list[dict[str, Any]]] = {}
        self._seeds: list[Entry] = []
        self._attempts, self._abandoned = 1, False
        state.limit_used = self._limit_used

    def _limit_used(self) -> float:
        by_time = (time.time() - self.began) / self.seconds
        return max(by_time, (self.pool.evaluations - self.spent) / self.evaluations) / SEARCH_ENDS

    def run(self, start: Linearisation, platform: np.ndarray | None, origin: int) -> None:
        try:
            self._within_time(start, platform, origin)
        except (KeyboardInterrupt, Exception) as stop:
            self.stop_reason = "failed" if isinstance(stop, Exception) else "interrupted"
            with uninterrupted():
                self._conclude(start, platform)
            raise
        with uninterrupted():
            self._conclude(start, platform)

    def _within_time(self, start: Linearisation, platform: np.ndarray | None, origin: int) -> None:
        try:
            with ended_at(self.pool.limit.last_call):
                alone = self._optimise(start, platform, origin)
                while (x := self._better_designs(alone)) is not None:
                    alone = self._optimise(self._begin_again(x), platform, origin)
                self._polish()
        except TimeUp:
            if stop_requests:
                raise KeyboardInterrupt from None
            self.stop_reason, self._abandoned = "time limit", True

    def _optimise(self, start: Linearisation, platform: np.ndarray | None, origin: int) -> Solution:
        state = self.state
        with self._until(FIRST_SEARCH_ENDS):
            alone, start = self._solve_alone(start, on_front=platform is None)
            platforms = end_platforms(state, alone) if platform is None else [platform]
            searched = self.settings.search and platform is None  # the search has its own restarts
            solve_platforms(state, platforms, start, alone, restarts=0 if searched else 2)
        hopeless = not (alone.feasible or state.archive.front)
        if platform is not None or hopeless or not state.rules.max_shared:
            return alone
        method = method_named(self.settings.method)
        if not self.settings.search:
            with self._until(SEARCH_ENDS):
                method.find_platforms(state, start, alone)
            return alone
        # A short search gives a good front far sooner than the continuation, so it goes first.
        search = Search(state, origin)
        with self._until(FIRST_SEARCH_ENDS):
            share_whole_components(state, alone)
            search.run(until=FIRST_SEARCH)
        with self._until(CONTINUATION_ENDS):
            method.find_platforms(state, start, alone)
        with self._until(SEARCH_ENDS):
            search.run()
        return alone

    def _better_designs(self, alone: Solution) -> np.ndarray | None:
        if self._attempts >= ATTEMPTS or self.stop_reason != "converged":
            return None
        self._attempts += 1
        with self._until(TIDYING_ENDS):
            self.state.settle()
        solutions = (entry.solution for entry in self.state.proven.entries())
        return better_than_alone(self.state.space, solutions, alone.point.x)

    def _begin_again(self, x: np.ndarray) -> Linearisation:
        """Discard the losses found so far, which were wrong. The platforms are good seeds still."""
        state = self.state
        self._seeds = state.proven.front
        start = begin_at(state, self.layout, x)
        state.finished_goals.clear()
        state.record(Iterate("start", start, 0, 0.0, notes=self.header() | {"discards": True}))
        return start

    def _solve_alone(self, start: Linearisation, on_front: bool) -> tuple[Solution, Linearisation]:
        state, space, restored = self.state, self.state.space, self.state.archive.front
        state.report("alone", 0.0)
        alone, start = solve_alone(state, start)
        for note in shortfalls(state.space, alone):
            self._warn(note)
        floor = state.space.loss(alone.cost) * (1 + RELATIVE_TIE) + ABSOLUTE_TIE
        state.floor = -np.inf if state.space.learns else floor
        notes: dict[str, Any] = {}
        if state.space.layout.study is not space.layout.study:
            notes["study"] = state.space.layout.study
        if on_front and state.rules.allows(alone.labels):
            state.offer(alone, "alone", **notes)
        else:
            state.record(
                Iterate("alone", alone.point, 0, 0.0, notes=notes | {"feasible": alone.feasible})
            )
        seeds, self._seeds = self._seeds + (restored if state.space is not space else []), []
        with self.pool.unlimited():
            found = self.pool.run([Job(revive, (e.labels, e.solution.point.x)) for e in seeds])
        for entry, solution in zip(seeds, found, strict=True):
            state.offer(solution, entry.stage)
        return alone, start

    @contextmanager
    def _until(self, share: float) -> Iterator[None]:
        self.pool.deadline = self.began + share * self.seconds
        self.pool.max_evaluations = self.spent + share * self.evaluations
        try:
            yield
        except Halt as halt:
            self.stop_reason = str(halt)

    def _polish(self) -> None:
        with self._until(TIDYING_ENDS):
            self.state.settle()
        state, space, front = self.state, self.state.space, self._wanted()
        untidy = [] if self.settings.frugal else front  # it would double a frugal run's calls
        # Under a limit, the first points matter most: they are what can be shared for free.
        with self._until(TIDYING_ENDS):
            tidied = self.pool.stream((Job(tidy, (entry.solution,)) for entry in untidy), AHEAD)
            for k, solution in enumerate(tidied):
                front[k].solution, front[k].loss = solution, space.loss(solution.cost)
                state.report("front", k / len(front))
        with self._until(1.0):
            self.pool.max_evaluations = np.inf  # the estimates run no model
            jobs = (Job(estimate_splits, (entry.solution, state.floor)) for entry in front)
            for entry, splits in zip(front, self.pool.stream(jobs, AHEAD), strict=True):
                self._splits[entry] = splits

    def _wanted(self) -> list[Entry]:
        front = non_dominated(self.state.proven.front, lambda entry: (entry.worth, entry.loss))
        if not self.settings.levels:
            cheapest = self.state.proven.cheapest
            if cheapest is not None and cheapest not in front and self.settings.metric != "ci":
                front = sorted([*front, cheapest], key=lambda entry: entry.worth)
            return front
        chosen = [next((e for e in front if e.level >= r), None) for r in self.settings.levels]
        return [entry for entry in front if entry in chosen]

    def _conclude(self, start: Linearisation, platform: np.ndarray | None) -> None:
        state, space = self.state, self.state.space
        self.front = self._wanted()
        for entry in self.front:
            details: dict[str, Any] = {"active": space.active(entry.solution.point)}
            details |= {
                "splits": self._splits.get(entry, []),
                "drawings": self._draw(entry.solution),
            }
            self.details.append(details)
            state.record_solution(entry.solution, "front", found_by=entry.stage, details=details)
        levels = self.settings.levels if platform is None else [state.rules.shares(platform)]
        cut_short = self._abandoned or self.stop_reason in ("interrupted", "failed")
        self.ending = {
            "stop_reason": self.stop_reason,
            "infeasible": [] if cut_short else infeasible_levels(state, levels),
            "metric": state.worth.name,
            "warnings": self.warnings,
        }
        last = self.front[0].solution.point if self.front else start
        state.record(Iterate("end", last, 0, 0.0, notes=self.ending))

    def _draw(self, solution: Solution) -> dict[str, Any]:
        """A fault in the drawing must not cost the run."""
        try:
            return drawings(self.state.space, solution)
        except ModelError as error:
            with suppress(FamilyWarning):
                self._warn(str(error))
            return {}

    def _warn(self, note: str) -> None:
        if note not in self.warnings:
            self.warnings.append(note)
            warnings.warn(note, FamilyWarning, stacklevel=2)
