"""Find the most profitable line for each number of distinct parts, by Pareto local search.

Profit is neither convex nor a sum over products, so no linearisation can rank distant lines and no
line bounds another. Each neighbour is solved, and is given up as soon as it shows no promise.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np

from omfamily.drivers.parallel.pool import AHEAD
from omfamily.drivers.parallel.worker import Job
from omfamily.drivers.search.entrants import Entrants
from omfamily.drivers.search.line_moves import Line, LineMoves
from omfamily.drivers.sqp.fixed_platform import RANKING, Solution, Solving
from omfamily.drivers.sqp.scaled_problem import Space
from omfamily.drivers.sqp.sizing import solve_sized
from omfamily.drivers.sqp.unknowns import Unknowns
from omfamily.drivers.state.run_state import RunState
from omfamily.results.front import clearly_less

PATIENCE = 3  # searches from new lines that find nothing better, at an effort of one
TRIES = 10  # at a random line that the rules and the limits allow
TOLERANCE = 1e-5  # lines differ by a thousandth of their profit

Niche = tuple[str, int]  # the lines with so many parts, or with so many products


class LineSearch:
    """Improves the run's archive. `origin` keeps a resumed run from repeating its draws."""

    def __init__(self, run: RunState, origin: int) -> None:
        self.run, self.space, self.rules = run, run.space, run.rules
        self.rng = np.random.default_rng([run.settings.seed, origin])
        space, x = run.space, run.space.layout.start
        with run.evaluator() as evaluator:
            z = space.coordinates.to_z(x)
            resting = space.linearise(space.everyone, z, x.copy(), *evaluator.of_family(x))
        self.moves = LineMoves(space, resting)
        self.best: dict[Niche, Solution] = {}  # of the search under way
        self._explored: list[tuple[list[Niche], float]] = []  # in any search, each with its loss

    def search(self) -> None:
        run, fruitless, patience = self.run, 0, PATIENCE * self.run.settings.effort
        entrants = Entrants(run, self.moves, self.rng)
        for entry in run.archive.entries():  # a resumed run goes on from these
            self._keep(entry.solution)
        while fruitless < patience:
            before = run.archive.envelope
            self._begin(entrants)
            self._explore(partial(self._moved, entrants), fruitless / patience)
            self.best = {}
            gains = (clearly_less(e.loss, before.best(e.commonality)) for e in run.archive.front)
            fruitless = 0 if any(gains) else fruitless + 1

    def eliminate(self) -> None:
        """Without a search, only drop products from the lines found, one after another."""
        for entry in self.run.archive.entries():
            self._keep(entry.solution)
        self._explore(self.moves.drops, 0.0)

    def _begin(self, entrants: Entrants) -> None:
        """Solve a random line: at first the smallest, and then about as large as the best."""
        front, count = self.run.archive.front, 1
        for _ in range(TRIES):
            if self._explored and front:
                count = int(self.rules.offered(front[0].labels).sum() + self.rng.integers(-1, 2))
            self._try([entrants.random_line(count)])
            if self.best:
                return

    def _explore(self, move: Callable[[Line], Iterable[Line]], fraction: float) -> None:
        """Try the neighbours of each niche's best line, the most profitable first."""
        while waiting := [own for own in self._promising() if not self._was_explored(own)]:
            self.run.report("search", fraction)
            parent = min(waiting, key=lambda own: own.cost)
            self._explored.append((self._niches(parent.labels), self.space.loss(parent.cost)))
            self._try(self._distinct(Line.of(parent), move))

    def _promising(self) -> Iterator[Solution]:
        """A line that is larger than the best by more than one product is no stepping stone."""
        lines = sorted(self.best.values(), key=lambda own: own.cost)
        sizes = [np.array([count for _, count in self._niches(own.labels)]) for own in lines]
        one_product = np.array([self.rules.counted.sum() * self.rules.slots.copies, 1])
        return (
            own
            for own, size in zip(lines, sizes, strict=True)
            if (size <= sizes[0] + one_product).all()
        )

    def _was_explored(self, line: Solution) -> bool:
        """Lines of one size and one profit are one line, under other names or met again."""
        niches, loss = self._niches(line.labels), self.space.loss(line.cost)
        return any(
            own == niches and not (clearly_less(loss, other) or clearly_less(other, loss))
            for own, other in self._explored
        )

    def _distinct(self, line: Line, move: Callable[[Line], Iterable[Line]]) -> Iterator[Line]:
        seen = {self.moves.mark(line)}
        for other in move(line):
            if (mark := self.moves.mark(other)) not in seen:
                seen.add(mark)
                yield other

    def _moved(self, entrants: Entrants, line: Line) -> Iterator[Line]:
        moves = self.moves
        yield from moves.regroupings(line)
        yield from moves.drops(line)
        for design in entrants.best_for(line):
            yield from moves.additions(line, design)
        for product in np.flatnonzero(self.rules.offered(line.labels)).tolist():
            rest = moves.without(line, product)
            for design in entrants.best_for(rest)[-1:]:
                yield from moves.additions(rest, design)

    def _niches(self, labels: np.ndarray) -> list[Niche]:
        parts = (labels == np.arange(labels.shape[1])).sum(axis=1) @ self.rules.counted
        return [("parts", int(parts)), ("products", int(self.rules.offered(labels).sum()))]

    def _bar(self, labels: np.ndarray) -> float:
        """Return the cost that a line must beat to be the best of one of its niches."""
        return max(
            self.best[own].cost if own in self.best else np.inf for own in self._niches(labels)
        )

    def _try(self, lines: Iterable[Line]) -> None:
        run, rules = self.run, self.rules
        allowed = (line for line in lines if rules.allows(line.labels))
        jobs = (Job(_solve, (line, self._bar(line.labels))) for line in allowed)
        for found in map(run.lawful, run.pool.stream(jobs, AHEAD)):
            run.offer(found, "search")
            if found and found.feasible:
                self._keep(found)

    def _keep(self, found: Solution) -> None:
        loss = self.space.loss
        for niche in self._niches(found.labels):
            known = self.best.get(niche)
            if known is None or clearly_less(loss(found.cost), loss(known.cost)):
                self.best[niche] = found


def _solve(space: Space, line: Line, bar: float) -> Solving[Solution | None]:
    """Choose any stock sizes roughly at first, and with care only for a line that may be kept."""
    unknowns = Unknowns(space, space.everyone, line.labels)
    options: Any = {"curvature": line.curvature, "give_up_above": bar if bar < np.inf else None}
    if not unknowns.parts:
        return (yield from solve_sized(unknowns, line.point, tolerance=TOLERANCE, **options))
    rough = yield from solve_sized(unknowns, line.point, tolerance=RANKING, **options)
    if (
        rough is None
        or not rough.feasible
        or not clearly_less(space.loss(rough.cost), space.loss(bar))
    ):
        return rough
    found = yield from solve_sized(
        unknowns, rough.point, curvature=rough.curvature, tolerance=TOLERANCE
    )
    return found if found and not rough.beats(found) else rough
