"""An evolutionary search with a population at each level, which is mostly predicted.

Each generation walks from good platforms to new ones. The model is run only for those that are
predicted to beat the front, and each of them then predicts its own neighbours.
"""

from collections import Counter

import numpy as np

from omfamily.drivers.parallel.worker import Job
from omfamily.drivers.search.levels import negligible_loss, open_levels, rungs
from omfamily.drivers.search.population import DOUBT, Population
from omfamily.drivers.search.prediction import Predictions, is_small
from omfamily.drivers.search.tabu import suits_tabu_search
from omfamily.drivers.search.walks import MOST_WALKS, Plan, walk, walks_at_once
from omfamily.drivers.state.archive import fingerprints
from omfamily.drivers.state.run_state import RunState
from omfamily.results.front import ABSOLUTE_TIE

PATIENCE = 28  # walks for each open level without a gain, after which a population is spent
LEAST_PATIENCE = 6  # generations, since a gain may take several in a row
BRIEFLY = 0.3  # of the patience, before an enumeration: good bars save more than they cost
AGAIN = 0.6  # of the patience, in a restart: a new population finds more than an idle one
GAIN = 2e-3  # the least fall in the geometric mean of the levels' losses that counts
CONFIRMATIONS = 3  # populations that must find a level's best; two often agree on the second best
RESTARTS = 15  # at most; they miss one time in thirty what one population in five finds
JOBS = 4  # in a large family, whose predictions take longer than its runs and so go to workers


class Evolution:
    """Improves the run's archive. `origin` keeps a resumed run from repeating its draws.

    wanted: the levels that the present population is for.
    is_thorough: whether the family is small enough for tabu searches and restarts, and needs them.
    """

    def __init__(self, run: RunState, origin: int) -> None:
        self.run, self.rules, space = run, run.rules, run.space
        self.rng = np.random.default_rng([run.settings.seed, origin])
        self.rungs = rungs(run.rules.max_shared, space.size, run.settings.levels or ())
        self.jobs = 1 if is_small(space) else JOBS
        self.walks = self.jobs * max(walks_at_once(space) // self.jobs, 1)
        self.population = Population(run, self.walks)
        self.wanted, self.is_thorough = self.rungs, False

    def search(self, briefly: bool) -> None:
        """Evolve a population, and then new ones at the levels on which too few of them agree."""
        self.is_thorough = suits_tabu_search(self.run.space) and not briefly
        fronts = [self._evolve(BRIEFLY if briefly else 1.0)]
        restarts = self.run.settings.effort * RESTARTS * self.walks / MOST_WALKS
        for _ in range(int(restarts) if self.is_thorough else 0):
            unsure = self._unconfirmed(np.array(fronts))
            if not len(unsure):
                return
            self.wanted = np.concatenate([unsure - 1, unsure, unsure + 1])
            self.population.restart()
            fronts.append(self._evolve(AGAIN))

    def _unconfirmed(self, fronts: np.ndarray) -> np.ndarray:
        """Return the levels whose least loss too few of these fronts have all but reached."""
        run, levels = self.run, self._open_levels()
        levels = np.intersect1d(levels, run.settings.levels or levels)
        reached = run.archive.envelope.loss_at(1 + DOUBT, levels) + negligible_loss(run)
        agreeing = np.count_nonzero(fronts[:, levels] <= reached, axis=0)
        return levels[agreeing < run.settings.effort * CONFIRMATIONS]

    def _evolve(self, patience: float) -> np.ndarray:
        """Go on until this share of the patience is spent. Return the population's losses."""
        run, idle, best, tries = self.run, 0, np.inf, Counter[int]()
        watched = np.intersect1d(run.settings.levels or self.rungs, self.wanted)
        while len(levels := np.intersect1d(self._open_levels(), self.wanted)):
            members = self.population.members()
            losses = np.array([run.archive.losses(), self.population.losses(members)])
            if self._is_gain(best, losses[:, watched]):
                idle, best = 0, np.minimum(best, losses[:, watched])
            allowed = max(LEAST_PATIENCE, PATIENCE * len(levels) / self.walks) * run.settings.effort
            run.report("search", idle / allowed)
            if idle >= patience * allowed:
                return losses[1]
            plan = self._plan(levels)
            self.population.admit(self._walk(plan, self._parents(plan, members, tries)), levels)
            idle += 1
        return run.archive.losses()

    def _open_levels(self) -> np.ndarray:
        if not (self.run.archive.front or self.run.archive.failures):
            return self.rungs[:0]
        return open_levels(self.run, self.rungs)

    def _is_gain(self, before: np.ndarray | float, losses: np.ndarray) -> bool:
        """Say whether the losses are notably less than before, or reach further."""
        known, zero = np.isfinite(losses), self.run.archive.envelope.zero
        now = np.maximum(losses[known] - zero, max(self.run.floor - zero, ABSOLUTE_TIE))
        falls = np.log(np.maximum(np.maximum(before, losses)[known] - zero, now) / now)
        return bool(falls.sum() > GAIN * np.count_nonzero(losses[known] > self.run.floor))

    def _plan(self, levels: np.ndarray) -> Plan:
        rng, count, archive, odds = self.rng, self.walks, self.run.archive, np.ones(len(levels))
        if archive.front:  # prefer the levels with a loss to win, and keep near the feasible ones
            odds *= 1 - archive.envelope.gaps(archive.front[0].loss, levels) + DOUBT
            odds *= levels <= max(archive.highest_feasible + 2, levels[0])
        level = rng.choice(levels, count, p=odds / odds.sum())
        is_straight = rng.random(count) < 0.5
        # Among many parts, two platforms can be many moves apart and still be much alike.
        detour = rng.geometric(0.6 / (1 + (self.rules.max_shared - level) / 30)) * ~is_straight
        noise = rng.exponential(0.5, count)  # most walks trust the estimates; a few are blind
        is_tabu = is_straight & self.is_thorough & (level <= archive.highest_feasible)
        return Plan(level, detour, is_tabu, noise)

    def _parents(self, plan: Plan, members: Predictions, tries: Counter[int]) -> Predictions:
        """Draw for each walk a good, little-tried platform near its level."""
        marks, own = fingerprints(members.labels), self.rules.shares_of(members.labels)
        tried = np.array([tries[mark] for mark in marks])
        away = np.abs(self.rungs.searchsorted(own) - self.rungs.searchsorted(plan.level)[:, None])
        goes_nowhere = (away == 0) & ((plan.detour == 0) & ~plan.is_tabu)[:, None]
        away = np.where(goes_nowhere, 4, away)
        scores = -np.log((self.population.ranks(members) + 2) * (tried + 4)) - away
        chosen = (scores + self.rng.gumbel(size=away.shape)).argmax(axis=1)
        tries.update(marks[k] for k in chosen)
        return members[chosen]

    def _walk(self, plan: Plan, parents: Predictions) -> Predictions:
        run, jobs = self.run, []
        for chosen in np.array_split(np.arange(self.walks), self.jobs):
            own, seed = parents[chosen], self.rng.integers(2**32, size=2)
            steps = Plan(*(table[chosen] for table in plan))
            prices = run.commonality.weights, run.archive.envelope
            jobs.append(Job(walk, (self.population.models(own), own, steps, *prices, seed)))
        return Predictions.join(run.pool.run(jobs))
