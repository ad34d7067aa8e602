"""Hand jobs to an Executor in bundles that do not depend on the number of workers."""

import sys
import uuid
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from contextlib import contextmanager
from functools import partial
from itertools import islice
from typing import Any

import cloudpickle
import numpy as np

from omfamily.drivers.evaluation.base import Evaluator
from omfamily.drivers.parallel.lockstep import Halt, run_together
from omfamily.drivers.parallel.worker import Job, Limits, Parcel, run_bundle, run_remote_bundle
from omfamily.drivers.sqp.scaled_problem import Space
from omfamily.errors import ModelError

AHEAD = 24  # jobs under way at once, whatever the number of workers
TYPICAL_ITERATIONS = 4  # of a job, until the first have been seen
BATCH_ROWS = 64  # products a call; beyond this the model's overhead is spread thinly enough


class Pool:
    """Runs jobs, counts evaluations, and raises Halt once a limit is reached."""

    def __init__(self, space: Space, evaluator: Evaluator, executor: Executor | None) -> None:
        self.space, self.evaluator, self.executor = space, evaluator, executor
        self.evaluations = evaluator.evaluations
        self.derivative_evaluations = evaluator.derivative_evaluations
        self.deadline = self.max_evaluations = np.inf
        self._running: set[Future[Any]] = set()
        self._packed_space = self._pack(space)
        self._packed_recipe = self._pack(evaluator.recipe())

    def adopt(self, space: Space) -> None:
        """Give this Space to every job submitted from now on. Workers keep their models."""
        self.space, self._packed_space = space, self._pack(space)

    def adopt_evaluator(self, evaluator: Evaluator) -> None:
        """Evaluate by this one, or by the same after a change: workers follow its recipe afresh."""
        self.evaluator, self._packed_recipe = evaluator, self._pack(evaluator.recipe())

    def _pack(self, content: Any) -> Parcel:
        if self.executor is None:
            return Parcel("", b"")
        try:
            return Parcel(uuid.uuid4().hex, cloudpickle.dumps(content))
        except Exception as error:
            raise ModelError(f"the model cannot be sent to workers: {error}") from error

    @contextmanager
    def unlimited(self) -> Iterator[None]:
        """Lift the limits, for work without which there would be no front at all."""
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
        typical = float(size * (products or self.space.size) * TYPICAL_ITERATIONS)
        try:
            while True:
                # A job under way cannot be called back, so begin none that the limit would waste.
                while (
                    len(waiting) * size < ahead
                    and (left := self.max_evaluations - self.evaluations - len(waiting) * typical)
                    > 0
                    and (bundle := list(islice(jobs, size)))
                ):
                    waiting.append(self._submit(bundle, Limits(self.deadline, left)))
                if not waiting:
                    if self.evaluations >= self.max_evaluations and next(jobs, None):
                        raise Halt("evaluation limit")
                    return
                results, evaluations, derivative_evaluations = waiting.popleft()()
                self.derivative_evaluations += derivative_evaluations
                self.evaluations += evaluations
                typical += (evaluations - typical) / 4
                if isinstance(results, str):
                    raise Halt(results)
                yield from results
                if waiting and self.evaluations >= self.max_evaluations:
                    raise Halt("evaluation limit")
        except (BrokenExecutor, CancelledError) as error:
            raise ModelError(f"a worker was lost: {error}") from error
        finally:
            while self._running:
                self._running.pop().cancel()

    def drive(
        self, planners: Sequence[Generator[list[Job], list[Any], Any]], products: int | None = None
    ) -> Any:
        """Run generators that yield lists of jobs side by side, and return their results."""

        def answer(requests: list[list[Job]]) -> list[list[Any]]:
            results = iter(self.run([job for jobs in requests for job in jobs], products))
            return [list(islice(results, len(jobs))) for jobs in requests]

        return run_together(planners, answer)

    def _submit(self, bundle: list[Job], limits: Limits) -> Callable[[], Any]:
        if self.executor is None:
            return partial(run_bundle, self.space, self.evaluator, bundle, limits)
        search_path = [str(entry) for entry in sys.path]
        future = self.executor.submit(
            run_remote_bundle, search_path, self._packed_space, self._packed_recipe, bundle, limits
        )
        self._running.add(future)

        def result() -> Any:
            outcome = future.result()
            self._running.discard(future)
            return outcome

        return result
