"""A table of designs that is mostly predicted, and grows truer where it is used."""

import time
from collections.abc import Callable

import numpy as np

from omfamily.drivers.parallel.lockstep import Halt
from omfamily.drivers.parallel.worker import Job
from omfamily.drivers.search.rescaling import Bands
from omfamily.drivers.sqp.scaled_problem import Linearisation, Space
from omfamily.drivers.state.run_state import RunState
from omfamily.drivers.tabular.candidates import Candidates, TabulatedAlone, values_at
from omfamily.drivers.tabular.forecast import Forecast
from omfamily.drivers.tabular.shortlists import grids
from omfamily.model.objective import Objective
from omfamily.model.stock import is_among

ROWS = 120_000  # predicted at once, for all products together, in about a second
LEAST_ROWS = 500  # for one, or a large family would have too few sizes in common
DOUBT = 0.02  # a predicted violation below this may be the prediction's error
# Runs of each product at random, to find where the forecast errs: at first so many for each
# variable, which fits a curve along it, and then so many in each round.
SCOUTS = 3
MOST_LOOKS = 60  # a safeguard; the quiet looks below end it
QUIET_LOOKS = 3  # in a row without a better design alone; each one's scouts may upset the last
RUNNERS_UP = 3  # rows of each product that a look runs, since the best predicted often fails


class PredictedTable:
    """Keeps a forecast for each product."""

    def __init__(self, run: RunState) -> None:
        self.run = run
        self.rng = np.random.default_rng([run.settings.seed, 1])
        self.forecasts = [Forecast(run.space) for _ in range(run.space.size)]
        self._scouts = SCOUTS * (run.space.width + 1)

    def rows(self, points: list[Linearisation]) -> tuple[Candidates, np.ndarray]:
        """Return the runs so far and a grid around these points, and which rows are true."""
        space, designs = self.run.space, np.array([point.x for point in points])
        responses = np.array([point.responses for point in points])
        for product, forecast in enumerate(self.forecasts):
            forecast.learn(designs[:, product], responses[:, product])
        found = grids(space, designs, max(ROWS // space.size, LEAST_ROWS), self.rng)
        scouts, self._scouts = self._scouts, SCOUTS
        self._run([x[self.rng.permutation(len(x))[:scouts]] for x in found])
        pieces = []
        for product, (x, forecast) in enumerate(zip(found, self.forecasts, strict=True)):
            if time.time() > self.run.pool.deadline:
                raise Halt("time limit")
            ran, true = forecast.runs()
            x = np.concatenate([ran, x[~is_among(x, ran)]])
            values = np.concatenate([true, forecast(x[len(ran) :])])
            works = np.flatnonzero(np.isfinite(values).all(axis=1))
            pieces.append((np.full(len(works), product), x[works], values[works], works < len(ran)))
        owners, x, values, is_true = map(np.concatenate, zip(*pieces, strict=True))
        return Candidates(owners, x, values), is_true

    @staticmethod
    def violations(space: Space, rows: Candidates, is_true: np.ndarray) -> np.ndarray:
        return np.maximum(rows.violations(space) - DOUBT * ~is_true, 0.0)

    def verify(self, rows: Candidates) -> bool:
        """Run the model at those of these rows that are new. Say whether any was."""
        return self._run([rows.x[rows.product == i] for i in range(len(self.forecasts))])

    def true_point(self, x: np.ndarray) -> Linearisation:
        """Return the model at a design table that was verified."""
        space = self.run.space
        values = [own.known[row.tobytes()][1] for own, row in zip(self.forecasts, x, strict=True)]
        return Candidates(space.everyone, x, np.array(values)).point(space, space.everyone)

    def _run(self, designs: list[np.ndarray]) -> bool:
        new = [(i, x[~self.forecasts[i].is_known(x)]) for i, x in enumerate(designs)]
        new = [(product, x) for product, x in new if len(x)]
        jobs = [Job(values_at, (np.full(len(x), product), x)) for product, x in new]
        for (product, x), values in zip(new, self.run.pool.run(jobs, 8), strict=True):
            self.forecasts[product].learn(x, values)
        return bool(new)


class PredictedAlone(TabulatedAlone):
    """Runs each product's most promising rows until the best are ones that have run."""

    def __init__(self, run: RunState, start: Linearisation, table: PredictedTable) -> None:
        super().__init__(run, start, Candidates(start.products, start.x, start.responses))
        self.table = table

    def minimise(
        self,
        aim: Callable[[], Objective],
        bands: Bands = None,
        restarts: int = 0,
        products: np.ndarray | None = None,
    ) -> None:
        quiet = 0
        with self.run.until_halted():
            for _ in range(MOST_LOOKS):
                space, point = self.posed(aim(), bands)
                rows, is_true = self.table.rows([point])
                self.candidates = rows.take(is_true)
                super().minimise(aim, bands)
                keys = self.table.violations(space, rows, is_true), rows.costs(space.objective)
                order = np.lexsort((*keys[::-1], rows.product))
                rank = np.arange(len(order)) - np.searchsorted(rows.product, rows.product)
                quiet = quiet + 1 if is_true[order[rank == 0]].all() else 0
                if quiet >= QUIET_LOOKS:
                    return
                self.table.verify(rows.take(order[rank < RUNNERS_UP]))
