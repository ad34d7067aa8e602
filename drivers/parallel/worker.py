"""What runs in a worker, or in this process when there is none: a bundle of jobs on one model."""

import time
from collections.abc import Callable, Generator, Sequence
from math import inf
from typing import Any, NamedTuple

from omfamily._base.model_warnings import ModelWarning
from omfamily._base.tracebacks import users_line
from omfamily._base.watchdog import TimeUp, calling_model
from omfamily.drivers.evaluation.base import Evaluator
from omfamily.drivers.parallel.lockstep import Halt, run_together
from omfamily.drivers.parallel.requests import answer_requests
from omfamily.drivers.sqp.scaled_problem import Space

ABANDONED = "abandoned"  # in place of the results, if a call of the model had to be cut short
LONG_CALL_SECONDS = 2.0  # an abandoned call that took longer is a delay that the user noticed


class Job(NamedTuple):
    """`function(space, *arguments)` returns a result, or is a solve that yields evaluations."""

    function: Callable[..., Any]
    arguments: tuple[Any, ...]


class Limits(NamedTuple):
    """When a bundle must give up.

    It begins no call after the deadline or so many evaluations, and abandons one at the cutoff.
    """

    deadline: float
    evaluations: float
    cutoff: float = inf

    def later_by(self, seconds: float) -> "Limits":
        return self._replace(deadline=self.deadline + seconds, cutoff=self.cutoff + seconds)


class Outcome(NamedTuple):
    """A bundle's results, or the name of the limit that cut them, and what it spent."""

    results: list[Any] | str
    evaluations: int
    derivative_evaluations: int
    warning: str = ""
    model_warnings: tuple[ModelWarning, ...] = ()  # of a worker in another process


def run_bundle(space: Space, evaluator: Evaluator, jobs: Sequence[Job], limits: Limits) -> Outcome:
    def check_limits() -> None:
        if time.time() > limits.deadline:
            raise Halt("time limit")
        if evaluator.evaluations - before >= limits.evaluations:
            raise Halt("evaluation limit")

    def evaluate(requests: list[Any]) -> list[Any]:
        check_limits()
        calling.append(time.time())
        answers = answer_requests(space, evaluator, requests)
        calling.clear()
        return answers

    def started(job: Job) -> Generator[Any, Any, Any]:
        check_limits()
        result = job.function(space, *job.arguments)
        return (yield from result) if isinstance(result, Generator) else result

    before, linearised = evaluator.evaluations, evaluator.derivative_evaluations
    results: list[Any] | str
    calling, warning = list[float](), ""
    try:
        with calling_model(limits.cutoff):
            results = run_together([started(job) for job in jobs], evaluate)
    except Halt as halt:
        results = str(halt)
    except TimeUp as stop:
        results = ABANDONED
        if calling and (waited := time.time() - calling[0]) > LONG_CALL_SECONDS:
            place = users_line(stop)
            where = f" ({place.filename}, line {place.lineno})" if place else ""
            warning = f"the model had not answered after {waited:.0f} s, and was stopped{where}"
    spent = evaluator.evaluations - before, evaluator.derivative_evaluations - linearised
    return Outcome(results, *spent, warning)
