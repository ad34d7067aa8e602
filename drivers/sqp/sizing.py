"""Solve a platform that may have stock sizes to choose.

The relaxed optimum gives a linear model, branch and bound on that proposes sizes, and a solve with
those sizes held judges them on the true model. The best so far gives the next linear model.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from omfamily.drivers.sqp.branching import Branching, judged
from omfamily.drivers.sqp.fixed_platform import DAMPING, RANKING, Solution, Solving, moved, solve
from omfamily.drivers.sqp.qp import LocalModel
from omfamily.drivers.sqp.scaled_problem import Linearisation, ValuesRequest
from omfamily.drivers.sqp.separation import cannot_differ, separated
from omfamily.drivers.sqp.stock_parts import StockPart
from omfamily.drivers.sqp.unknowns import Unknowns

# Proposals in a row that may fail to improve, and QPs for each, by whether the solve only ranks.
# A search ranks thousands of platforms, and a careful solve is made once for each reported one.
PATIENCE = {True: 2, False: 8}
NODES = {True: 30, False: 150}
MOST_PROPOSALS = 30  # a safeguard; the patience ends it
MOST_NAMES = 12  # tried in ranking for a part whose sizes have no order, since each costs a run


def solve_sized(
    unknowns: Unknowns, point: Linearisation, **options: Any
) -> Solving[Solution | None]:
    """As `solve`, but the result has listed sizes, and differs where `never_share` says so."""
    if not unknowns.parts:
        found = yield from solve(unknowns, point, **options)
    elif all(len(part.x) for part in unknowns.parts):
        sizing = _Sizing(unknowns, options.get("tolerance", 1e-6), options.get("give_up_above"))
        yield from sizing.run(point, options.get("curvature"))
        found = sizing.best
    else:
        return None
    return found and (yield from separated(unknowns, found, options.get("tolerance", 1e-6)))


class _Sizing:
    def __init__(self, unknowns: Unknowns, tolerance: float, give_up_above: float | None) -> None:
        self.unknowns, self.space, self.parts = unknowns, unknowns.space, unknowns.parts
        self.tolerance, self.ranks = tolerance, tolerance >= RANKING
        self.limit = np.inf if give_up_above is None else give_up_above
        self.best: Solution | None = None
        self.tried: set[tuple[int, ...]] = set()

    @property
    def cutoff(self) -> float:
        best = self.best
        return (
            self.limit if best is None or not best.feasible else best.cost - 1e-6 * abs(best.cost)
        )

    def run(self, point: Linearisation, curvature: np.ndarray | None) -> Solving[None]:
        unknowns, z = self.unknowns, self.unknowns.unify(point.z)
        held = unknowns.at_sizes(z)
        if np.array_equal(held.designs(z), point.x) and not cannot_differ(held):
            yield from self._judge(tuple(part.nearest(z) for part in self.parts), point, curvature)
        centre = yield from self._relaxed(z, point, curvature)
        named = [part for part in self.parts if part.named and len(part.x) > 1]
        if centre is None and named:
            centre = yield from self._relaxed(z, point, curvature, limited=False)
        for _ in range(2 * len(named) + 1):
            if centre is not None:
                yield from self._propose(centre)
            if not named or (centre := self.best or centre) is None:
                return
            if (flipped := (yield from self._renamed(centre, named))) is None:
                return
            centre = yield from self._relaxed(flipped.z, flipped, centre.curvature)

    def _relaxed(
        self,
        z: np.ndarray,
        point: Linearisation,
        curvature: np.ndarray | None,
        limited: bool = True,
    ) -> Solving[Solution | None]:
        """Solve with the continuous inputs free to lie between their sizes."""
        discrete = self.unknowns.discrete_parts
        is_bound = limited and np.isfinite(self.limit) and not discrete
        return (
            yield from solve(
                self.unknowns.at_sizes(z, discrete),
                point,
                curvature=curvature,
                tolerance=1e-2,
                iterations=12 if self.ranks else 60,
                give_up_above=self.limit if is_bound else None,
                rough=self.ranks,
            )
        )

    def _propose(self, centre: Solution) -> Solving[None]:
        root = {p: p.every[[p.nearest(centre.point.z)]] if p.named else p.every for p in self.parts}
        failures, model, is_curved = 0, None, True
        for _ in range(MOST_PROPOSALS):
            model = model or (yield from self._model(centre))
            cutoff = self.cutoff
            if not self.ranks:  # the model errs far from its centre, so look past the best
                cutoff += abs(cutoff - judged(model, self.unknowns.within(root))[0]) / 2
            branching = Branching(model, self.unknowns)
            leaves = list(
                branching.leaves(root, cutoff, self.tried, NODES[self.ranks] + 2 * len(root))
            )
            if not leaves:
                if self.ranks or not is_curved:
                    return
                # A secant curvature can hide far sizes, so a careful solve also looks without it.
                centre = replace(centre, curvature=0 * centre.curvature)
                model, is_curved = None, False
                continue
            found = yield from self._judge(
                leaves[-1][1], centre.point, centre.curvature, leaves[-1][2]
            )
            if found is not None and found is self.best:
                failures, centre, model, is_curved = 0, found, None, True
            elif (failures := failures + 1) >= PATIENCE[self.ranks]:
                return

    def _judge(
        self,
        choice: tuple[int, ...],
        point: Linearisation,
        curvature: np.ndarray | None,
        step: Any = None,
    ) -> Solving[Solution | None]:
        self.tried.add(choice)
        held = self.unknowns.at_choice(choice)
        if held.count:
            options = {"tolerance": self.tolerance, "iterations": 20 if self.ranks else 60}
            found = yield from solve(held, point, curvature=curvature, step=step, **options)  # type: ignore[arg-type]
        else:
            trial = yield from moved(held, point, held.clip(point.z))
            found = None if trial.failed() else Solution.at(self.space, held.labels, trial)
            if found is not None and curvature is not None:
                found = replace(found, curvature=curvature)
        if found is not None and found.beats(self.best):
            self.best = found
        return found

    def _model(self, centre: Solution) -> Solving[LocalModel]:
        point = yield from _with_secants(self.unknowns, centre.point)
        return LocalModel(
            self.space, point, centre.curvature + 0.01 * DAMPING * np.eye(self.space.width)
        )

    def _renamed(self, centre: Solution, named: list[StockPart]) -> Solving[Linearisation | None]:
        """Return the model at the most promising change of one unordered choice, if any."""
        now = {part: part.every[[part.nearest(centre.point.z)]] for part in named}
        best, least = None, self.cutoff
        if self.best is None or not self.best.feasible:
            least = np.inf
        seen = {
            tuple(k for p, k in zip(self.parts, c, strict=True) if p in now) for c in self.tried
        }
        for part in named:
            for size in np.roll(part.every, -now[part][0])[
                1 : MOST_NAMES + 1 if self.ranks else None
            ]:
                sizes = {**now, part: part.every[[size]]}
                if tuple(int(chosen[0]) for chosen in sizes.values()) in seen:
                    continue
                held = self.unknowns.within(sizes)
                trial = yield from moved(held, centre.point, held.clip(centre.point.z))
                if not trial.failed():
                    model = yield from self._model(replace(centre, point=trial))
                    if (cost := judged(model, held)[0]) < least:
                        best, least = trial, cost
        return best


def _with_secants(unknowns: Unknowns, point: Linearisation) -> Solving[Linearisation]:
    """Give whole-number inputs, which have no slopes, those between the neighbouring sizes."""
    space, width = unknowns.space, unknowns.space.width
    probes = [
        (*divmod(int(cell), width), part.x[size, 0], part.z[size, 0])
        for part in unknowns.parts
        if part.discrete and not part.named and len(part.x) > 1
        for cell in part.cells[:, 0]
        for size in np.clip(part.nearest(point.z) + np.array([-1, 1]), 0, len(part.x) - 1)
    ]
    if not probes:
        return point
    rows, columns, sizes, z = map(np.array, zip(*probes, strict=True))
    x, products = point.x[rows], point.products[rows]
    x[np.arange(len(rows)), columns] = sizes
    values = yield ValuesRequest(products, x)
    failed = ~np.isfinite(values).all(axis=1)
    values[failed], z[failed] = point.responses[rows[failed]], point.z[rows, columns][failed]
    flat = space.linearise(products, point.z[rows], x, values, np.zeros((*values.shape, width)))
    run = np.where(z[1::2] != z[::2], z[1::2] - z[::2], np.inf)[:, None]
    point = point.take(slice(None))
    for slopes, table in (
        (point.residual_slopes, flat.residuals),
        (point.row_slopes, flat.rows),
        (point.feature_slopes, flat.features),
    ):
        slopes[rows[::2], :, columns[::2]] = (table[1::2] - table[::2]) / run
    return point
