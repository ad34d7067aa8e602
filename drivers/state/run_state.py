"""What the stages of one run have in common."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from omfamily.drivers.evaluation.base import Evaluator
from omfamily.drivers.parallel.lockstep import Halt
from omfamily.drivers.parallel.pool import Pool
from omfamily.drivers.settings import Settings
from omfamily.drivers.sqp.fixed_platform import Solution
from omfamily.drivers.sqp.scaled_problem import Linearisation, Space
from omfamily.drivers.sqp.separation import ROUNDING, too_alike
from omfamily.drivers.sqp.unknowns import Unknowns
from omfamily.drivers.state.archive import Archive
from omfamily.drivers.state.commonality_objective import CommonalityObjective


@dataclass(frozen=True)
class Iterate:
    """One case to record. `state` holds the outputs of IterateComp; `notes` go in the message.

    labels: its platform, if it has one.
    """

    stage: str
    point: Linearisation
    level: int
    commonality: float
    state: dict[str, Any] = field(default_factory=dict)
    notes: dict[str, Any] = field(default_factory=dict)
    labels: np.ndarray | None = None


class RunState:
    """The problem, the means to solve it, and the findings so far."""

    def __init__(
        self,
        pool: Pool,
        settings: Settings,
        record: Callable[[Iterate], None],
        progress: Callable[[str, float, int, float], None] | None,
        exact: bool = False,
    ) -> None:
        self.exact = exact
        self.pool, self.settings, self.record, self._progress = pool, settings, record, progress
        self.rules = pool.space.rules
        self.stated = pool.space.layout  # as yet without any objective's best alone
        self.commonality = CommonalityObjective(pool.space.layout, settings.metric)
        self.adopt(pool.space)
        self.finished_goals: set[int] = set()
        self.limit_used: Callable[[], float] = lambda: 0.0
        self.review_limits: Callable[[], None] = lambda: None
        self.floor = 0.0  # a loss that ties with sharing nothing
        self.stop_reason = "converged"  # or what last cut some work short

    def adopt(self, space: Space) -> None:
        """Work in this space from now on, with nothing found yet."""
        if space is not self.pool.space:
            self.pool.adopt(space)
        self.space, self.archive = space, Archive(space, self.commonality, self.exact)
        self.is_provisional = False  # whether the best alone is only the best so far
        self.settled = False  # whether every platform was solved or ruled out
        self.proven = self.archive  # what is reported; a frugal run searches on predictions

    @contextmanager
    def until_halted(self) -> Iterator[None]:
        """Let a limit end the block. The run goes on, but can no longer be called converged."""
        try:
            yield
        except Halt as halt:
            self.stop_reason = str(halt)

    def verified(self, solutions: list[Solution | None]) -> list[Solution | None]:
        """Return the solutions with the model's own values, which here they have already."""
        return solutions

    def correct_predictions(self) -> None:
        """Bring `proven` up to date with `archive`. Here they are one."""

    @contextmanager
    def evaluator(self) -> Iterator[Evaluator]:
        """Lend the evaluator of this process, and count what it is asked."""
        pool, evaluator = self.pool, self.pool.evaluator
        before = evaluator.evaluations, evaluator.derivative_evaluations
        try:
            yield evaluator
        finally:
            pool.evaluations += evaluator.evaluations - before[0]
            pool.derivative_evaluations += evaluator.derivative_evaluations - before[1]

    def lawful(self, solution: Solution | None) -> Solution | None:
        """Return a solution with its equal parts counted as one, or None if that breaks a rule."""
        solution = solution and solution.with_equal_parts_merged(self.space)
        if solution is None or not self.rules.allows(solution.labels):
            return None
        if not self.rules.never.any():
            return solution
        unknowns = Unknowns(self.space, self.space.everyone, solution.labels)
        return solution if too_alike(unknowns, solution, ROUNDING) is None else None

    def keep(self, solution: Solution, stage: str) -> None:
        """Archive a solution with true values that has been recorded before."""
        for archive in dict.fromkeys([self.archive, self.proven]):
            archive.add(solution, stage)

    def offer(self, solution: Solution | None, stage: str, **notes: Any) -> bool:
        """Record a solved platform and archive it; say whether it improved the front."""
        if (solution := self.lawful(solution)) is None:
            return False
        improved = self.archive.add(solution, stage)
        self.record_solution(solution, stage, **notes)
        return improved

    def record_solution(self, solution: Solution, stage: str, **notes: Any) -> None:
        labels = solution.labels
        share = self.commonality(labels) / max(self.rules.max_shared, 1)
        notes |= {"loss": self.space.loss(solution.cost)}
        notes |= {"labels": labels.tolist(), "feasible": solution.feasible, "commonality": share}
        self.record(
            Iterate(stage, solution.point, self.rules.shares(labels), share, {}, notes, labels)
        )

    def report(self, stage: str, fraction: float) -> None:
        self.review_limits()
        if self._progress is not None:
            mean_loss = self.proven.mean_loss()
            if stage == "search":  # a limit may end it long before its patience would
                fraction = max(fraction, self.limit_used())
            self._progress(stage, min(fraction, 1.0), self.pool.evaluations, mean_loss)
