"""Fellini's two stages: the most sharing within a loss allowance, then a fixed-platform solve."""

from collections.abc import Generator
from dataclasses import replace
from typing import Any

import numpy as np

from omfamily.drivers.anchors import solve_platform
from omfamily.drivers.campaign import Campaign
from omfamily.drivers.continuation import alphas, minimise_relaxed
from omfamily.drivers.fixed_platform import Solution
from omfamily.drivers.platforms import read_platform
from omfamily.drivers.shortfall import Shortfall
from omfamily.drivers.worker import Job
from omfamily.drivers.worth import Worth
from omfamily.front import clearly_less

LADDER = (0.01, 0.03, 0.1, 0.2, 0.35, 0.5, 0.75)  # of the loss that the most sharing adds
ADJUSTMENTS = 3  # of the price, at each α


def run_two_stage(campaign: Campaign, alone: Solution) -> None:
    """Without a stated allowance, trace a front with a ladder of them."""
    floor = campaign.space.loss(alone.cost)
    allowances = [campaign.settings.loss_allowance]
    if allowances == [None]:
        ends = [*campaign.archive.front, *campaign.archive.failures.values()]
        span = max((end.loss for end in ends), default=floor) - floor
        allowances = [max(span, 1e-3) * rung for rung in LADDER]
    campaign.pool.drive([_within(campaign, alone, floor + (a or 0.0)) for a in allowances])


def _within(
    campaign: Campaign, alone: Solution, allowed: float
) -> Generator[list[Job], list[Any], None]:
    space, settings = campaign.space, campaign.settings
    pairs, schedule = Worth(space.layout, "pair-sum"), alphas(settings)
    top, room = campaign.rules.max_shared, max(space.cost_of(allowed) - alone.cost, 1e-12)
    term = Shortfall(pairs.relaxed("fellini"), settings.distance, top, 1.0, 10 * room / top**2)
    solution = alone
    for stage, alpha in enumerate(schedule):
        campaign.report("continuation", stage / len(schedule))
        for _ in range(ADJUSTMENTS):  # the price stands for the allowance's multiplier
            term = replace(term, alpha=float(alpha))
            solution = yield from minimise_relaxed(campaign, term, solution)
            used = max(solution.cost - alone.cost, 0.0) / room
            if 0.8 < used <= 1:
                break
            term = replace(term, price=term.price / float(np.clip(used / 0.9, 0.25, 4)))
    # Parts that are only nearly equal cost more once identical, so be stricter until it fits.
    for same in schedule[-1] * np.array([3, 1, 0.3, 0.1, 0.01, 0]):
        labels = read_platform(space, pairs, solution.point.z, 0, same)
        (found,) = yield [Job(solve_platform, (labels, solution.point))]
        if found and found.feasible and not clearly_less(allowed, space.loss(found.cost)):
            campaign.offer(found, "fixed-platform")
            return
