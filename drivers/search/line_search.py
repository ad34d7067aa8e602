"""Find the most profitable line for each number of distinct parts, by Pareto local search.

Profit is neither convex nor a sum over products, so no linearisation can rank distant lines and no
line bounds another. Each neighbour is solved, and is given up as soon as it shows no promise.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from omfamily.drivers.parallel.pool import AHEAD
from omfamily.drivers.parallel.worker import Job
from omfamily.drivers.search.end_points import unshared
from omfamily.drivers.search.line_moves import Line, LineMoves
from omfamily.drivers.sqp.fixed_platform import RANKING, Solution, Solving
from omfamily.drivers.sqp.scaled_problem import Linearisation, Space
from omfamily.drivers.sqp.sizing import solve_sized
from omfamily.drivers.sqp.starts import latin_hypercube, solve_if_promising
from omfamily.drivers.sqp.unknowns import Unknowns
from omfamily.drivers.state.run_state import RunState
from omfamily.results.front import clearly_less

SAMPLES = (
    24  # designs of each kind of candidate, spread over its bounds, for new products to start at
)
ENTRANTS = 2  # of those, the most profitable additions to a line that are solved
PATIENCE = 3  # searches from new lines that find nothing better, at an effort of one
TOLERANCE = 1e-5  # lines differ by a thousandth of their profit

Niche = tuple[str, int]


class LineSearch:
    """Improves the run's archive. `origin` keeps a resumed run from repeating its draws."""

    def __init__(self, run: RunState, origin: int) -> None:
        self.run, self.space, self.rules = run, run.space, run.rules
        self.rng = np.random.default_rng([run.settings.seed, origin])
        space, x = run.space, run.space.layout.start
        with run.evaluator() as evaluator:
            z = space.coordinates.to_z(x)
            resting = space.linearise(space.everyone, z, x.copy(), *evaluator.of_family(x))
        assert space.coupling is not None
        self.moves, self.system = LineMoves(space, resting), space.coupling.system
        self.samples: dict[int, list[Linearisation]] = {}  # by the first of products that are alike
        self.best: dict[Niche, Solution] = {}  # of the search under way
        self._explored: list[tuple[list[Niche], float]] = []  # in any search, each with its loss

    def search(self) -> None:
        run, fruitless, patience = self.run, 0, PATIENCE * self.run.settings.effort
        self._sample()
        for entry in run.archive.entries():  # a resumed run goes on from these
            self._keep(entry.solution)
        while fruitless < patience:
            before = run.archive.envelope
            self._try([self._random_line()])
            self._explore(fruitless / patience)
            self.best = {}
            gains = (clearly_less(e.loss, before.best(e.commonality)) for e in run.archive.front)
            fruitless = 0 if any(gains) else fruitless + 1

    def _sample(self) -> None:
        space, resting = self.space, self.moves.resting
        for first in np.unique(self.moves.twin).tolist():
            own, seed = resting.take([first]), self.rng.integers(2**32, size=1).tolist()
            task = unshared(space, own.products), own.products
            far = [own.z, *latin_hypercube(space, own, SAMPLES, seed)]
            found = self.run.pool.run([Job(_feasible_near, (*task, z)) for z in far], 1)
            self.samples[first] = [own.point for own in found if own and own.feasible]

    def _designs(self, product: int) -> list[Linearisation]:
        samples = self.samples[self.moves.twin[product]]
        return [replace(own, products=np.array([product])) for own in samples]

    def _random_line(self) -> Line:
        """Return about as many products as the best line has, with random designs and sharing."""
        moves, rng, space, front = self.moves, self.rng, self.space, self.run.archive.front
        flat = np.zeros((space.size, space.width, space.width))
        line = Line(-np.ones_like(self.rules.unshared), moves.resting, flat)
        count = self.rules.offered(front[0].labels).sum() + rng.integers(-1, 2) if self._explored and front else 1
        able = [i for i in rng.permutation(space.size).tolist() if self._designs(i)]
        required = np.flatnonzero(~moves.optional).tolist()
        for product in list(dict.fromkeys([*required, *able]))[: max(count, len(required), 1)]:
            designs = self._designs(product) or [moves.resting.take([product])]
            shared = (rng.random(len(self.rules.counted)) < 0.5) | self.rules.has_limits
            line = moves.adding(line, designs[rng.integers(len(designs))], shared)
        return line

    def _explore(self, fraction: float) -> None:
        """Try the neighbours of each niche's best line, the most profitable first."""
        while waiting := [own for own in self._promising() if not self._was_explored(own)]:
            self.run.report("search", fraction)
            parent = min(waiting, key=lambda own: own.cost)
            self._explored.append((self._niches(parent.labels), self.space.loss(parent.cost)))
            self._try(self._neighbours(Line.of(parent)))

    def _promising(self) -> Iterator[Solution]:
        """A line that is larger than the best by more than one product is no stepping stone."""
        lines = sorted(self.best.values(), key=lambda own: own.cost)
        sizes = [np.array([count for _, count in self._niches(own.labels)]) for own in lines]
        one_product = np.array([self.rules.counted.sum() * self.rules.slots.copies, 1])
        return (own for own, size in zip(lines, sizes, strict=True) if (size <= sizes[0] + one_product).all())

    def _was_explored(self, line: Solution) -> bool:
        """Lines of one size and one profit are the same line, under other names or by another way."""
        niches, loss = self._niches(line.labels), self.space.loss(line.cost)
        return any(own == niches and not (clearly_less(loss, other) or clearly_less(other, loss)) for own, other in self._explored)

    def _neighbours(self, line: Line) -> Iterator[Line]:
        seen = {self.moves.mark(line)}
        for other in self._moved(line):
            if (mark := self.moves.mark(other)) not in seen:
                seen.add(mark)
                yield other

    def _moved(self, line: Line) -> Iterator[Line]:
        moves = self.moves
        yield from moves.regroupings(line)
        yield from moves.drops(line)
        for design in self._entrants(line):
            yield from moves.additions(line, design)
        for product in np.flatnonzero(self.rules.offered(line.labels)).tolist():
            rest = moves.without(line, product)
            for design in self._entrants(rest, None if moves.optional[product] else product)[-1:]:
                yield from moves.additions(rest, design)

    def _entrants(self, line: Line, product: int | None = None) -> list[Linearisation]:
        """Return the samples that would add most to a line as it is, and one at random."""
        products = self.moves.candidates(line) if product is None else [product]
        designs = [own for i in products for own in self._designs(i)]
        if not designs:
            return []
        none = np.zeros(len(self.rules.counted), dtype=bool)
        lines = (self.moves.adding(line, own, none) for own in designs)
        losses = [self.system(own.point.features, own.labels)[0] for own in lines]
        chosen = [*np.argsort(losses)[:ENTRANTS], self.rng.integers(len(designs))]
        return [designs[k] for k in self.rng.permutation(np.unique(chosen))]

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
        allowed = (own for own in lines if rules.offered(own.labels).any() and rules.allows(own.labels))
        jobs = (Job(_solve, (line, self._bar(line.labels))) for line in allowed)
        for found in map(run.lawful, run.pool.stream(jobs, AHEAD)):
            run.offer(found, "search")
            if found and found.feasible:
                self._keep(found)

    def _keep(self, found: Solution) -> None:
        loss = self.space.loss
        for niche in self._niches(found.labels):
            if niche not in self.best or clearly_less(
                loss(found.cost), loss(self.best[niche].cost)
            ):
                self.best[niche] = found


def _feasible_near(
    space: Space, labels: np.ndarray, products: np.ndarray, z: np.ndarray
) -> Solving[Solution | None]:
    return (yield from solve_if_promising(space.uncoupled(), labels, products, z, np.inf, 0))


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
