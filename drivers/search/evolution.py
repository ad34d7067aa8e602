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

PATIENCE = 25  # generations without a gain
LARGE_PATIENCE = 28  # walks for each open level, where generations are too small to visit them all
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
        self.population = Population(run, self.walks // 8)
        self.tries, self.met = Counter[int](), set[int]()
        self.level_odds = np.ones(self.rungs[-1] + 1)
        self.perturbation_odds = np.ones(len(PERTURBATIONS))
        self.generations = self.last_gain = 0
        self.losses = np.full(len(run.settings.levels or self.rungs), np.inf)  # at the last gain

    def evolve(self, patience: float = 1.0) -> None:
        """Go on until this share of the patience is spent. A later call goes on from there."""
        run = self.run
        while len(levels := open_levels(run, self.rungs)) and (
            run.archive.front or run.archive.failures
        ):
            if self._has_gained():
                self.last_gain = self.generations
            allowed = max(PATIENCE, LARGE_PATIENCE * len(levels) / self.walks) * run.settings.effort
            run.report("search", spent := (self.generations - self.last_gain) / allowed)
            if spent >= patience:
                return
            self.generations += 1
            self._generation(levels)

    def _has_gained(self) -> bool:
        """Say whether the front is notably better than at the last gain, or reaches further."""
        archive = self.run.archive
        losses = archive.losses()[list(self.run.settings.levels or self.rungs)]
        known, zero = np.isfinite(losses), archive.envelope.zero
        falls = np.log(np.maximum(self.losses[known], losses[known]) - zero)
        falls -= np.log(losses[known] - zero)
        if has_gained := falls.sum() > GAIN * np.count_nonzero(losses[known] > self.run.floor):
            self.losses = losses
        return bool(has_gained)

    def _generation(self, levels: np.ndarray) -> None:
        run, population = self.run, self.population
        plan, parents = self._plan(levels, population.members())
        shares, jobs = np.array_split(np.arange(self.walks), self.jobs), []
        for chosen in shares:
            own, seed = parents[chosen], self.rng.integers(2**32, size=2)
            steps = Plan(*(table[chosen] for table in plan))
            jobs.append(Job(walk, (population.models(own), own, steps, run.worth.weights, seed)))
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
        return Plan(level, perturbation, size), members[chosen]


def _learn(odds: np.ndarray, drawn: np.ndarray, paid: np.ndarray) -> None:
    """Move each choice's odds towards the share of its walks that have paid."""
    counts = np.bincount(drawn, minlength=len(odds))
    share = np.bincount(drawn, paid, len(odds)) / np.maximum(counts, 1)
    odds += (1 - MEMORY ** np.sqrt(counts)) * (share - odds)
