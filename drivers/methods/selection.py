"""Choose among finitely many designs by integer programming, which proves the front."""

import time
from bisect import bisect_left
from dataclasses import replace

import numpy as np

from omfamily.drivers.methods.base import Lookup, Method
from omfamily.drivers.parallel.lockstep import Halt
from omfamily.drivers.settings import Settings
from omfamily.drivers.sqp.fixed_platform import Solution
from omfamily.drivers.sqp.scaled_problem import Linearisation
from omfamily.drivers.state.archive import Entry
from omfamily.drivers.state.run_state import RunState
from omfamily.drivers.tabular.assortment import Assortment
from omfamily.drivers.tabular.candidates import (
    Candidates,
    TabulatedAlone,
    alone_on,
    grid_runs,
    tabulate,
)
from omfamily.drivers.tabular.greedy import Greedy
from omfamily.drivers.tabular.integer_programme import best_choice
from omfamily.drivers.tabular.platform_rows import best_rows
from omfamily.errors import ModelError, StudyError
from omfamily.model.layout import Layout
from omfamily.model.stock import TableOfDesigns
from omfamily.results.front import exactly_less
from omfamily.spec.description import limited_totals
from omfamily.spec.money import cost_scales, least_costs, quantities, tooling_cost

MAX_RUNS = 2_000_000  # the table must fit in memory
USUAL_RUNS = 60_000  # up to here it is the default, since a search would take about as many
FRUGAL_RUNS = 40  # likewise in a frugal run, for each product


def _objection(settings: Settings, layout: Layout) -> str | None:
    if layout.family.learning:
        return "cannot weigh economies of scale"
    if settings.metric != "ci":
        return "trades only the metric 'ci'"
    if "table" not in layout.study and (runs := grid_runs(layout)) > MAX_RUNS:
        if np.isinf(runs):
            return "needs stock sizes for every variable"
        return f"would run the model {runs:,} times; its limit is {MAX_RUNS:,}"
    return None


class Selection(Method):
    """One serves one run, whose table it keeps."""

    reads_tables = reads_totals = is_exact = replaces_search = True
    needs_polish = False

    def __init__(self) -> None:
        self.candidates: Candidates
        self.bounds: list[tuple[int, float]] = []  # no family that counts this costs less than that

    def for_run(self, run: RunState) -> "Selection":
        return Selection()

    def is_better_suited(self, settings: Settings, layout: Layout, evaluations: float) -> bool:
        if "table" in layout.study:
            return True
        most = min(FRUGAL_RUNS * layout.size if settings.frugal else USUAL_RUNS, evaluations / 4)
        return not _objection(settings, layout) and grid_runs(layout) <= most

    def adapt(self, settings: Settings, layout: Layout) -> Settings:
        if objection := _objection(settings, layout):
            raise StudyError(f"the selection method {objection}")
        return replace(super().adapt(settings, layout), search=False, frugal=False)

    def solve_alone(self, run: RunState, start: Linearisation) -> tuple[Solution, Linearisation]:
        self.candidates = tabulate(run, start)
        return alone_on(TabulatedAlone(run, start, self.candidates), start)

    def solve_together(self, run: RunState, each: Solution, known: list[np.ndarray]) -> Solution:
        if each.feasible or not run.space.feasible_products(each.point).all():
            return each
        rows, free = self._feasible_rows(run, None), [0] * len(run.rules.components)
        answer = best_choice(rows, free, 0, np.inf, run.pool.limit.end)
        if answer.chosen is None and not answer.proved:
            if time.time() > run.pool.limit.end - 0.5:
                raise Halt("time limit")
            raise ModelError("HiGHS could not choose designs within the limits on totals")
        return (answer.chosen is not None and rows.solution(answer.chosen)) or each

    def _feasible_rows(self, run: RunState, together: np.ndarray | None) -> Assortment:
        feasible = self.candidates.take(self.candidates.violations(run.space) == 0)
        return Assortment(run.space, feasible, together)

    def solve_ends(
        self, run: RunState, start: Linearisation, alone: Solution, platform: np.ndarray | None
    ) -> None:
        if not alone.feasible:
            return
        together = run.rules.base if platform is None else platform
        self.assortment = assortment = self._feasible_rows(run, together)
        self.bounds = [(0, assortment.least)]
        if platform is None:
            greedy = Greedy(assortment, run.commonality.weights)
            for chosen in greedy.choices(lambda: time.time() < run.pool.deadline):
                run.offer(assortment.solution(chosen), "selection")
                if run.archive.front and time.time() > run.pool.deadline:
                    break
        if platform is not None or not run.archive.front:
            self._prove(run, 0, run.pool.limit.end)
        if platform is not None:  # what is proved of one platform says nothing of its level
            self.bounds = []
        if platform is None and not run.archive.front and not self.candidates.is_cut:
            raise StudyError(_no_choice(run))

    def find_platforms(self, run: RunState, start: Linearisation, alone: Solution) -> None:
        """The cheapest family first, then from the least commonality up."""
        commonality, deadline = run.commonality, run.pool.deadline
        if run.archive.front and run.settings.levels and commonality.name == "ci":
            for level in run.settings.levels:
                self._prove(run, level, deadline)
        elif run.archive.front:
            if run.archive.cheapest is not None:
                self._prove(run, commonality.count(run.archive.cheapest.labels), deadline)
            goal, lowest = 0, commonality.count(run.archive.front[0].labels)
            while (
                goal <= commonality.most
                and (reached := self._prove(run, goal, deadline)) is not None
            ):
                goal = max(reached, goal) + 1
                run.report("selection", max(goal - lowest, 0) / (commonality.most + 1 - lowest))

    def lookup(self, run: RunState, near: Solution) -> Lookup:
        def best_on(labels: np.ndarray, most: float) -> Solution | None:
            chosen = best_rows(self.assortment, labels, most, run.pool.deadline)
            found = None if chosen is None else self.assortment.solution(chosen)
            return found and replace(found, labels=labels)

        return best_on

    def _prove(self, run: RunState, goal: int, deadline: float) -> int | None:
        """Find the least cost at this count or more. Return the count reached, or None if none."""
        assortment, commonality = self.assortment, run.commonality

        def best() -> Entry | None:
            return next((e for e in run.archive.front if commonality.count(e.labels) >= goal), None)

        if (known := best()) is None or self._unproved(run, known, goal):
            if time.time() >= deadline:
                raise Halt("time limit")
            ceiling = np.inf if known is None else max(known.solution.cost - assortment.least, 0.0)
            answer = best_choice(
                assortment, commonality.whole, commonality.bespoke - goal, ceiling, deadline
            )
            found = None if answer.chosen is None else assortment.solution(answer.chosen)
            run.offer(found, "selection")
            cost = found.cost if found and answer.proved else assortment.least + answer.bound
            self.bounds.append((goal, cost))
            if not answer.proved and time.time() > deadline - 0.5:  # HiGHS's clock is coarse
                raise Halt("time limit")
        return None if (known := best()) is None else commonality.count(known.labels)

    def _unproved(self, run: RunState, entry: Entry, goal: int) -> float:
        """Return how much of an entry's loss a family of this count or more might yet save."""
        loss, front = run.space.loss, run.archive.front
        counts = [run.commonality.count(other.labels) for other in front]
        for at, cost in sorted(self.bounds, key=lambda bound: -bound[1]):
            rival = bisect_left(counts, at)  # a bound that some family beats is false
            if at <= goal and not any(exactly_less(e.loss, loss(cost)) for e in front[rival:][:1]):
                return entry.loss - loss(cost) if exactly_less(loss(cost), entry.loss) else 0.0
        return np.inf

    def gap(self, run: RunState, entry: Entry) -> float | None:
        if not self.bounds or self.candidates.is_cut:
            return None
        above, study = (
            self._unproved(run, entry, run.commonality.count(entry.labels)),
            run.space.layout.study,
        )
        whole = entry.loss
        if study.get("minimises_cost"):
            fixed = quantities(study) @ least_costs(study) + tooling_cost(
                run.rules.slots, entry.labels
            )
            whole += fixed / cost_scales(study).sum()
        if not above:
            return 0.0
        return float(above / abs(whole)) if whole and above < np.inf else None


def _no_choice(run: RunState) -> str:
    study = run.space.layout.study
    rules = [
        f"at most {rule['count']} of {rule['component'] or 'all parts'}"
        if rule["rule"] == "MaxParts"
        else f"{rule['rule']} of {rule['component']}"
        for rule in study["rules"]
    ]
    rules += [f"the limit on the total {name!r}" for name in limited_totals(study)]
    group = run.space.layout.family.model.group
    source = f"rows of {group.source}" if isinstance(group, TableOfDesigns) else "stock sizes"
    return f"no choice of feasible {source} meets the rules ({'; '.join(rules)}); relax one of them"


SELECTION = Selection()
