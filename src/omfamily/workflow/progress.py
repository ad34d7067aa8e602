"""How far a whole run has got, what it has found, and how long it may still take."""

import time
from collections.abc import Callable
from math import inf
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from omfamily.drivers.family_driver import FamilyDriver

# The share of a run that each kind of stage usually takes.
ALONE, METHOD, SEARCH, FRONT = 0.04, 0.24, 0.68, 0.04
FAIR_GUESS = 0.05  # below this fraction, the time so far says nothing of the rest


class FrontSoFar(NamedTuple):
    """The first and last points are (commonality index, loss).

    best: the best profit or objective in words, where that takes the place of the misses.
    """

    points: int
    first: tuple[float, float]
    last: tuple[float, float]
    mean_loss: float
    best: str | None = None


class Standing(NamedTuple):
    """`seconds_left` is infinite while unknown. With `at_most` it is the limit, and no estimate."""

    stage: str
    fraction: float
    seconds: float
    seconds_left: float
    at_most: bool
    evaluations: int
    front: FrontSoFar | None


class Follower:
    """A progress callback that any thread can ask for the standing, also during a long solve."""

    def __init__(self, began: float, time_limit: float | None, note: Callable[[str], None]) -> None:
        """`note` shows advice that rests on a timing, and so is no part of the results."""
        self.driver: FamilyDriver | None = None  # the runner sets it
        self._note = note
        self._began, self._limit = began, time_limit or inf
        self._stage, self._optimising_since = "setting up", inf
        self._reached: dict[str, float] = {}
        self._calls_elsewhere = 0  # those of workers, and of an earlier run

    def __call__(self, stage: str, fraction: float, evaluations: int, mean_loss: float) -> None:
        state = self.driver.state if self.driver else None
        self._calls()  # between solves, the two counts can be set against each other
        if stage == "search" and state and fraction <= state.limit_used():
            fraction = 0.0  # it tells of the limit, and not of the search
        # A search's own fraction falls back whenever it finds something.
        self._reached = self._reached | {stage: max(fraction, self._reached.get(stage, 0.0))}
        self._stage, self._optimising_since = stage, min(self._optimising_since, time.time())

    def advise(self, advice: str | None) -> None:
        if advice:
            self._note(advice)

    def standing(self) -> Standing:
        now, state = time.time(), self.driver.state if self.driver else None
        seconds = now - self._began
        work = self._work_done(state) if state else 0.0
        estimate = (now - self._optimising_since) * (1 / work - 1) if work > FAIR_GUESS else inf
        allowed = max(self._limit - seconds, 0.0)
        calls = self._calls()
        return Standing(
            stage="checking" if calls and self._stage == "setting up" else self._stage,
            fraction=min(max(work, seconds / self._limit), 0.99),
            seconds=seconds,
            seconds_left=min(estimate, allowed),
            at_most=allowed < estimate,
            evaluations=calls,
            front=_front_so_far(state) if state else None,
        )

    def _calls(self) -> int:
        """The pool counts a solve's calls only at its end, which a slow model puts off for long."""
        if not (self.driver and self.driver.evaluator):
            return 0
        counted = self.driver.state.pool.evaluations if self.driver.state else 0
        here = self.driver.evaluator.calls_begun
        self._calls_elsewhere = max(self._calls_elsewhere, counted - here)
        return self._calls_elsewhere + here

    def _work_done(self, state: Any) -> float:
        reached = dict(self._reached)
        alone, search = reached.pop("alone", 0.0), reached.pop("search", 0.0)
        if "front" in reached:
            return 1 - FRONT * (1 - reached["front"])
        method = max(reached.values(), default=0.0)
        done = ALONE * (1.0 if reached or "search" in self._reached else alone)
        # A search gains most at first, so its patience runs out slowly then, and fast at the end.
        done += METHOD * method + SEARCH * (search**0.5 if state.settings.search else method)
        if self._limit < inf:
            return done
        return max(done, min(state.limit_used(), 1.0) * (1 - 3 * FRONT))  # that on evaluations


def _front_so_far(state: Any) -> FrontSoFar | None:
    from omfamily.report.score import Score  # the command shows progress before its imports

    archive = state.proven
    if not (front := list(archive.front)):
        return None
    top = max(state.rules.max_shared, 1)
    first, last = ((entry.level / top, entry.loss) for entry in (front[0], front[-1]))
    score = Score.of(state.stated.study)
    best = score and f"best {score.name} {score.text(front[0].loss)}"
    return FrontSoFar(len(front), first, last, float(archive.losses().mean()), best)
