"""Every design that each product can have: a user's table, or the grid of its stock sizes."""

from collections.abc import Callable, Generator
from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np

from omfamily.drivers.parallel.pool import AHEAD
from omfamily.drivers.parallel.worker import Job
from omfamily.drivers.search.alone import adopt, find_best_alone, lacks_best_alone
from omfamily.drivers.search.rescaling import Bands, ProductsAlone
from omfamily.drivers.sqp.fixed_platform import Solution
from omfamily.drivers.sqp.scaled_problem import Linearisation, Space, ValuesRequest
from omfamily.drivers.state.run_state import RunState
from omfamily.groups.table import DesignTable
from omfamily.model.layout import Layout
from omfamily.model.objective import Objective

BATCH = 64  # rows of one job: few enough that a limit can end the table between them


@dataclass(frozen=True)
class Candidates:
    """Rows in the order of their products. If `is_cut`, a limit has left some out."""

    product: np.ndarray
    x: np.ndarray
    values: np.ndarray
    is_cut: bool = False

    def take(self, rows: np.ndarray) -> "Candidates":
        return Candidates(self.product[rows], self.x[rows], self.values[rows], self.is_cut)

    def costs(self, aim: Objective) -> np.ndarray:
        return aim.costs(self.product, aim.residuals(self.product, self.values)[0])

    def prices(self, layout: Layout) -> np.ndarray:
        """Return the unit costs, which decide between rows of one loss; zeros without any."""
        if "unit_cost" not in layout.study:
            return np.zeros(len(self.product))
        return self.values[:, layout.response_names.index(layout.study["unit_cost"])]

    def violations(self, space: Space) -> np.ndarray:
        """Return zero for a feasible row, and otherwise how far off it is."""
        flat = np.zeros((len(self.product), len(space.rows.sign) + 1, 0))
        held = space.rows.hold(self.product, self.values, flat)
        excess = space.rows.excess(self.product, self.values) / space.rows.size[self.product]
        misused = space.layout.stock.misuses(self.product, self.x)
        return np.where(misused, np.inf, np.where(held, 0.0, excess).sum(axis=1))

    def loads(self, space: Space) -> tuple[np.ndarray, np.ndarray]:
        """Return `Coupling.loads`, which has no columns if no total has a limit."""
        if space.coupling is None or not len(space.coupling.rows.sign):
            return np.zeros((len(self.product), 0)), np.zeros(0)
        features = space.layout.features.values(self.product, self.x, self.values)
        return space.coupling.loads(self.product, features)

    def best(self, *keys: np.ndarray) -> np.ndarray:
        """Return each product's row that is least by the first key, then by the next."""
        order = np.lexsort((*keys[::-1], self.product))
        return order[np.unique(self.product[order], return_index=True)[1]]

    def point(self, space: Space, rows: np.ndarray) -> Linearisation:
        x, values = self.x[rows], self.values[rows]
        flat = np.zeros((*values.shape, space.width))
        return space.linearise(space.everyone, space.coordinates.to_z(x), x, values, flat)


def _alike(layout: Layout) -> list[list[int]]:
    """Group the products whose grids of runs are one and the same."""
    groups: dict[bytes, list[int]] = {}
    for product, key in enumerate(layout.run_keys(np.arange(layout.size), layout.start)):
        groups.setdefault(key + layout.stock.table_of[product].tobytes(), []).append(product)
    return list(groups.values())


def _lists(layout: Layout, product: int) -> list[tuple[np.ndarray, np.ndarray]]:
    sizes = (layout.stock.sizes(product, group) for group in range(len(layout.stock.groups)))
    return [pair for pair in zip(layout.stock.groups, sizes, strict=True) if pair[1] is not None]  # type: ignore[misc]


def combinations(design: np.ndarray, lists: list[tuple[np.ndarray, np.ndarray]]) -> np.ndarray:
    """Return a design with every combination of values, which are listed by their columns."""
    shape = [len(values) for _, values in lists]
    x = np.tile(design, (prod(shape), 1))
    for (columns, values), index in zip(lists, np.indices(shape), strict=True):
        x[:, columns] = values[index.ravel()]
    return x


def grid_runs(layout: Layout) -> float:
    """Return the runs of the model that cover every choice; infinite if one is continuous."""
    if not (layout.stock and layout.stock.covers(layout.lower, layout.upper).all()):
        return np.inf
    return sum(prod(len(sizes) for _, sizes in _lists(layout, same[0])) for same in _alike(layout))


def tabulate(run: RunState, start: Linearisation) -> Candidates:
    """Return the rows at which the model works. The start is one, so each product has some."""
    layout = run.space.layout
    pieces: list[tuple[np.ndarray, ...]] = [(start.products, start.x, start.responses)]
    is_cut = False
    if isinstance(table := layout.family.model.group, DesignTable):
        x, values = table.rows(layout)
        within = ((x >= layout.lower[table.product]) & (x <= layout.upper[table.product])).all(
            axis=1
        )
        pieces.append((table.product[within], x[within], values[within]))
    else:
        batches = _batches(layout, run.settings.seed)
        jobs = (Job(values_at, (np.full(len(x), same[0]), x)) for same, x in batches)
        is_cut = True
        with run.until_halted():
            for done, values in enumerate(run.pool.stream(jobs, AHEAD, BATCH)):
                same, x = batches[done]
                works = np.isfinite(values).all(axis=1)
                pieces += [(np.full(works.sum(), own), x[works], values[works]) for own in same]
                run.report("alone", done / len(batches))
            is_cut = False
    product, x, values = map(np.concatenate, zip(*pieces, strict=True))
    return Candidates(product, x, values, is_cut).take(np.argsort(product, kind="stable"))


def _batches(layout: Layout, seed: int) -> list[tuple[list[int], np.ndarray]]:
    """Take turns, in one random order, so that a limit leaves products with sizes in common."""
    turns = []
    for same in _alike(layout):
        x = combinations(layout.start[same[0]], _lists(layout, same[0]))
        x = np.random.default_rng(seed).permutation(x)
        turns += [(at / len(x), same, x[at : at + BATCH]) for at in range(0, len(x), BATCH)]
    return [(same, x) for _, same, x in sorted(turns, key=lambda turn: turn[0])]


def values_at(space: Space, products: np.ndarray, x: np.ndarray) -> Generator[Any, Any, np.ndarray]:
    return (yield ValuesRequest(products, x))


class TabulatedAlone(ProductsAlone):
    """Finds each product's optimum by looking it up."""

    def __init__(self, run: RunState, start: Linearisation, candidates: Candidates) -> None:
        self.run, self.layout, self.coordinates = run, run.space.layout, run.space.coordinates
        self.candidates, self.x, self.values = candidates, start.x.copy(), start.responses.copy()
        self.slopes = np.zeros((*self.values.shape, run.space.width))
        self.feasible = np.zeros(len(self.x), dtype=bool)

    def meet(self, aim: Objective) -> None:
        self.minimise(lambda: aim)

    def minimise(
        self,
        aim: Callable[[], Objective],
        bands: Bands = None,
        restarts: int = 0,
        products: np.ndarray | None = None,
    ) -> None:
        space, rows = self.posed(aim(), bands)[0], self.candidates
        violations = rows.violations(space)
        best = rows.best(violations, rows.costs(space.objective), rows.prices(self.layout))
        self.x, self.values, self.feasible = rows.x[best], rows.values[best], violations[best] == 0


def alone_on(problem: TabulatedAlone, start: Linearisation) -> tuple[Solution, Linearisation]:
    """Return each product's best row, and the start in the run's space, which may be a new one."""
    run = problem.run
    if run.is_provisional:
        problem.layout = run.stated
    if lacks_best_alone(problem.layout):
        start = adopt(find_best_alone(problem))
    problem.meet(run.space.objective)
    point = Candidates(run.space.everyone, problem.x, problem.values).point(
        run.space, run.space.everyone
    )
    labels = run.rules.with_equal_parts_merged(run.rules.unshared, point.x)
    return Solution.at(run.space, labels, point), start
