"""Run every job in this process, on predictions. Workers get only the calls of the true model."""

from collections.abc import Callable, Iterable
from typing import Any

from omfamily.drivers.evaluation.base import Evaluator
from omfamily.drivers.frugal.calls import Call, Calls
from omfamily.drivers.frugal.evaluator import FrugalEvaluator
from omfamily.drivers.frugal.storage import Row, packed, start_calls, unpacked
from omfamily.drivers.parallel.pool import Pool
from omfamily.drivers.sqp.scaled_problem import Space


class FrugalPool(Pool):
    """Stands before the pool `true`. It begins with the `stored` calls, and `store`s new ones."""

    def __init__(
        self, true: Pool, stored: Iterable[tuple[Any, ...]], store: Callable[[Row], None] | None
    ) -> None:
        def keep(call: Call) -> None:
            if store is not None:
                store(packed(call, true.evaluations))

        self.calls = Calls(true, keep, lambda: (self.deadline, self.max_evaluations))
        for call, evaluations in unpacked(stored, true.space.layout):
            self.calls.remember(call)
            # A killed run has stored calls that its last case does not count.
            true.evaluations = max(true.evaluations, evaluations + true.evaluator.evaluations)
        for call in start_calls(true.evaluator):
            self.calls.remember(call)
            keep(call)
        super().__init__(true.space, FrugalEvaluator(self.calls), None)

    def adopt(self, space: Space) -> None:
        super().adopt(space)
        if space.coordinates is not self.calls.coordinates:
            self.calls.measure_in(space.coordinates)

    def adopt_evaluator(self, evaluator: Evaluator) -> None:
        super().adopt_evaluator(evaluator)
        self.calls.pool.adopt_evaluator(self.calls.pool.evaluator)
