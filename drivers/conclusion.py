"""Choose the points to report, polish them, put them through the gate, and record them."""

import warnings
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from omfamily import gate
from omfamily._base.watchdog import TimeUp, ended_at, stop_requests
from omfamily.drivers.budget import Budget
from omfamily.drivers.confirmation import Confirmation, Refusal, as_point, noise_of
from omfamily.drivers.methods.base import Method
from omfamily.drivers.neighbours import Answers, Neighbours
from omfamily.drivers.parallel.pool import AHEAD
from omfamily.drivers.parallel.worker import Job
from omfamily.drivers.search.alone import rebase
from omfamily.drivers.search.polish import drawings, infeasible_levels, tidy
from omfamily.drivers.search.splits import estimate_splits
from omfamily.drivers.sqp.fixed_platform import Solution
from omfamily.drivers.sqp.marginals import marginals
from omfamily.drivers.sqp.scaled_problem import Linearisation
from omfamily.drivers.state.archive import Entry
from omfamily.drivers.state.run_state import Iterate, RunState
from omfamily.errors import FamilyWarning, ModelError
from omfamily.results.front import ABSOLUTE_TIE, RELATIVE_TIE, Front, Point, non_dominated
from omfamily.results.thinning import DRAWN_DESIGNS, coarse_to_fine, most_points
from omfamily.spec.best_alone import best_alone_in


class BeginAgain(Exception):
    """The losses found so far are wrong. Begin at the designs `x`; the platforms are good seeds."""

    def __init__(self, x: np.ndarray, seeds: list[Entry]) -> None:
        self.x, self.seeds = x, seeds


class Conclusion:
    """After `record`, `front`, `points` and `ending` hold what the run found.

    on_front: whether the products alone may be a point of the front.
    alone_is_final: whether no limit cut short the search for each product's best alone.
    abandoned: whether the time ran out in the middle of work that cannot be left out.
    """

    def __init__(self, state: RunState, budget: Budget, on_front: bool) -> None:
        self.state, self.budget, self.on_front = state, budget, on_front
        self.confirmation, self.abandoned = Confirmation(state, budget), False
        self.front: list[Entry] = []
        self.points: list[Point] = []
        self.ending: dict[str, Any] = {}
        self.warnings: list[str] = []
        self._answers: dict[Entry, Answers] = {}
        self._splits: dict[Entry, list[dict[str, Any]]] = {}
        self._recorded_study = state.space.layout.study
        self.forget()

    def forget(self) -> None:
        self._alone: Solution | None = None
        self.alone_is_final = False
        self._passed: list[Entry] = []
        self.warnings = [note for note in self.warnings if "even alone" not in note]

    def wanted(self) -> list[Entry]:
        """Return the points to report, those that matter most first."""
        archive, settings = self.state.proven, self.state.settings
        front = self._best_of(archive.front)
        if settings.levels:
            chosen = [next((e for e in front if e.level >= r), None) for r in settings.levels]
            front = [entry for entry in front if entry in chosen]
        elif settings.metric != "ci" and archive.cheapest and archive.cheapest not in front:
            front = sorted([*front, archive.cheapest], key=lambda entry: entry.commonality)
        count = None if settings.levels else most_points(self.state.space.size)
        spread = islice(coarse_to_fine(front, lambda entry: entry.commonality), count)
        return list(dict.fromkeys([*(e for e in front if e is archive.cheapest), *spread]))

    def _best_of(self, entries: list[Entry]) -> list[Entry]:
        return non_dominated(entries, lambda e: (e.commonality, e.loss), self.state.proven.less)

    def take_alone(self, alone: Solution) -> None:
        """Record each product's own best, and the study if its objectives have new values."""
        state, study, self._alone = self.state, self.state.space.layout.study, alone
        least = state.space.loss(alone.cost)
        floor = least + RELATIVE_TIE * abs(least) + ABSOLUTE_TIE
        state.floor = -np.inf if state.space.sharing_may_gain else floor
        notes: dict[str, Any] = {}
        if study is not self._recorded_study:
            notes["study"], self._recorded_study, self._passed = study, study, []
        if self.on_front and state.lawful(alone):
            state.offer(alone, "alone", **notes)
        else:
            state.record(
                Iterate("alone", alone.point, 0, 0.0, notes=notes | {"feasible": alone.feasible})
            )

    def polish(self, done: Collection[Entry] = ()) -> None:
        state, front = self.state, [entry for entry in self.wanted() if entry not in done]
        jobs = (Job(tidy, (entry.solution,)) for entry in front)
        for k, solution in enumerate(map(state.lawful, state.pool.stream(jobs, AHEAD))):
            if solution and np.array_equal(solution.labels, front[k].labels):
                front[k].solution, front[k].loss = solution, state.space.loss(solution.cost)
            else:  # more parts have come out equal
                state.offer(solution, front[k].stage)
            state.report("front", k / len(front))

    def solve_neighbours(self, method: Method, polishes: bool) -> None:
        """Solve the options' next mergers and best splits. The front takes those that beat it."""
        neighbours = Neighbours(self.state, method)
        self._answers = neighbours.answers
        while self._alone and neighbours.solve(front := self.wanted(), self._alone):
            if polishes:
                self.polish(done=front)

    def confirm_ends(self) -> None:
        """A shortcut that misleads should be found out before the search has relied on it."""
        self._confirm(lambda: self.state.proven.front[:1] + self.state.proven.front[-1:])

    def confirm_front(self) -> None:
        self._correct_best_alone()
        self._confirm(self.wanted)

    def _confirm(self, entries: Callable[[], list[Entry]]) -> None:
        """Withdraw what the gate refuses. Results compare with the products alone, so those too."""
        state, alone = self.state, self._alone
        try:
            if alone and alone.feasible and not state.space.in_market:
                self.confirmation.check(alone, bespoke=True)
        except Refusal as refusal:
            self._blame_shortcuts(refusal)
            state.record(
                Iterate("alone", refusal.solution.point, 0, 0.0, notes={"feasible": False})
            )
        while wanted := entries():
            try:
                self.confirmation.require(wanted)
                self._passed += [replace(entry) for entry in wanted if self.confirmation.has(entry)]
                return
            except Refusal as refusal:
                self._blame_shortcuts(refusal)
                state.proven.remove(next(e for e in wanted if e.solution is refusal.solution))
                state.settled = False
                if not state.proven.front:
                    raise ModelError(f"{refusal}, so no design can be confirmed") from None
                self.warn(f"{refusal}; the designs at which it does are left out")

    def _blame_shortcuts(self, refusal: Refusal) -> None:
        state, evaluator = self.state, self.state.pool.evaluator
        if refusal.differs and (note := evaluator.drop_shortcuts()):
            again = BeginAgain(state.stated.start, state.proven.front)
            state.adopt(state.space)
            state.pool.adopt_evaluator(evaluator)
            self.forget()
            if note not in evaluator.notes:
                self.warn(note)
            raise again

    def _correct_best_alone(self) -> None:
        """If the front beats a best alone, measure every loss against that. No model is run."""
        state, layout = self.state, self.state.space.layout
        if self._alone is None or not layout.targets.is_objective.any():
            return
        found = [entry.solution for entry in self.wanted()] + [self._alone]
        points = (as_point(state.space, solution) for solution in found if solution.feasible)
        if better := gate.true_best_alone(layout.study, points):
            known = best_alone_in(layout.study)
            best = {name: own | better.get(name, {}) for name, own in known.items()}
            self.take_alone(rebase(state, best, self._alone))

    def estimate_splits(self) -> None:
        state, front = self.state, self.wanted()
        state.pool.max_evaluations = np.inf  # the estimates run no model
        jobs = (Job(estimate_splits, (entry.solution, state.floor)) for entry in front)
        for entry, splits in zip(front, state.pool.stream(jobs, AHEAD), strict=True):
            self._splits[entry] = splits

    def _final_front(self) -> list[Entry]:
        """Where a limit has left a point unconfirmed, an earlier one stands."""
        self._correct_best_alone()
        front, state, has = self.wanted(), self.state, self.confirmation.has
        if state.stop_reason == "interrupted" and stop_requests:  # the watchdog allows a moment
            with suppress(TimeUp, Exception):
                self.confirmation.require(front)
        if all(map(has, front)) or state.stop_reason in ("interrupted", "failed"):
            return front
        if state.stop_reason == "converged":
            state.stop_reason = self.budget.nearer_limit()
        confirmed = self._best_of([*filter(has, front), *self._passed])
        if confirmed and (len(confirmed) > 2 or len(front) <= 2 or not self.abandoned):
            return confirmed
        self._warn_at_the_end("the time ran out before plain OpenMDAO could confirm the designs")
        return front

    def record(
        self,
        gap: Callable[[RunState, Entry], float | None],
        start: Linearisation,
        levels: tuple[int, ...] | None,
    ) -> None:
        """Of `levels`, or of all if that is None, those without a design are listed."""
        front, state, reason = self._final_front(), self.state, self.state.stop_reason
        space = state.space
        points = {e: as_point(space, e.solution, e.stage, gap=gap(state, e)) for e in front}
        self.front = sorted(
            (e for e in front if self._stands(e, points[e])), key=lambda e: e.commonality
        )
        standing = [points[entry] for entry in self.front]
        disproved = dict(gate.false_proofs(standing, standing, state.commonality.name))
        drawn = front[: most_points(space.size, DRAWN_DESIGNS)]
        for position, (entry, point) in enumerate(zip(self.front, standing, strict=True)):
            details: dict[str, Any] = {
                "active": space.priced(entry.labels).active(entry.solution.point),
                "marginals": marginals(space, entry.solution),
                **self._next_steps(entry),
                "drawings": self._draw(entry) if entry in drawn else {},
                **self.confirmation.details(entry),
                "gap": None if position in disproved else point.gap,
            }
            self.points.append(replace(point, **details))
            state.record_solution(entry.solution, "front", found_by=entry.stage, details=details)
        is_cut_off = self.abandoned or reason in ("interrupted", "failed")
        self.ending = {
            "stop_reason": reason,
            "confirmed": bool(self.front) and all(map(self.confirmation.has, self.front)),
            "settled": state.settled and reason == "converged",
            "infeasible": [] if is_cut_off else infeasible_levels(state, levels),
            "metric": state.commonality.name,
            "derivative_evaluations": state.pool.derivative_evaluations,
        }
        notes = list(dict.fromkeys([*state.pool.evaluator.notes, *self.warnings]))
        last = self.front[0].solution.point if self.front else start
        labels = self.front[0].labels if self.front else None
        more: dict[str, Any] = {"warnings": notes, "noise": noise_of(state.pool.evaluator)}
        more |= {"alone_is_final": self.alone_is_final}
        state.record(Iterate("end", last, 0, 0.0, notes=self.ending | more, labels=labels))

    def _next_steps(self, entry: Entry) -> Answers:
        """Return a point's mergers and splits. A part that has no solved split has an estimate."""
        solved = self._answers.get(entry, {"mergers": [], "splits": []})
        every = [*self._splits.get(entry, []), *solved["splits"]]
        by_part = {(own["component"], *own["products"]): own for own in every}
        return solved | {"splits": list(by_part.values())}

    def _stands(self, entry: Entry, point: Point) -> bool:
        """A run that was stopped has no time for the model, but has for the rest of the gate."""
        faults = (
            []
            if self.confirmation.has(entry)
            else gate.faults(self.state.space.layout.study, point)
        )
        if faults:
            self._warn_at_the_end(f"a family failed the final check ({faults[0]}), and is left out")
        return not faults

    def as_front(self) -> Front:
        top, evaluations = self.state.rules.max_shared, self.state.pool.evaluations
        return Front(max_shared=top, evaluations=evaluations, levels=self.points, **self.ending)

    def warn(self, note: str) -> None:
        if note not in self.warnings:
            self.warnings.append(note)
            warnings.warn(note, FamilyWarning, stacklevel=2)

    def _warn_at_the_end(self, note: str) -> None:
        """A warning that the user has made an error must not cost the run its record."""
        with suppress(FamilyWarning):
            self.warn(note)

    def _draw(self, entry: Entry) -> dict[str, Any]:
        try:
            with ended_at(self.state.pool.limit.last_call):
                return drawings(self.state.space, entry.solution)
        except TimeUp:
            return {}
        except ModelError as error:
            self._warn_at_the_end(str(error))
            return {}
