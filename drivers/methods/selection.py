"""Choose among finitely many designs by integer programming, which proves the front."""

import time
from dataclasses import replace

import numpy as np

from omfamily.drivers.methods.base import Method
from omfamily.drivers.parallel.lockstep import Halt
from omfamily.drivers.settings import Settings
from omfamily.drivers.sqp.fixed_platform import Solution
from omfamily.drivers.sqp.scaled_problem import Linearisation
from omfamily.drivers.state.archive import Entry
from omfamily.drivers.state.run_state import RunState
from omfamily.drivers.tabular.candidates import (
    Candidates,
    TableBench,
    alone_on,
    grid_runs,
    tabulate,
)
from omfamily.drivers.tabular.greedy import Greedy
from omfamily.drivers.tabular.menu import Menu
from omfamily.drivers.tabular.programme import best_choice
from omfamily.errors import StudyError
from omfamily.model.layout import Layout
from omfamily.model.stock import TableOfDesigns
from omfamily.spec.money import quantities, tooling_cost

MAX_RUNS = 2_000_000
USUAL_RUNS = 60_000  # up to here it is the default, since a search would take about as many
STEP = 1e-3  # of the lightest part: the least gain in commonality that makes another point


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

    reads_tables, is_exact, needs_polish = True, True, False

    def __init__(self) -> None:
        self.candidates: Candidates
        self.bounds: list[tuple[float, float]] = []  # no family of this worth costs less than that

    def for_run(self) -> "Selection":
        return Selection()

    def is_better_suited(self, settings: Settings, layout: Layout, evaluations: float) -> bool:
        if "table" in layout.study:
            return True
        if settings.frugal or _objection(settings, layout):
            return False
        return grid_runs(layout) <= min(USUAL_RUNS, evaluations / 4)

    def adapt(self, settings: Settings, layout: Layout) -> Settings:
        if objection := _objection(settings, layout):
            raise StudyError(f"the selection method {objection}")
        return replace(super().adapt(settings, layout), search=False, frugal=False)

    def solve_alone(self, run: RunState, start: Linearisation) -> tuple[Solution, Linearisation]:
        self.candidates = tabulate(run, start)
        return alone_on(TableBench(run, start, self.candidates), start)

    def solve_ends(
        self, run: RunState, start: Linearisation, alone: Solution, platform: np.ndarray | None
    ) -> None:
        if not alone.feasible:
            return
        feasible = self.candidates.take(self.candidates.violations(run.space) == 0)
        self.menu = menu = Menu(
            run.space, feasible, run.rules.base if platform is None else platform
        )
        self.bounds = [(0.0, menu.least)]
        if platform is None:
            for chosen in Greedy(menu, run.worth.weights).choices(
                lambda: time.time() < run.pool.deadline
            ):
                run.offer(menu.solution(chosen), "selection")
                if run.archive.front and time.time() > run.pool.deadline:
                    break
        if platform is not None or not run.archive.front:
            self._prove(run, 0.0, run.pool.limit.end)
            if not run.archive.front and platform is None and self.candidates.complete:
                raise StudyError(_no_choice(run))

    def find_platforms(self, run: RunState, start: Linearisation, alone: Solution) -> None:
        """The cheapest family first, then from the least commonality up."""
        weights, top, deadline = run.worth.weights, run.rules.max_shared, run.pool.deadline
        if not run.archive.front:
            return
        if run.settings.levels and run.worth.name == "ci":
            for level in run.settings.levels:
                self._prove(run, level, deadline)
        else:
            if run.archive.cheapest is not None:
                self._prove(run, run.archive.cheapest.worth, deadline)
            goal, lowest = 0.0, run.archive.front[0].worth
            while goal <= top and (reached := self._prove(run, goal, deadline)) is not None:
                goal = max(reached, goal) + STEP * weights[weights > 0].min()
                run.report("selection", (goal - lowest) / max(top - lowest, 1e-9))
        if not self.candidates.complete:
            raise Halt("time limit" if np.isfinite(deadline) else "evaluation limit")

    def _prove(self, run: RunState, goal: float, deadline: float) -> float | None:
        """Find the least cost at this worth or more. Return the worth reached, or None if none."""
        menu, weights = self.menu, run.worth.weights
        known = next((entry for entry in run.archive.front if entry.worth >= goal - 1e-9), None)
        if known is None or not self._is_proved(known, goal):
            if (seconds := deadline - time.time()) <= 0:
                raise Halt("time limit")
            ceiling = np.inf if known is None else max(known.solution.cost - menu.least, 0.0)
            budget = run.rules.has.sum(axis=1) @ weights - goal
            answer = best_choice(menu, weights, budget, ceiling, seconds)
            found = None if answer.chosen is None else menu.solution(answer.chosen)
            run.offer(found, "selection")
            cost = found.cost if found and answer.proved else menu.least + answer.bound
            self.bounds.append((goal, cost))
            if not answer.proved and time.time() > deadline - 0.5:
                raise Halt("time limit")
            if found is not None:
                return run.worth(found.labels)
        return None if known is None else known.worth

    def _bound(self, worth: float) -> float:
        return max(cost for goal, cost in self.bounds if goal <= worth + 1e-9)

    def _is_proved(self, entry: Entry, worth: float) -> bool:
        return entry.solution.cost <= self._bound(worth) + 1e-12 * max(abs(self.menu.least), 1e-6)

    def gap(self, run: RunState, entry: Entry) -> float | None:
        if not (self.bounds and self.candidates.complete):
            return None
        if self._is_proved(entry, entry.worth):
            return 0.0
        layout, above = run.space.layout, entry.loss - run.space.loss(self._bound(entry.worth))
        if not layout.study.get("minimises_cost"):
            return above / entry.loss
        least = quantities(layout.study) @ layout.targets.scale[layout.targets.is_objective]
        return (
            above * least / ((1 + entry.loss) * least + tooling_cost(run.rules.seats, entry.labels))
        )


def _no_choice(run: RunState) -> str:
    study = run.space.layout.study
    rules = (
        f"at most {rule['count']} of {rule['component'] or 'all parts'}"
        if rule["rule"] == "MaxParts"
        else f"{rule['rule']} of {rule['component']}"
        for rule in study["rules"]
    )
    group = run.space.layout.family.model.group
    source = f"rows of {group.source}" if isinstance(group, TableOfDesigns) else "stock sizes"
    return f"no choice of feasible {source} meets the rules ({'; '.join(rules)}); relax one of them"


SELECTION = Selection()
