"""A run that searches on predictions, and reports only what the model itself has confirmed."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from omfamily.drivers.evaluation.base import Evaluator
from omfamily.drivers.frugal.correction import correct, may_be_feasible
from omfamily.drivers.frugal.pool import FrugalPool
from omfamily.drivers.parallel.worker import Job
from omfamily.drivers.settings import Settings
from omfamily.drivers.sqp.fixed_platform import Solution
from omfamily.drivers.sqp.scaled_problem import Linearisation, Space
from omfamily.drivers.state.archive import Archive, Entry
from omfamily.drivers.state.run_state import Iterate, RunState
from omfamily.results.front import clearly_less

FIRST_REVIEW = 16  # offers; until then nearly every one is beaten by the next
REVIEW_GROWTH = 1.5  # geometric, so that a long search has few reviews
LARGE_GAIN = 0.9  # a gap to the proven front that is worth confirming early
LUCK = 0.1  # how far a prediction may fall below the least possible loss, and be taken to equal it
FAILURES_CHECKED = 2  # levels that predictions put out of reach; each costs a solve


class FrugalState(RunState):
    """`archive` holds predictions too. Those that stay on its front are corrected into `proven`."""

    def __init__(
        self, pool: FrugalPool, settings: Settings, record: Callable[[Iterate], None], *rest: Any
    ) -> None:
        def record_if_true(iterate: Iterate) -> None:
            if iterate.stage != "continuation" or self.is_true(iterate.point):
                record(iterate)

        super().__init__(pool, settings, record_if_true, *rest)
        self.calls = pool.calls

    def adopt(self, space: Space) -> None:
        super().adopt(space)
        self.proven = Archive(space, self.commonality)
        self._offers, self._next_review = 0, float(FIRST_REVIEW)
        self._reviews: dict[Entry, int] = {}  # how many each prediction has lasted

    @contextmanager
    def evaluator(self) -> Iterator[Evaluator]:
        with self.pool.unlimited(), super().evaluator() as evaluator:
            yield evaluator

    def is_true(self, point: Linearisation) -> bool:
        known = map(self.calls.recall, point.products, point.x)
        return all(map(np.array_equal, known, point.responses))  # type: ignore[arg-type]

    def verified(self, solutions: list[Solution | None]) -> list[Solution | None]:
        given = [solution for solution in solutions if solution is not None]
        jobs = [Job(correct, (solution, np.inf)) for solution in given]
        found = iter(self.pool.run(jobs, len(given[0].point.products)) if given else ())
        return [solution and next(found) for solution in solutions]

    def offer(self, solution: Solution | None, stage: str, **notes: Any) -> bool:
        if (solution := self.lawful(solution)) is None:
            return False
        improved = self._take(solution, stage, **notes)
        self._offers += 1
        if self._offers >= self._next_review:
            self._next_review = REVIEW_GROWTH * self._offers
            self._reviews = {entry: self._reviews.get(entry, 0) + 1 for entry in self._unproven()}
            # Most predictions are soon beaten, and it costs nothing to wait and see.
            self._prove([e for e, n in self._reviews.items() if n > 2 - self._is_large_gain(e)])
        return improved

    def correct_predictions(self) -> None:
        for _ in range(1 + FAILURES_CHECKED):
            while due := self._unproven():
                self._prove(due)
            if not self._check_lowest_failure():
                break
        while (entry := self.archive.cheapest) and self._is_prediction(entry):
            self._replace(entry, *self.verified([entry.solution]))

    def _is_prediction(self, entry: Entry) -> bool:
        is_proven = any(known.solution is entry.solution for known in self.proven.front)
        return not (is_proven or self.is_true(entry.solution.point))

    def _take(self, solution: Solution, stage: str, **notes: Any) -> bool:
        if self.is_true(solution.point):
            self.proven.add(solution, stage)
            self.record_solution(solution, stage, **notes)
            return self.archive.add(solution, stage)
        cost, least = solution.cost, next(iter(self.proven.front), None)
        if least is not None and least.loss <= self.floor:
            # No family beats its products alone. Such luck would only be paid for, to be undone.
            luck = least.loss - self.space.loss(cost)
            cost = least.solution.cost if 0 < luck < LUCK * (abs(least.loss) + LUCK) else cost
        hoped = replace(solution, cost=cost, feasible=may_be_feasible(solution))
        return self.archive.add(hoped, stage)

    def _unproven(self) -> list[Entry]:
        front = self.archive.front
        if levels := self.settings.levels:
            chosen = {next((e for e in front if e.level >= level), None) for level in levels}
            front = [entry for entry in front if entry in chosen]
        return [e for e in front if clearly_less(e.loss, self.proven.envelope.best(e.commonality))]

    def _is_large_gain(self, entry: Entry) -> bool:
        return self.proven.gap(entry) < LARGE_GAIN

    def _prove(self, entries: list[Entry]) -> None:
        """Correct predictions, the most valuable first in case a limit ends the run."""
        while entries := [entry for entry in self._unproven() if entry in entries]:
            entries.remove(entry := max(entries, key=self._gain))
            job = Job(correct, (entry.solution, self.proven.envelope.best(entry.commonality)))
            (found,) = self.pool.run([job])
            self._replace(entry, found)

    def _gain(self, entry: Entry) -> tuple[int, float]:
        """Return the levels that it would give a first design, and the loss that it would save."""
        losses = self.proven.losses()[: int(entry.commonality) + 1]
        known = losses[np.isfinite(losses)]
        return len(losses) - len(known), float(np.maximum(known - entry.loss, 0).sum())

    def _replace(self, entry: Entry, found: Solution | None) -> None:
        self.archive.remove(entry)
        for known in self.proven.front:  # the prediction may have pushed these out
            if clearly_less(known.loss, self.archive.envelope.best(known.commonality)):
                self.archive.add(known.solution, known.stage)
        if found := self.lawful(found):
            self._take(found, entry.stage)

    def _check_lowest_failure(self) -> bool:
        """Ask the model about the first level that predictions put out of reach, if any."""
        failures, top = self.archive.failures, self.proven.highest_feasible
        doubtful = [r for r in failures if r > top and not self.is_true(failures[r].solution.point)]
        if doubtful:
            entry = failures.pop(min(doubtful))
            if found := self.lawful(*self.verified([entry.solution])):
                self._take(found, entry.stage)
        return bool(doubtful)
