"""Hand jobs to an Executor in bundles that do not depend on the number of workers."""

import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Executor
from contextlib import contextmanager
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from omfamily._base.time_limit import current_limit
from omfamily._base.watchdog import TimeUp, stop_requests
from omfamily.drivers.evaluation.base import Evaluator
from omfamily.drivers.parallel.lockstep import Halt, run_together
from omfamily.drivers.parallel.remote import Courier, Parcel
from omfamily.drivers.parallel.worker import ABANDONED, Job, Limits, Outcome, run_bundle
from omfamily.drivers.sqp.scaled_problem import Space
from omfamily.errors import FamilyWarning, ModelError

# Jobs under way at once, whatever the number of workers: work for a large machine, while each job
# still knows all but the latest results.
AHEAD = 24
TYPICAL_ITERATIONS = 4  # of a job that starts near its end; a guess until some have been seen
BATCH_ROWS = 64  # products a call; beyond this the model's overhead is spread thinly enough


class Pool:
    """Runs jobs, counts evaluations, and raises Halt once a limit is reached."""

    def __init__(self, space: Space, evaluator: Evaluator, executor: Executor | None) -> None:
        self.space, self.evaluator, self.executor = space, evaluator, executor
        self.evaluations = evaluator.evaluations
        self.derivative_evaluations = evaluator.derivative_evaluations
        self.deadline = self.max_evaluations = np.inf
        self.limit = current_limit()
        self._courier = None if executor is None else Courier(executor)
        self.adopt(space)
        self.adopt_evaluator(evaluator)

    def adopt(self, space: Space) -> None:
        """Give this Space to every job submitted from now on. Workers keep their models."""
        self.space = space
        if self._courier:
            self._courier.space = Parcel.of(space)

    def adopt_evaluator(self, evaluator: Evaluator) -> None:
        """Evaluate by this one, or by the same after a change: workers follow its recipe afresh."""
        self.evaluator = evaluator
        if self._courier:
            self._courier.recipe = Parcel.of(evaluator.recipe())

    @contextmanager
    def unlimited(self) -> Iterator[None]:
        """Lift the limits, for work without which there would be no front at all.

        The user's time limit still holds: at its last call, the work ends with TimeUp.
        """
        limits = self.deadline, self.max_evaluations
        self.deadline = self.max_evaluations = np.inf
        try:
            yield
        finally:
            self.deadline, self.max_evaluations = limits

    def run(self, jobs: Sequence[Job], products: int | None = None) -> list[Any]:
        """Return the results of jobs that each evaluate so many products at a time."""
        return list(self.stream(iter(jobs), len(jobs), products))

    def stream(self, jobs: Iterator[Job], ahead: int, products: int | None = None) -> Iterator[Any]:
        """Yield results in order, drawing a job only when fewer than `ahead` are outstanding.

        What a job can know of earlier results is thus fixed, however fast the workers are.
        """
        size = (
            max(1, BATCH_ROWS // (products or self.space.size)) if self.evaluator.vectorised else 1
        )
        if products is None:
            size = min(size, -(-ahead // 2), AHEAD // 4)  # so that two workers, or four, have work
        waiting: deque[Callable[[], Any]] = deque()
        runs = 1 + self.space.width * self.evaluator.differenced  # of one linearisation
        typical = float(size * (products or self.space.size) * TYPICAL_ITERATIONS * runs)
        try:
            while True:
                # A job under way cannot be called back, so begin none that the limit would waste.
                while (
                    len(waiting) * size < ahead
                    and (left := self.max_evaluations - self.evaluations - len(waiting) * typical)
                    > 0
                    and (bundle := list(islice(jobs, size)))
                ):
                    waiting.append(self._submit(bundle, left))
                if not waiting:
                    if self.evaluations >= self.max_evaluations and next(jobs, None):
                        raise Halt("evaluation limit")
                    return
                results, evaluations, derivative_evaluations, warning, warned = waiting.popleft()()
                for own in warned:
                    warnings.warn_explicit(*own)
                if warning:
                    warnings.warn(warning, FamilyWarning, stacklevel=1)
                self.derivative_evaluations += derivative_evaluations
                self.evaluations += evaluations
                typical += (evaluations - typical) / 4
                if isinstance(results, str):
                    raise self._stop(results)
                yield from results
                if waiting and self.evaluations >= self.max_evaluations:
                    raise Halt("evaluation limit")
        except (BrokenExecutor, CancelledError) as error:
            raise ModelError(f"a worker was lost: {error}") from error
        finally:
            if self._courier:
                self._courier.cancel()

    def drive(
        self, planners: Sequence[Generator[list[Job], list[Any], Any]], products: int | None = None
    ) -> Any:
        """Run generators that yield lists of jobs side by side, and return their results."""

        def answer(requests: list[list[Job]]) -> list[list[Any]]:
            results = iter(self.run([job for jobs in requests for job in jobs], products))
            return [list(islice(results, len(jobs))) for jobs in requests]

        return run_together(planners, answer)

    def _submit(self, bundle: list[Job], evaluations: float) -> Callable[[], Outcome]:
        if self.deadline < np.inf:
            end = self.limit.end
            limits = Limits(min(self.deadline, end), evaluations, end)
        else:
            limits = Limits(np.inf, evaluations, self.limit.last_call)
        if self._courier:
            return self._courier.send(bundle, limits)
        return partial(run_bundle, self.space, self.evaluator, bundle, limits)

    def _stop(self, reason: str) -> BaseException:
        if reason != ABANDONED:
            return Halt(reason)
        return Halt("time limit") if self.deadline < np.inf and not stop_requests else TimeUp()
