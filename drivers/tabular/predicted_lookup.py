"""Solve platforms near one family from a predicted table, running the model only at rows chosen."""

from dataclasses import replace

import numpy as np

from omfamily.drivers.sqp.fixed_platform import Solution
from omfamily.drivers.state.run_state import RunState
from omfamily.drivers.tabular.assortment import Assortment
from omfamily.drivers.tabular.platform_rows import best_rows
from omfamily.drivers.tabular.predicted import PredictedTable

TRIES = 8  # a safeguard; mostly the second choice is of rows that have run


class PredictedLookup:
    def __init__(self, run: RunState, table: PredictedTable, near: Solution) -> None:
        self.run, self.table = run, table
        self.rows, self.is_true = table.rows([near.point])
        self._assort()

    def __call__(self, labels: np.ndarray, most: float) -> Solution | None:
        """Choose again for as long as the model corrects the rows chosen."""
        space, best = self.run.space, None
        for _ in range(TRIES):
            chosen = best_rows(self.assortment, labels, most, self.run.pool.deadline)
            if chosen is None:
                break
            self.table.verify(rows := self.assortment.rows.take(chosen))
            point = self.table.true_point(rows.x)
            found = None if point.failed() else Solution.at(space, labels, point)
            if found and found.feasible and found.beats(best):
                best, most = found, found.cost
            if not self._corrects(rows.x, point.responses):
                break
        return self.run.verified([best])[0]

    def _corrects(self, x: np.ndarray, values: np.ndarray) -> bool:
        """Put one family's true values in the table. Say whether any was only predicted."""
        rows = self.rows
        own = (rows.x == x[rows.product]).all(axis=1) & ~self.is_true
        if own.any():
            self.rows = replace(
                rows, values=np.where(own[:, None], values[rows.product], rows.values)
            )
            self.is_true = self.is_true | own
            self._assort()
        return bool(own.any())

    def _assort(self) -> None:
        space = self.run.space
        usable = self.table.violations(space, self.rows, self.is_true) == 0
        usable &= np.isfinite(self.rows.values).all(axis=1)
        self.assortment = Assortment(space, self.rows.take(usable), self.run.rules.base)
