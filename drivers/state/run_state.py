"""What the stages of one run have in common."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from omfamily.drivers.parallel.pool import Pool
from omfamily.drivers.settings import Settings
from omfamily.drivers.sqp.fixed_platform import Solution
from omfamily.drivers.sqp.scaled_problem import Linearisation
from omfamily.drivers.state.archive import Archive
from omfamily.drivers.state.commonality_objective import CommonalityObjective


@dataclass(frozen=True)
class Iterate:
    """One case to record. `state` holds the outputs of IterateComp; `notes` go in the message."""

    stage: str
    point: Linearisation
    level: int
    commonality: float
    state: dict[str, Any] = field(default_factory=dict)
    notes: dict[str, Any] = field(default_factory=dict)


class RunState:
    """The problem, the means to solve it, and the findings so far."""

    def __init__(
        self,
        pool: Pool,
        settings: Settings,
        record: Callable[[Iterate], None],
        progress: Callable[[str, float, int, float], None] | None,
    ) -> None:
        self.pool, self.settings, self.record, self._progress = pool, settings, record, progress
        self.space, self.rules = pool.space, pool.space.rules
        self.worth = CommonalityObjective(self.space.layout, settings.metric)
        self.archive = Archive(self.space, self.worth)
        self.finished_goals: set[int] = set()
        self.limit_used: Callable[[], float] = lambda: 0.0
        self.floor = 0.0  # a loss that ties with sharing nothing

    def offer(self, solution: Solution | None, stage: str, **notes: Any) -> bool:
        """Record a solved platform and archive it; say whether it improved the front."""
        if solution is None or not self.rules.allows(solution.labels):
            return False
        improved = self.archive.add(solution, stage)
        self.record_solution(solution, stage, **notes)
        return improved

    def record_solution(self, solution: Solution, stage: str, **notes: Any) -> None:
        labels = solution.labels
        share = self.worth(labels) / max(self.rules.max_shared, 1)
        notes |= {"labels": labels.tolist(), "feasible": solution.feasible, "commonality": share}
        self.record(Iterate(stage, solution.point, self.rules.shares(labels), share, notes=notes))

    def report(self, stage: str, fraction: float) -> None:
        if self._progress is not None:
            mean_loss = float(self.archive.losses().mean())
            if stage == "search":  # a limit may end it long before its patience would
                fraction = max(fraction, self.limit_used())
            self._progress(stage, min(fraction, 1.0), self.pool.evaluations, mean_loss)
