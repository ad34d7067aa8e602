"""The best platforms at each level, of which most are only predicted."""

from collections import deque
from dataclasses import replace

import numpy as np

from omfamily.drivers.parallel.pool import AHEAD
from omfamily.drivers.parallel.worker import Job
from omfamily.drivers.search.prediction import LocalModels, Predictions, solve_predicted
from omfamily.drivers.search.walks import WALKS_PER_MEMBER
from omfamily.drivers.sqp.fixed_platform import Solution
from omfamily.drivers.state.archive import fingerprints
from omfamily.drivers.state.run_state import RunState

DOUBT = 0.01  # a platform predicted this near the front is solved; most predictions err by less
FADING = 0.9  # of further doubt in each generation, so that one surprise lasts for some twenty
SAMPLES = 3000  # linearisations of products that are kept, at some kilobytes each


class Population:
    """The archive's platforms, and at each level some predicted ones. `walks` is a generation's."""

    def __init__(self, run: RunState, walks: int) -> None:
        self.run, self.rules, self.walks = run, run.rules, walks
        self.capacity = walks // WALKS_PER_MEMBER
        self._predicted: list[Predictions] = []
        self._earlier: set[int] = set()  # fingerprints of what was solved before a restart
        self._doubt = DOUBT  # grows where predictions prove too high, as on a concave model
        self._samples = deque[Solution](maxlen=SAMPLES // run.space.size)

    def restart(self) -> None:
        """Keep only the most sharing. The samples stay, so finding the rest again takes no runs."""
        self._predicted, self._earlier = [], set(self.run.archive.solved)

    def members(self) -> Predictions:
        solved = Predictions.join([*map(Predictions.of, self._solved())])
        is_own = np.array([mark not in self._earlier for mark in fingerprints(solved.labels)])
        is_own[np.lexsort((self.rules.shares_of(solved.labels), solved.violation == 0))[-1]] = True
        return Predictions.join([*self._predicted, solved[is_own]])

    def losses(self, members: Predictions) -> np.ndarray:
        """Return the least loss among them for each level's commonality, true or predicted."""
        least, run = np.full(self.rules.max_shared + 1, np.inf), self.run
        places = (run.commonality.of_each(members.labels) + 1e-9).astype(int)
        np.minimum.at(least, places, run.space.objective.loss(members.merit))
        return np.minimum.accumulate(least[::-1])[::-1]

    def _solved(self) -> list[Solution]:
        archive = self.run.archive
        failures = [e for level, e in archive.failures.items() if level > archive.highest_feasible]
        return [entry.solution for entry in [*archive.entries(), *failures]]

    def models(self, platforms: Predictions) -> LocalModels:
        """Return a model for each platform, which has each product's nearest linearisation."""
        solved = list({id(own.point): own for own in (*self._solved(), *self._samples)}.values())
        z = np.array([own.point.z for own in solved]).transpose(1, 2, 0)
        distances = (z * z).sum(axis=1)[:, None] - 2 * platforms.z.swapaxes(0, 1) @ z
        return LocalModels(self.run.space, solved, distances.argmin(axis=2).T, platforms.objective)

    def gaps(self, platforms: Predictions) -> np.ndarray:
        """Return 1 for a platform on the front. Above the front, the violation decides."""
        run, envelope = self.run, self.run.archive.envelope
        commonalities = run.commonality.of_each(platforms.labels)
        gaps = envelope.gaps(run.space.objective.loss(platforms.merit), commonalities)
        nearest = np.full(self.rules.max_shared + 1, np.inf)
        for level, entry in run.archive.failures.items():
            nearest[level] = Predictions.of(entry.solution).violation[0]
        to_failure = platforms.violation / (nearest[self.rules.shares_of(platforms.labels)] + 1e-12)
        return np.where(
            np.isinf(envelope.best(commonalities)),
            to_failure + 1e-3 * np.tanh(platforms.merit),
            gaps,
        )

    def ranks(self, platforms: Predictions) -> np.ndarray:
        """Return each one's place at its level."""
        return _places(self.rules.shares_of(platforms.labels), self.gaps(platforms))

    def admit(self, met: Predictions, levels: np.ndarray) -> None:
        """Keep the best at each level, and solve the very best if it may be a gain."""
        known, everyone = sum(map(len, self._predicted)), Predictions.join([*self._predicted, met])
        rows = self._unsolved(everyone)
        rows = rows[np.isin(self.rules.shares_of(everyone.labels[rows]), levels)]
        rows = rows[self.ranks(everyone[rows]) <= self.capacity]
        everyone, self._doubt = everyone[rows], max(FADING * self._doubt, DOUBT)
        self._predict_again(everyone, (rows >= known) | self._due(everyone))
        due, ranks = self._due(everyone), self.ranks(everyone)
        kept = (ranks < self.capacity) | ((ranks == 0) & (self.gaps(everyone) < 1 + DOUBT))
        self._predicted = [everyone[kept & ~due]]
        self._solve(everyone[due])

    def _unsolved(self, platforms: Predictions) -> np.ndarray:
        """Return a row for each distinct platform that this population has not solved.

        If it is in the archive from before a restart, that solution becomes a member instead.
        """
        marks, rows = np.unique(fingerprints(platforms.labels), return_index=True)
        archived = fingerprints(np.array([own.labels for own in self._solved()]))
        self._earlier -= set(archived).intersection(marks.tolist())
        solved = self.run.archive.solved
        return rows[[m not in solved or m in self._earlier for m in marks.tolist()]]

    def _due(self, platforms: Predictions) -> np.ndarray:
        """Mark the best of each level that may be a gain; of many, those that promise most.

        In a large family a solve costs several walks, and most that wait are soon beaten.
        """
        if self._earlier:  # a restart looks far from the samples, where their curvature misleads
            platforms = replace(platforms, objective=platforms.cost)
        gaps, solved = self.gaps(platforms), self.run.archive.solved
        gaps[[mark in solved for mark in fingerprints(platforms.labels)]] = np.inf
        due = (_places(self.rules.shares_of(platforms.labels), gaps) == 0) & (
            gaps < 1 + self._doubt
        )
        return due & (_places(due, gaps) < self.walks / 2)

    def _predict_again(self, platforms: Predictions, chosen: np.ndarray) -> None:
        """Or the population would fill up with the platforms that a distant model flatters."""
        if len(rows := np.flatnonzero(chosen)):
            own = platforms[rows]
            again = self.models(own).predict(np.arange(len(own)), own.labels)
            platforms[rows[np.isfinite(again.merit)]] = again[np.isfinite(again.merit)]

    def _solve(self, due: Predictions) -> None:
        if not len(due):
            return
        run, models, envelope = self.run, self.models(due), self.run.archive.envelope
        run.archive.solved.update(fingerprints(due.labels))
        gaps, reached = self.gaps(due), run.commonality.of_each(due.labels)
        bars = envelope.loss_at(1 + 2 * self._doubt, reached)
        jobs = (
            Job(solve_predicted, (models.take([k]), due[[k]], run.space.cost_of(bar)))
            for k, bar in enumerate(bars)
        )
        for k, (found, sample) in enumerate(run.pool.stream(jobs, AHEAD)):
            self._samples.extend([sample] if sample else [])
            if found and found.feasible and bars[k] < np.inf:
                overstated = gaps[k] - envelope.gaps(run.space.loss(found.cost), reached[k])
                self._doubt = min(max(self._doubt, 2 * overstated), 1.0)
            run.offer(found, "search")


def _places(groups: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """Return each score's place within its group, from 0."""
    order = np.lexsort((scores, groups))
    places = np.empty(len(order), dtype=int)
    places[order] = np.arange(len(order)) - np.searchsorted(groups[order], groups[order])
    return places
