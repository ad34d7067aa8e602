"""Answer "why is this part not shared?" and its reverse, by solving an option's neighbours.

The recommended option comes first, then those next to it, while a share of the run's calls lasts.
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from omfamily.drivers.confirmation import as_point
from omfamily.drivers.methods.base import Lookup, Method
from omfamily.drivers.parallel.lockstep import Halt
from omfamily.drivers.parallel.worker import Job
from omfamily.drivers.search import steps
from omfamily.drivers.search.best_step import best_step
from omfamily.drivers.search.resistance import cause, resistance, worsened
from omfamily.drivers.search.steps import Step
from omfamily.drivers.sqp.fixed_platform import Solution
from omfamily.drivers.state.archive import Entry
from omfamily.drivers.state.run_state import RunState
from omfamily.errors import ModelError
from omfamily.results.options import option_maker
from omfamily.results.recommendation import recommend, usual_limit

SHARE_OF_CALLS = 0.07  # of the run's, after which no further option is begun
ALWAYS = 3  # options: the recommended one, and one on either side
MOST_SOLVES = 3  # for one component's merger, or its split
MOST_PRODUCTS = 50  # beyond that, a dozen more solves of the whole family take minutes

Answers = dict[str, list[dict[str, Any]]]  # a Point's "mergers" and "splits"


class Neighbours:
    """answers: for each entry whose neighbours are solved."""

    def __init__(self, state: RunState, method: Method) -> None:
        self.state, self.method = state, method
        self.answers: dict[Entry, Answers] = {}
        self._calls = 0
        self._lookup: Lookup | None = None  # for the option in hand

    def solve(self, front: list[Entry], alone: Solution) -> bool:
        """Go on until a neighbour improves the front, and say whether one did."""
        state = self.state
        if not front or state.space.size > MOST_PRODUCTS or state.stop_reason != "converged":
            return False
        # The front stands without these, so neither a limit nor a design that fails ends the run.
        with suppress(Halt, ModelError):
            for place, entry in enumerate(self._in_order(front, alone)):
                if entry in self.answers:
                    continue
                if not self._can_afford(place):
                    break
                before = state.pool.evaluations
                self.answers[entry], found = self._answer(entry.solution)
                self._calls += state.pool.evaluations - before
                if sum(state.offer(own, "search") for own in found if self._is_better(own)):
                    return True
        return False

    def _can_afford(self, place: int) -> bool:
        if self.method.is_exact:  # its solves take no calls
            return place < ALWAYS
        if self.state.settings.frugal or self._lookup:
            return not place
        return place < ALWAYS or self._calls < SHARE_OF_CALLS * self.state.pool.evaluations

    def _in_order(self, front: list[Entry], alone: Solution) -> list[Entry]:
        space, front = self.state.space, sorted(front, key=lambda entry: entry.commonality)
        study, points = space.layout.study, [as_point(space, entry.solution) for entry in front]
        bespoke = as_point(space, alone) if alone.feasible and not space.in_market else None
        make = option_maker(study, points, bespoke)
        options = [make("", point) for point in points]
        chosen = options.index(recommend(options, usual_limit(study)).option)
        return [front[i] for i in sorted(range(len(front)), key=lambda i: abs(i - chosen))]

    def _is_better(self, solution: Solution) -> bool:
        state, archive = self.state, self.state.proven
        if (lawful := state.lawful(solution)) is None or not lawful.feasible:
            return False
        best = archive.envelope.best(state.commonality(lawful.labels))
        return bool(archive.less(state.space.loss(lawful.cost), best))

    def _answer(self, solution: Solution) -> tuple[Answers, list[Solution]]:
        space, rules = self.state.space, self.state.rules
        self._lookup = self.method.lookup(self.state, solution)
        pulled, kinds = steps.pulled_halves(space, solution), np.flatnonzero(rules.counted).tolist()
        merging = [steps.mergers(space, solution, k) for k in kinds]
        splitting = [steps.splits(space, solution, k, pulled) for k in kinds]
        solved = list(self._solved(solution, [own for own in merging + splitting if own]))
        answers: Answers = {"mergers": [], "splits": []}
        outcomes = iter(solved)
        for k, allowed in zip(kinds, merging, strict=True):
            if allowed or len(steps.parts_of(solution.labels, k)) > 1:
                own = self._merger(solution, *next(outcomes)) if allowed else self._no_merger(k)
                answers["mergers"].append({"component": rules.components[k], **own})
        for k, allowed in zip(kinds, splitting, strict=True):
            if shared := [part for part in steps.parts_of(solution.labels, k) if len(part) > 1]:
                own = (
                    self._split(solution, *next(outcomes))
                    if allowed
                    else self._no_split(k, shared[0])
                )
                answers["splits"].append({"component": rules.components[k], **own})
        return answers, [found for _, found in solved if found is not None]

    def _solved(
        self, solution: Solution, choices: list[list[Step]]
    ) -> Iterator[tuple[Step, Solution | None]]:
        """Yield the best step of each list, with its family."""
        state = self.state
        if self._lookup:
            yield from (self._looked_up(self._lookup, solution, choice) for choice in choices)
            return
        polished = {entry.labels.tobytes(): entry.solution for entry in state.proven.front}
        most, jobs = 1 if state.settings.frugal else MOST_SOLVES, []
        for choice in choices:
            known = [polished[key] for step in choice if (key := step.labels.tobytes()) in polished]
            jobs.append(Job(best_step, (solution, choice, known, most)))
        found = state.pool.run(jobs)
        true = state.verified([own for _, own in found])
        yield from zip((step for step, _ in found), true, strict=True)

    def _looked_up(
        self, best_on: Lookup, solution: Solution, choice: list[Step]
    ) -> tuple[Step, Solution | None]:
        """The best so far rules most rows out."""
        shares = self.state.rules.shares
        most = solution.cost if shares(choice[0].labels) < shares(solution.labels) else np.inf
        chosen, best = choice[0], None
        for step in choice:
            if (found := best_on(step.labels, most)) and found.beats(best):
                chosen, best, most = step, found, found.cost
        return chosen, best

    def _merger(self, solution: Solution, step: Step, found: Solution | None) -> dict[str, Any]:
        return {
            "parts": step.names(self.state.rules),
            **self._outcome(step, found, found, solution),
        }

    def _split(self, solution: Solution, step: Step, found: Solution | None) -> dict[str, Any]:
        space = self.state.space
        if found is None or not found.feasible:  # one more tool never forces another design
            found = Solution.at(space, step.labels, solution.point)
        return {
            "products": self._names(step.kind, np.sort(np.concatenate(step.sides))),
            "into": step.names(space.rules),
            "gain": space.loss(solution.cost) - space.loss(found.cost),
            "estimate": False,
            **self._outcome(step, found, solution, found),
        }

    def _outcome(
        self, step: Step, found: Solution | None, together: Solution | None, apart: Solution
    ) -> dict[str, Any]:
        space = self.state.space
        if found is None or together is None:
            return {"after": None, "resists": []}
        if not found.feasible:
            broken: Any = space.priced(found.labels).worst_violation(found.point)
            kind = "total" if broken["product"] is None else "constraint"
            causes = [cause(kind, broken["constraint"], broken["product"])]
            return {"after": None, "resists": causes * (broken["violation"] > 0)}
        point = as_point(space, found)
        worst = option_maker(space.layout.study, [], None)("", point).worst
        after = {name: getattr(point, name) for name in ("loss", "total_cost", "profit")}
        causes_of = worsened if self._lookup else resistance
        return {
            "after": after | {"worst": worst and vars(worst)},
            "resists": causes_of(space, step, together, apart),
        }

    def _no_merger(self, kind: int) -> dict[str, Any]:
        is_rule = self.state.rules.never[kind].any()
        why = cause("rule", "never_share") if is_rule else cause("bound", None)
        return {"parts": None, "after": None, "resists": [why]}

    def _no_split(self, kind: int, part: np.ndarray) -> dict[str, Any]:
        is_tied = len(np.unique(self.state.rules.base[kind, part])) == 1
        why = cause("rule", "must_share" if is_tied else "max_parts")
        stated = {"products": self._names(kind, part), "into": None, "gain": None}
        return stated | {"estimate": False, "after": None, "resists": [why]}

    def _names(self, kind: int, slots: np.ndarray) -> list[str]:
        return [self.state.rules.slots.name(kind, slot) for slot in slots.tolist()]
