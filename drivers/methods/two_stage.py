"""Fellini's two stages: the most sharing within a loss allowance, then a fixed-platform solve."""

from collections.abc import Generator
from dataclasses import replace
from typing import Any

import numpy as np

from omfamily.drivers.methods.all_in_one import minimise_relaxed
from omfamily.drivers.methods.base import Method
from omfamily.drivers.methods.commonality_penalty import CommonalityPenalty
from omfamily.drivers.methods.continuation import alphas
from omfamily.drivers.parallel.worker import Job
from omfamily.drivers.search.clustering import read_platform
from omfamily.drivers.settings import Settings
from omfamily.drivers.sqp.fixed_platform import Solution
from omfamily.drivers.sqp.scaled_problem import Linearisation
from omfamily.drivers.sqp.starts import solve_platform
from omfamily.drivers.state.commonality_objective import CommonalityObjective
from omfamily.drivers.state.run_state import RunState
from omfamily.errors import StudyError
from omfamily.model.layout import Layout
from omfamily.results.front import clearly_less

LADDER = (0.01, 0.03, 0.1, 0.2, 0.35, 0.5, 0.75)  # of the loss that the most sharing adds
ADJUSTMENTS = 3  # of the price, at each α


class TwoStage(Method):
    reads_totals = reads_family_models = True

    def adapt(self, settings: Settings, layout: Layout) -> Settings:
        if not np.isfinite(settings.loss_allowance or 0):
            raise StudyError("loss_allowance must be a finite number")
        if layout.family.learning:
            raise StudyError("the two-stage method cannot weigh economies of scale; use another")
        return replace(settings, search=False)

    def find_platforms(self, run: RunState, start: Linearisation, alone: Solution) -> None:
        """Without a stated allowance, trace a front with a ladder of them."""
        floor = run.space.loss(alone.cost)
        allowances = [run.settings.loss_allowance]
        if allowances == [None]:
            ends = [*run.archive.front, *run.archive.failures.values()]
            span = max((end.loss for end in ends), default=floor) - floor
            allowances = [max(span, 1e-3) * rung for rung in LADDER]
        run.pool.drive([_within(run, alone, floor + (a or 0.0)) for a in allowances])


def _within(
    run: RunState, alone: Solution, allowed: float
) -> Generator[list[Job], list[Any], None]:
    space, settings = run.space, run.settings
    pairs, schedule = CommonalityObjective(space.layout, "pair-sum"), alphas(settings)
    top, room = run.rules.max_shared, max(space.cost_of(allowed) - alone.cost, 1e-12)
    term = CommonalityPenalty(
        pairs.relaxed("fellini"), settings.distance, top, 1.0, 10 * room / top**2
    )
    solution = alone
    for stage, alpha in enumerate(schedule):
        run.report("continuation", stage / len(schedule))
        for _ in range(ADJUSTMENTS):  # the price stands for the allowance's multiplier
            term = replace(term, alpha=float(alpha))
            solution = yield from minimise_relaxed(run, term, solution)
            used = max(solution.cost - alone.cost, 0.0) / room
            if 0.8 < used <= 1:
                break
            term = replace(term, price=term.price / float(np.clip(used / 0.9, 0.25, 4)))
    # Parts that are only nearly equal cost more once identical, so be stricter until it fits.
    for same in schedule[-1] * np.array([3, 1, 0.3, 0.1, 0.01, 0]):
        labels = read_platform(space, pairs, solution.point.z, 0, same)
        (found,) = yield [Job(solve_platform, (labels, solution.point))]
        (found,) = run.verified([found])
        if found and found.feasible and not clearly_less(allowed, space.loss(found.cost)):
            run.offer(found, "fixed-platform")
            return


TWO_STAGE = TwoStage()
