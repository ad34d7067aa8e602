"""The stages of a run, in order, and how a limit or an interruption ends them."""

import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from omfamily.drivers.anchors import end_platforms, shortfalls, solve_alone, solve_platforms
from omfamily.drivers.archive import Entry
from omfamily.drivers.campaign import Campaign, Iterate
from omfamily.drivers.continuation import run_continuation
from omfamily.drivers.exhaustive import run_exhaustive
from omfamily.drivers.finishing import drawings, estimate_splits, infeasible_levels, tidy
from omfamily.drivers.fixed_platform import Solution
from omfamily.drivers.lockstep import Halt
from omfamily.drivers.opening import share_whole_components
from omfamily.drivers.pool import AHEAD
from omfamily.drivers.search import Search
from omfamily.drivers.space import Linearisation
from omfamily.drivers.two_stage import run_two_stage
from omfamily.drivers.worker import Job
from omfamily.errors import FamilyWarning, ModelError
from omfamily.front import ABSOLUTE_TIE, RELATIVE_TIE, non_dominated
from omfamily.interrupts import uninterrupted

FIRST_SEARCH = 0.2  # of the search's patience
# The shares of a limit by which each stage must end.
FIRST_SEARCH_ENDS = 0.35
CONTINUATION_ENDS = 0.5
SEARCH_ENDS = 0.88
TIDYING_ENDS = 0.96


class Pipeline:
    """Runs a campaign. Afterwards `front`, `details` and `ending` hold what it found."""

    def __init__(
        self, campaign: Campaign, began: float, seconds: float | None, evaluations: int | None
    ) -> None:
        self.campaign, self.pool, self.settings = campaign, campaign.pool, campaign.settings
        self.began, self.seconds = began, seconds or np.inf
        self.spent, self.evaluations = self.pool.evaluations, evaluations or np.inf
        self.stop_reason, self.warnings = "converged", list[str]()
        self.front: list[Entry] = []
        self.details: list[dict[str, Any]] = []
        self.ending: dict[str, Any] = {}
        self._splits: dict[Entry, list[dict[str, Any]]] = {}
        campaign.limit_used = self._limit_used

    def _limit_used(self) -> float:
        by_time = (time.time() - self.began) / self.seconds
        return max(by_time, (self.pool.evaluations - self.spent) / self.evaluations) / SEARCH_ENDS

    def run(self, start: Linearisation, platform: np.ndarray | None, origin: int) -> None:
        try:
            self._optimise(start, platform, origin)
            self._polish()
        except (KeyboardInterrupt, Exception) as stop:
            self.stop_reason = "failed" if isinstance(stop, Exception) else "interrupted"
            with uninterrupted():
                self._conclude(start, platform)
            raise
        with uninterrupted():
            self._conclude(start, platform)

    def _optimise(self, start: Linearisation, platform: np.ndarray | None, origin: int) -> None:
        campaign = self.campaign
        with self._until(FIRST_SEARCH_ENDS):
            alone = self._solve_alone(start, on_front=platform is None)
            platforms = end_platforms(campaign, alone) if platform is None else [platform]
            searched = self.settings.search and platform is None  # the search has its own restarts
            solve_platforms(campaign, platforms, start, alone, restarts=0 if searched else 2)
        hopeless = not (alone.feasible or campaign.archive.front)
        if platform is not None or hopeless or not campaign.rules.max_shared:
            return
        if not self.settings.search:
            with self._until(SEARCH_ENDS):
                self._run_method(start, alone)
            return
        # A short search gives a good front far sooner than the continuation, so it goes first.
        search = Search(campaign, origin)
        with self._until(FIRST_SEARCH_ENDS):
            share_whole_components(campaign, alone)
            search.run(until=FIRST_SEARCH)
        with self._until(CONTINUATION_ENDS):
            self._run_method(start, alone)
        with self._until(SEARCH_ENDS):
            search.run()

    def _run_method(self, start: Linearisation, alone: Solution) -> None:
        if self.settings.method == "exhaustive":
            run_exhaustive(self.campaign, start, alone)
        elif self.settings.method == "two-stage":
            run_two_stage(self.campaign, alone)
        elif self.settings.method != "none":
            run_continuation(self.campaign, alone)

    def _solve_alone(self, start: Linearisation, on_front: bool) -> Solution:
        campaign = self.campaign
        campaign.report("alone", 0.0)
        alone = solve_alone(campaign, start)
        for note in shortfalls(campaign.space, alone):
            self._warn(note)
        campaign.floor = campaign.space.loss(alone.cost) * (1 + RELATIVE_TIE) + ABSOLUTE_TIE
        if on_front and campaign.rules.allows(alone.labels):
            campaign.offer(alone, "alone")
        else:
            campaign.record(
                Iterate("alone", alone.point, 0, 0.0, notes={"feasible": alone.feasible})
            )
        return alone

    @contextmanager
    def _until(self, share: float) -> Iterator[None]:
        self.pool.deadline = self.began + share * self.seconds
        self.pool.max_evaluations = self.spent + share * self.evaluations
        try:
            yield
        except Halt as halt:
            self.stop_reason = str(halt)

    def _polish(self) -> None:
        campaign, space, front = self.campaign, self.campaign.space, self._wanted()
        # Under a limit, the first points matter most: they are what can be shared for free.
        with self._until(TIDYING_ENDS):
            tidied = self.pool.stream((Job(tidy, (entry.solution,)) for entry in front), AHEAD)
            for k, solution in enumerate(tidied):
                front[k].solution, front[k].loss = solution, space.loss(solution.cost)
                campaign.report("front", k / len(front))
        with self._until(1.0):
            self.pool.max_evaluations = np.inf  # the estimates run no model
            jobs = (Job(estimate_splits, (entry.solution, campaign.floor)) for entry in front)
            for entry, splits in zip(front, self.pool.stream(jobs, AHEAD), strict=True):
                self._splits[entry] = splits

    def _wanted(self) -> list[Entry]:
        front = non_dominated(self.campaign.archive.front, lambda entry: (entry.worth, entry.loss))
        if not self.settings.levels:
            return front
        chosen = [next((e for e in front if e.level >= r), None) for r in self.settings.levels]
        return [entry for entry in front if entry in chosen]

    def _conclude(self, start: Linearisation, platform: np.ndarray | None) -> None:
        campaign, space = self.campaign, self.campaign.space
        self.front = self._wanted()
        for entry in self.front:
            details: dict[str, Any] = {"active": space.active(entry.solution.point)}
            details |= {
                "splits": self._splits.get(entry, []),
                "drawings": self._draw(entry.solution),
            }
            self.details.append(details)
            campaign.record_solution(entry.solution, "front", found_by=entry.stage, details=details)
        levels = self.settings.levels if platform is None else [campaign.rules.shares(platform)]
        cut_short = self.stop_reason in ("interrupted", "failed")
        self.ending = {
            "stop_reason": self.stop_reason,
            "infeasible": [] if cut_short else infeasible_levels(campaign, levels),
            "metric": campaign.worth.name,
            "warnings": self.warnings,
        }
        last = self.front[0].solution.point if self.front else start
        campaign.record(Iterate("end", last, 0, 0.0, notes=self.ending))

    def _draw(self, solution: Solution) -> dict[str, Any]:
        """A fault in the drawing must not cost the run."""
        try:
            return drawings(self.campaign.space, solution)
        except ModelError as error:
            with suppress(FamilyWarning):
                self._warn(str(error))
            return {}

    def _warn(self, note: str) -> None:
        if note not in self.warnings:
            self.warnings.append(note)
            warnings.warn(note, FamilyWarning, stacklevel=2)
