"""Share a run's time and evaluations among its stages."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from omfamily.drivers.state.run_state import RunState
from omfamily.results.thinning import most_points

CONFIRMATION = 0.25  # the largest share that is kept for it; a coarse front is confirmed first


class Budget:
    """confirming_seconds: what the last point took to confirm."""

    def __init__(self, state: RunState, evaluations: int | None) -> None:
        self.state, self.pool, self.began = state, state.pool, time.time()
        self.spent, self.evaluations = self.pool.evaluations, evaluations or np.inf
        self.confirming_seconds, self._share = 0.0, 1.0
        self.runs = state.space.layout.operating.size  # that confirm one point
        state.review_limits = self._set_limits

    @property
    def seconds(self) -> float:
        return max(self.pool.limit.end - self.began, 1e-9)

    def _shares_used(self) -> dict[str, float]:
        return {
            "evaluation limit": (self.pool.evaluations - self.spent) / self.evaluations,
            "time limit": (time.time() - self.began) / self.seconds,
        }

    def share_used(self) -> float:
        return max(self._shares_used().values())

    def nearer_limit(self) -> str:
        return max((shares := self._shares_used()), key=shares.__getitem__)

    def can_confirm_another(self) -> bool:
        limit, runs = self.pool.limit, self.pool.evaluations + self.runs
        in_time = time.time() + self.confirming_seconds < limit.end + limit.slack / 4
        return in_time and runs <= self.spent + self.evaluations

    @contextmanager
    def until(self, share: float) -> Iterator[None]:
        """End the block at this share of the limits; below one, less what confirming will take."""
        self._share = share
        self._set_limits()
        with self.state.until_halted():
            yield

    def _set_limits(self) -> None:
        """Place the stage's end by the front as it is now, since each point must be confirmed."""
        share, size = self._share, self.state.space.size
        points = min(len(self.state.archive.front), most_points(size)) * (share < 1)

        def less(whole: float, each: float) -> float:
            return max(whole - points * each, (1 - CONFIRMATION) * whole)

        self.pool.deadline = self.began + share * less(self.seconds, self.confirming_seconds)
        self.pool.max_evaluations = self.spent + share * less(self.evaluations, self.runs)
