"""What runs in a worker, or in this process when there is none: a bundle of jobs on one model."""

import pickle
import sys
import threading
import time
from collections.abc import Callable, Generator, Sequence
from functools import cache
from typing import Any, NamedTuple

from threadpoolctl import ThreadpoolController

from omfamily.drivers.evaluation.base import Evaluator
from omfamily.drivers.parallel.lockstep import Halt, run_together
from omfamily.drivers.parallel.requests import answer_requests
from omfamily.drivers.sqp.scaled_problem import Space


class Job(NamedTuple):
    """`function(space, *arguments)` returns a result, or is a solve that yields evaluations."""

    function: Callable[..., Any]
    arguments: tuple[Any, ...]


class Limits(NamedTuple):
    """When a bundle must give up: at a time on the clock, or after so many evaluations."""

    deadline: float
    evaluations: float


class Outcome(NamedTuple):
    """A bundle's results, or the name of the limit that cut them, and what it spent."""

    results: list[Any] | str
    evaluations: int
    derivative_evaluations: int


def run_bundle(space: Space, evaluator: Evaluator, jobs: Sequence[Job], limits: Limits) -> Outcome:
    def check_limits() -> None:
        if time.time() > limits.deadline:
            raise Halt("time limit")
        if evaluator.evaluations - before >= limits.evaluations:
            raise Halt("evaluation limit")

    def evaluate(requests: list[Any]) -> list[Any]:
        check_limits()
        return answer_requests(space, evaluator, requests)

    def started(job: Job) -> Generator[Any, Any, Any]:
        check_limits()
        result = job.function(space, *job.arguments)
        return (yield from result) if isinstance(result, Generator) else result

    before, linearised = evaluator.evaluations, evaluator.derivative_evaluations
    results: list[Any] | str
    try:
        results = run_together([started(job) for job in jobs], evaluate)
    except Halt as halt:
        results = str(halt)
    return Outcome(
        results, evaluator.evaluations - before, evaluator.derivative_evaluations - linearised
    )


class Parcel(NamedTuple):
    """Something pickled, which a worker unpacks only when the key is new to it."""

    key: str
    content: bytes


_spaces: dict[str, Space] = {}
_evaluators: dict[str, Evaluator] = {}
# OpenMDAO keeps process-wide state, and a Dask worker may run several threads.
_one_at_a_time = threading.Lock()
_thread_pools = cache(ThreadpoolController)  # finding them takes milliseconds


def warm_up() -> None:
    """A first task for a worker. To receive it is to import this module, and so OpenMDAO."""
    _thread_pools()


def run_remote_bundle(
    search_path: list[str], space: Parcel, recipe: Parcel, jobs: Sequence[Job], limits: Limits
) -> Outcome:
    """Run a bundle in a worker. A set-up Problem cannot travel, so each worker builds its own."""
    with _one_at_a_time:
        sys.path.extend(entry for entry in search_path if entry not in sys.path)
        if space.key not in _spaces:
            _spaces.clear()
            _spaces[space.key] = pickle.loads(space.content)
        if recipe.key not in _evaluators:
            _evaluators.clear()
            _evaluators[recipe.key] = pickle.loads(recipe.content)()
        with _thread_pools().limit(limits=1):
            return run_bundle(_spaces[space.key], _evaluators[recipe.key], jobs, limits)
