"""An evolutionary search with a population at each level, which is mostly predicted.

Each generation walks from good platforms to new ones. The model is run only for those that are
predicted to beat the front, and each of them then predicts its own neighbours.
"""

from collections import Counter

import numpy as np

from omfamily.drivers.parallel.worker import Job
from omfamily.drivers.search.levels import open_levels, rungs
from omfamily.drivers.search.population import Population
from omfamily.drivers.search.prediction import Predictions, is_small
from omfamily.drivers.search.walks import PERTURBATIONS, Plan, walk, walks_at_once
from omfamily.drivers.state.archive import fingerprints
from omfamily.drivers.state.run_state import RunState
from omfamily.results.front import ABSOLUTE_TIE

PATIENCE = 28  # walks for each open level without a gain, after which a population is spent
LEAST_PATIENCE = 6  # generations, since a gain may take several in a row
RESTART_WALKS = 80  # a family with so many in a generation is small enough for one more restart
BRIEFLY = 0.3  # of the patience, before an enumeration: good bars save more than they cost
GAIN = 2e-3  # the least fall in the geometric mean of the levels' losses that counts
MEMORY = 0.9  # of how often a level or a perturbation has paid, from one generation to the next
SLIGHT_ODDS = 0.02  # so that what has not paid still gets a walk now and then
JOBS = 4  # in a large family, whose predictions take longer than its runs and so go to workers


class Evolution:
    """Improves the run's archive. `origin` keeps a resumed run from repeating its draws."""

    def __init__(self, run: RunState, origin: int) -> None:
        self.run, self.rules, space = run, run.rules, run.space
        self.rng = np.random.default_rng([run.settings.seed, origin])
        self.rungs = rungs(run.rules.max_shared, space.size, run.settings.levels or ())
        self.jobs = 1 if is_small(space) else JOBS
        self.walks = self.jobs * max(walks_at_once(space) // self.jobs, 1)
        self.population = Population(run, self.walks)
        self.tries, self.met = Counter[int](), set[int]()
        self.level_odds = np.ones(self.rungs[-1] + 1)
        self.perturbation_odds = np.ones(len(PERTURBATIONS))

    def search(self, briefly: bool) -> None:
        """Evolve a population, and then new ones for as long as that gains, if they come cheap."""
        run, fruitless = self.run, 0
        self._evolve(BRIEFLY if briefly else 1.0)
        while not briefly and len(levels := self._levels()):
            if fruitless >= int(run.settings.effort * self.walks / RESTART_WALKS):
                return
            before = run.archive.losses()[levels]
            self.population.forget()
            self.tries, self.met = Counter[int](), set[int]()
            self.level_odds[:] = 1
            self._evolve(1.0)
            fruitless = 0 if self._is_gain(before, run.archive.losses()[levels]) else fruitless + 1

    def _evolve(self, patience: float) -> None:
        """Go on until this share of the patience is spent."""
        run, idle, best = self.run, 0, np.inf
        while len(levels := self._levels()):
            members = self.population.members()
            losses = np.array([run.archive.losses(), self.population.losses(members)])
            losses = losses[:, run.settings.levels or self.rungs]
            if self._is_gain(best, losses):
                idle, best = 0, np.minimum(best, losses)
            allowed = max(LEAST_PATIENCE, PATIENCE * len(levels) / self.walks) * run.settings.effort
            run.report("search", idle / allowed)
            if idle >= patience * allowed:
                return
            self._generation(levels, members)
            idle += 1

    def _levels(self) -> np.ndarray:
        archive = self.run.archive
        return (
            open_levels(self.run, self.rungs)
            if archive.front or archive.failures
            else self.rungs[:0]
        )

    def _is_gain(self, before: np.ndarray | float, losses: np.ndarray) -> bool:
        """Say whether the losses are notably less than before, or reach further."""
        known, zero = np.isfinite(losses), self.run.archive.envelope.zero
        now = np.maximum(losses[known] - zero, max(self.run.floor - zero, ABSOLUTE_TIE))
        falls = np.log(np.maximum(np.maximum(before, losses)[known] - zero, now) / now)
        return bool(falls.sum() > GAIN * np.count_nonzero(losses[known] > self.run.floor))

    def _generation(self, levels: np.ndarray, members: Predictions) -> None:
        run, population = self.run, self.population
        plan, parents = self._plan(levels, members)
        shares, jobs = np.array_split(np.arange(self.walks), self.jobs), []
        for chosen in shares:
            own, seed = parents[chosen], self.rng.integers(2**32, size=2)
            steps = Plan(*(table[chosen] for table in plan))
            jobs.append(
                Job(walk, (population.models(own), own, steps, run.commonality.weights, seed))
            )
        pieces, walks = zip(*run.pool.run(jobs), strict=True)
        by = np.concatenate([chosen[own] for chosen, own in zip(shares, walks, strict=True)])
        admitted = population.admit(met := Predictions.join(pieces), levels)
        marks, paid = fingerprints(met.labels[admitted]), np.zeros(self.walks)
        paid[by[admitted[[mark not in self.met for mark in marks]]]] = 1
        self.met.update(marks)
        _learn(self.level_odds, plan.level, paid)
        _learn(self.perturbation_odds, plan.perturbation, paid)

    def _plan(self, levels: np.ndarray, members: Predictions) -> tuple[Plan, Predictions]:
        """Draw levels and perturbations that have paid of late, and good, little-tried parents."""
        rng, count, own = self.rng, self.walks, self.rules.shares_of(members.labels)
        archive = self.run.archive
        odds = self.level_odds[levels] + SLIGHT_ODDS
        if archive.front:  # prefer those with a loss to win, and keep near the feasible ones
            odds *= 1 - archive.envelope.gaps(archive.front[0].loss, levels) + SLIGHT_ODDS
            odds *= levels <= max(archive.highest_feasible + 2, levels[0])
        level = rng.choice(levels, count, p=odds / odds.sum())
        odds = self.perturbation_odds + SLIGHT_ODDS
        perturbation = rng.choice(len(odds), count, p=odds / odds.sum())
        marks = fingerprints(members.labels)
        tried = np.array([self.tries[mark] for mark in marks])
        away = np.abs(self.rungs.searchsorted(own) - self.rungs.searchsorted(level)[:, None])
        away = np.where((away == 0) & (perturbation == 0)[:, None], 4, away)  # going nowhere
        scores = (
            -np.log((self.population.ranks(members) + 2) * (tried + 4))
            - away
            + rng.gumbel(size=away.shape)
        )
        chosen = scores.argmax(axis=1)
        self.tries.update(marks[k] for k in chosen)
        # Among many parts, two platforms can be many moves apart and still be much alike.
        size = rng.geometric(0.6 / (1 + (self.rules.max_shared - level) / 30))
        noise = rng.exponential(0.5, count)  # most walks trust the estimates; a few are blind
        return Plan(level, perturbation, size, noise), members[chosen]


def _learn(odds: np.ndarray, drawn: np.ndarray, paid: np.ndarray) -> None:
    """Move each choice's odds towards the share of its walks that have paid."""
    counts = np.bincount(drawn, minlength=len(odds))
    share = np.bincount(drawn, paid, len(odds)) / np.maximum(counts, 1)
    odds += (1 - MEMORY ** np.sqrt(counts)) * (share - odds)
