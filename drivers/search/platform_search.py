"""The platform search: choose where to explore next, and stop when that no longer gains."""

from collections import deque
from collections.abc import Iterator

import numpy as np

from omfamily.drivers.parallel.pool import AHEAD
from omfamily.drivers.parallel.worker import Job
from omfamily.drivers.search.climbing import climb
from omfamily.drivers.search.ladder import NEGLIGIBLE, Descent, rungs
from omfamily.drivers.search.planner import Plan, Planner
from omfamily.drivers.search.screening import Brief, explore
from omfamily.drivers.search.whole_components import share_whole_components
from omfamily.drivers.sqp.fixed_platform import Solution
from omfamily.drivers.state.run_state import RunState

PATIENCE = 28  # steps without gain, for each level that is still open
LEAST_PATIENCE = 300
MOST_STEPS = 80  # for each level that is searched at all
IDLE = 8  # further steps that one counts as, if it met no new platform
GAIN = 3e-3  # the least relative fall of the summed loss that counts
PRODUCTS_AHEAD = 800  # in the steps under way, which know nothing of each other
FORGETTING = 0.1  # the share of steps that may solve a known platform again, from another start
NEAR = 2  # levels this close to those asked for are searched too, as stepping stones


class Search:
    """Improves the run's archive. `origin` keeps a resumed run from repeating its draws."""

    def __init__(self, state: RunState, origin: int) -> None:
        self.state, self.archive, self.rules = state, state.archive, state.rules
        self.settings, self.top = state.settings, state.rules.max_shared
        self.seed = self.settings.seed, origin
        self.rng = np.random.default_rng(self.seed)
        self.rungs = rungs(self.top, state.space.size, self.settings.levels or ())
        self.planner = Planner(state.archive, self.rng, every_level=len(self.rungs) > self.top)
        self.ahead = int(np.clip(PRODUCTS_AHEAD // state.space.size, 4, AHEAD))
        self.descent: Descent | None = None
        self.steps = self.last_gain = 0
        self.standing, self.open_levels = self._standing(), self._open_levels()
        self.plans: deque[Plan] = deque()

    def open(self, alone: Solution) -> None:
        """Give the front a few points over all its levels."""
        if not self.planner.leaps:
            self.descent = Descent(self.state, self.rungs, self.seed)
            self.descent.go_on()
        if self.planner.leaps or self.archive.failures:
            share_whole_components(self.state, alone)

    def run(self, until: float = 1.0) -> None:
        """Search until this fraction of the patience is spent. A later call goes on from there."""
        if self.descent is not None:
            self.descent.go_on()
        self.plans.clear()
        self.open_levels = self._open_levels()
        for finding in self.state.pool.stream(self._jobs(until), self.ahead):
            plan = self.plans.popleft()
            plan.parent.judged |= frozenset(finding.judged)
            if not finding.judged:
                self.last_gain -= IDLE
            improved = self.state.offer(finding.solution, "search")
            self.planner.learn(plan, finding.promising, improved)
            if improved:
                self.open_levels = self._open_levels()
                missing, total = standing = self._standing()
                if (missing, total + GAIN * abs(total)) < self.standing:
                    self.standing, self.last_gain = standing, self.steps
            self.state.report("search", self._spent())

    def _standing(self) -> tuple[int, float]:
        """Return the number of levels without a design, and the other levels' summed loss."""
        losses = self.archive.losses()[list(self.settings.levels or ()) or slice(None)]
        return int(np.isinf(losses).sum()), float(losses[np.isfinite(losses)].sum())

    def _spent(self) -> float:
        """Return how near the search is to stopping, from 0 to 1."""
        waited = (self.steps - self.last_gain) / self._patience()
        return max(waited, self.steps / (MOST_STEPS * (len(self.rungs) + 9))) / self.settings.effort

    def _patience(self) -> float:
        return max(PATIENCE * len(self.open_levels), LEAST_PATIENCE)

    def _open_levels(self) -> list[int]:
        """Return the levels at which a better platform would matter."""
        front, wanted = self.archive.front, self.settings.levels or range(self.top + 1)
        if front and front[0].worth >= max(wanted) and front[0].loss <= self.state.floor:
            return []
        lowest = self.archive.lowest_open_level + 1 if front else self.rules.shares(self.rules.base)
        levels = self.rungs[self.rungs >= lowest]
        if self.settings.levels:
            levels = levels[np.abs(levels[:, None] - np.array(wanted)).min(axis=1) <= NEAR]
        elif front:
            # Where sharing is all but free already, a few levels stand for the rest.
            span = front[-1].loss - front[0].loss
            slight = [e.worth for e in front if e.loss - front[0].loss <= NEGLIGIBLE * span]
            depth = np.maximum(levels.searchsorted(slight[-1], "right") - np.arange(len(levels)), 1)
            levels = levels[depth & (depth - 1) == 0]
        return levels.tolist() or [lowest]

    def _jobs(self, until: float) -> Iterator[Job]:
        while (
            self.open_levels
            and (self.archive.front or self.archive.failures)
            and self._spent() < until
        ):
            self.steps += 1
            self.plans.append(plan := self.planner.plan(self.open_levels))
            yield Job(climb if plan.climbs else explore, (self.state.worth, self._brief(plan)))

    def _brief(self, plan: Plan) -> Brief:
        archive = self.archive
        levels = list(archive.solved) if self.planner.leaps else plan.levels
        solved = [] if self.rng.random() < FORGETTING else [archive.solved[r] for r in levels]
        return Brief(
            plan.parent.solution,
            plan.mate.labels,
            {level: archive.bar(level) for level in plan.levels},
            archive.yardstick,
            (plan.parent.judged, *solved),
            (*self.seed, self.steps),
            plan.route,
        )
