"""Settle a small family: solve every platform, or rule it out by a bound on its cost.

A platform inherits the bounds of the finer ones. It gets another from each solved neighbour's
linearisation, which is a true bound if the problem is convex. That is never assumed: each such
model is held to the platforms that are solved, and its bounds give way by what it overstates there.
"""

import numpy as np

from omfamily.drivers.parallel.worker import Job
from omfamily.drivers.search.lattice import MAX_PLATFORMS, Lattice, count_platforms
from omfamily.drivers.search.prediction import LocalModels
from omfamily.drivers.search.walks import walks_at_once
from omfamily.drivers.sqp.fixed_platform import RANKING, Solution, Solving
from omfamily.drivers.sqp.qp import NEAR_LIMIT
from omfamily.drivers.sqp.scaled_problem import Linearisation, Space
from omfamily.drivers.sqp.sizing import solve_sized
from omfamily.drivers.sqp.unknowns import Unknowns
from omfamily.drivers.state.run_state import RunState
from omfamily.model.layout import Layout
from omfamily.results.front import ABSOLUTE_TIE, RELATIVE_TIE

AUDITS = 1  # platforms at each level that are solved although a prediction has ruled them out
WITNESSES = 30  # the solved platforms nearest in cost, which a model is held to
MARGIN = 2.0  # times the most that a model overstates among them


def is_enumerable(layout: Layout, metric: str) -> bool:
    return count_platforms(layout.rules, _is_whole(layout, metric)) <= MAX_PLATFORMS


def _is_whole(layout: Layout, metric: str) -> bool:
    """Say whether only wholly shared components can gain anything."""
    return metric == "all-or-none" and not (layout.rules.has_limits or layout.family.learning)


class Enumeration:
    """`cold` is a second start for each platform. With it, no prediction rules anything out."""

    def __init__(self, run: RunState, alone: Solution, cold: Linearisation | None = None) -> None:
        self.run, self.space, self.alone, self.cold = run, run.space, alone, cold
        self.stage = "search" if cold is None else "exhaustive"
        self.lattice = Lattice(run.rules, _is_whole(run.space.layout, run.settings.metric))
        least = -np.inf if run.space.sharing_may_gain else alone.cost
        self.bounds = np.full(len(self.lattice.level), least)
        # A discrete input has no slope, so a linearisation says nothing of its other values.
        self.predicts = cold is None and not run.space.layout.stock.discrete.any()
        solved = [entry.solution for entry in run.archive.entries()]
        self.witnesses = [(solution.labels, solution.cost) for solution in solved]

    def settle(self) -> None:
        run, lattice = self.run, self.lattice
        for level in np.unique(lattice.level):
            numbers = np.flatnonzero(lattice.level == level)
            if level >= min(run.settings.levels or [0]):
                self._settle_level(numbers, level)
            if not self.space.sharing_may_gain:
                lattice.pass_on(self.bounds, numbers)
            run.report(self.stage, float(np.mean(lattice.level <= level)))
        run.settled = True

    def _settle_level(self, numbers: np.ndarray, level: int) -> None:
        run, labels = self.run, self.lattice.labels(numbers)
        commonalities, inherited = run.commonality.of_each(labels), self.bounds[numbers]
        rows = np.flatnonzero(
            run.rules.allows_each(labels) & (inherited < self._bars(commonalities))
        )
        numbers, labels, commonalities, inherited = (
            t[rows] for t in (numbers, labels, commonalities, inherited)
        )
        # Other stages solve a platform at some stock sizes, which may not be its best.
        entries = [] if self.cold or self.space.layout.stock else run.archive.entries()
        known = {entry.labels.tobytes(): entry.solution.cost for entry in entries}
        costs = np.array([known.get(own.tobytes(), np.nan) for own in labels])  # once solved
        near = min(run.archive.front, key=lambda e: abs(e.level - level), default=None)
        latest = self.alone if near is None else near.solution
        models: list[_Bound] = []
        bounds, solves = inherited, 0
        while True:
            bars = self._bars(commonalities)
            if self.predicts and len(rows) and not (models and models[-1].solution is latest):
                models.append(_Bound(self.space, latest, len(rows)))
                models[-1].tighten(labels, np.flatnonzero(np.isnan(costs) & (bounds < bars)))
            margins = [model.margin(self.witnesses, bars.min(initial=np.inf)) for model in models]
            believed = (m.costs - d for m, d in zip(models, margins, strict=True) if d < np.inf)
            bounds = np.fmax.reduce([inherited, *believed])
            waiting = np.flatnonzero(
                np.isnan(costs) & ((bounds if solves >= AUDITS else inherited) < bars)
            )
            if not len(waiting):
                break
            # Take more at a time where bounds rule little out, to keep workers busy.
            chosen = waiting[np.argsort(bounds[waiting], kind="stable")[: 1 + solves // 4]]
            jobs = [Job(_solve, (labels[row], latest, self.cold)) for row in chosen]
            for row, found in zip(chosen, run.pool.stream(iter(jobs), 16), strict=True):
                run.offer(found, self.stage)
                costs[row], solves = inherited[row], solves + 1
                if found is not None and found.feasible:
                    costs[row] = found.cost
                    self.witnesses.append((found.labels, found.cost))
                if found is not None and (found.feasible or self.predicts) and row == chosen[0]:
                    latest = found
        self.bounds[numbers] = np.where(np.isnan(costs), bounds, costs)

    def _bars(self, commonalities: np.ndarray) -> np.ndarray:
        """Return the cost that a platform of each commonality must beat."""
        best = self.run.archive.envelope.best(commonalities)
        tie = ABSOLUTE_TIE + RELATIVE_TIE * np.abs(np.nan_to_num(best, posinf=0.0))
        return np.where(
            best - tie > self.run.floor - 2 * tie, self.space.cost_of(best - tie), -np.inf
        )


class _Bound:
    """What one linearisation says of a level's platforms: `costs`, or NaN if not asked."""

    def __init__(self, space: Space, solution: Solution, count: int) -> None:
        self.solution, self.costs = solution, np.full(count, np.nan)
        self._models, self._batch = (
            LocalModels.of(space, solution, optimistic=True),
            4 * walks_at_once(space),
        )
        self._tested: dict[int, float] = {}

    def tighten(self, labels: np.ndarray, rows: np.ndarray) -> None:
        self.costs[rows] = self._predict(labels[rows])

    def margin(self, witnesses: list[tuple[np.ndarray, float]], bar: float) -> float:
        costs = np.array([cost for _, cost in witnesses])
        near = np.argsort(np.abs(costs - min(bar, costs.max(initial=0))))[:WITNESSES]
        near = near[costs[near] <= max(2 * bar, 0.0)].tolist()
        if new := [k for k in near if k not in self._tested]:
            found = self._predict(np.array([witnesses[k][0] for k in new])) - costs[new]
            self._tested.update(zip(new, np.nan_to_num(found, posinf=np.inf), strict=True))
        return MARGIN * max([0.0, *(self._tested[k] for k in near)])

    def _predict(self, labels: np.ndarray) -> np.ndarray:
        found = np.zeros(len(labels))
        for at in range(0, len(labels), self._batch):
            own = labels[at : at + self._batch]
            predicted = self._models.predict(np.zeros(len(own), dtype=int), own)
            found[at : at + self._batch] = np.where(
                predicted.violation > NEAR_LIMIT, np.inf, predicted.cost
            )
        return found


def _solve(
    space: Space, labels: np.ndarray, near: Solution, cold: Linearisation | None
) -> Solving[Solution | None]:
    """A poor local optimum would be a false bound, so a second start is used if there is one."""
    unknowns, tolerance = Unknowns(space, space.everyone, labels), RANKING / 10
    found = yield from solve_sized(
        unknowns, near.point, curvature=near.curvature, tolerance=tolerance
    )
    other = cold and (yield from solve_sized(unknowns, cold, tolerance=tolerance))
    return other if other and other.beats(found) else found
