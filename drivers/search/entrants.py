"""Designs at which a product may enter a line: feasible samples from all over its bounds."""

from dataclasses import replace

import numpy as np

from omfamily.drivers.parallel.worker import Job
from omfamily.drivers.search.end_points import unshared
from omfamily.drivers.search.line_moves import Line, LineMoves
from omfamily.drivers.sqp.fixed_platform import Solution, Solving
from omfamily.drivers.sqp.scaled_problem import Linearisation, Space
from omfamily.drivers.sqp.starts import latin_hypercube, solve_if_promising
from omfamily.drivers.state.run_state import RunState

SAMPLES = 24  # of each kind of candidate: a few near each of several segments' tastes
BEST = 2  # of those are solved for one line; further ones mostly end at the same design


class Entrants:
    def __init__(self, run: RunState, moves: LineMoves, rng: np.random.Generator) -> None:
        assert run.space.coupling is not None
        self.space, self.moves, self.rng = run.space, moves, rng
        self._system = run.space.coupling.system
        self._samples = {
            first: self._sample(run, first) for first in np.unique(moves.twin).tolist()
        }

    def _sample(self, run: RunState, product: int) -> list[Linearisation]:
        start, seed = self.moves.resting.take([product]), self.rng.integers(2**32, size=1).tolist()
        task = unshared(self.space, start.products), start.products
        far = [start.z, *latin_hypercube(self.space, start, SAMPLES, seed)]
        found = run.pool.run([Job(_feasible_near, (*task, z)) for z in far], 1)
        return [own.point for own in found if own and own.feasible] or [start]

    def _designs(self, line: Line) -> list[Linearisation]:
        """Return the samples of the products that could be added to a line, in random order."""
        designs = [
            replace(own, products=np.array([product]))
            for product in self.moves.candidates(line)
            for own in self._samples[self.moves.twin[product]]
        ]
        return [designs[k] for k in self.rng.permutation(len(designs))]

    def random_line(self, count: int) -> Line:
        """Return so many products, or all that must be offered, with random designs and sharing."""
        moves, space, rules = self.moves, self.space, self.space.rules
        flat = np.zeros((space.size, space.width, space.width))
        line = Line(-np.ones_like(rules.unshared), moves.resting, flat)
        for _ in range(max(count, int(np.count_nonzero(~moves.optional)), 1)):
            for design in self._designs(line)[:1]:
                shared = (self.rng.random(len(rules.counted)) < 0.5) | rules.has_limits
                line = moves.adding(line, design, shared)
        return line

    def best_for(self, line: Line) -> list[Linearisation]:
        """Return the samples that would add most to a line as it is, and one more, in any order."""
        designs = self._designs(line)[: 2 * SAMPLES]  # of many unlike candidates, each time some
        none = np.zeros(len(self.space.rules.counted), dtype=bool)
        lines = (self.moves.adding(line, own, none) for own in designs)
        ranked = np.argsort([self._system(own.point.features, own.labels)[0] for own in lines])
        chosen = np.unique([*ranked[:BEST], *range(len(designs))[:1]])
        return [designs[k] for k in self.rng.permutation(chosen.astype(int))]


def _feasible_near(
    space: Space, labels: np.ndarray, products: np.ndarray, z: np.ndarray
) -> Solving[Solution | None]:
    return (yield from solve_if_promising(space.uncoupled(), labels, products, z, np.inf, 0))
