"""The continuation without decomposition: Eq. 10 for the whole family at once."""

from collections.abc import Generator, Iterator
from dataclasses import replace
from typing import Any

from omfamily.drivers.methods.commonality_penalty import CommonalityPenalty
from omfamily.drivers.methods.continuation import Continuation, Planning, record_relaxed
from omfamily.drivers.parallel.worker import Job
from omfamily.drivers.settings import Settings
from omfamily.drivers.sqp.fixed_platform import Solution, Solving, solve
from omfamily.drivers.sqp.scaled_problem import Linearisation, Space
from omfamily.drivers.sqp.unknowns import Unknowns
from omfamily.drivers.state.run_state import RunState
from omfamily.model.layout import Layout

ITERATIONS = 12  # for each α


class AllInOne(Continuation):
    def relax(
        self, run: RunState, alone: Solution, terms: Iterator[CommonalityPenalty]
    ) -> Planning:
        solution = alone
        for term in terms:
            solution = yield from minimise_relaxed(run, term, solution)
        return solution.point


class KhireMessac(AllInOne):
    """A baseline: each component is shared by all products or by none."""

    reads_markets = False

    def adapt(self, settings: Settings, layout: Layout) -> Settings:
        return replace(super().adapt(settings, layout), metric="all-or-none", search=False)


def minimise_relaxed(
    run: RunState, term: CommonalityPenalty, start: Solution
) -> Generator[list[Job], list[Any], Solution]:
    """Eq. 10 at one α, with every accepted step recorded."""
    ((solution, path),) = yield [Job(_solve_relaxed, (term, start))]
    for point in path:
        record_relaxed(run, term, point, {})
    return solution or start


def _solve_relaxed(
    space: Space, term: CommonalityPenalty, start: Solution
) -> Solving[tuple[Solution | None, list[Linearisation]]]:
    path: list[Linearisation] = []
    solution = yield from solve(
        Unknowns(space, space.everyone),
        start.point,
        curvature=start.curvature,
        extra=lambda point: term.quadratic(space, point.z),
        tolerance=1e-3,
        iterations=ITERATIONS,
        rough=True,
        observe=path.append,
    )
    return solution, path or [start.point]


ALL_IN_ONE = AllInOne()
KHIRE_MESSAC = KhireMessac()
