"""The two ends of every front: each product alone, and as much shared as the rules allow."""

from dataclasses import replace

import numpy as np

from omfamily.drivers.campaign import Campaign
from omfamily.drivers.fixed_platform import Solution, Solving, solve
from omfamily.drivers.platforms import read_platform
from omfamily.drivers.space import Linearisation, Space
from omfamily.drivers.unknowns import Unknowns
from omfamily.drivers.worker import Job

RESTARTS = 3
RESTART_SPREAD = 0.4
MET = 1e-4  # a deviation below this is no miss


def solve_platform(
    space: Space, labels: np.ndarray, point: Linearisation, tolerance: float = 1e-6
) -> Solving[Solution | None]:
    """Solve a platform from a point that need not obey it."""
    unknowns = Unknowns(space, point.products, labels)
    return (yield from solve(unknowns, point, tolerance=tolerance))


def solve_with_restarts(
    space: Space, labels: np.ndarray, point: Linearisation, seed: tuple[int, ...]
) -> Solving[Solution | None]:
    """Solve a platform, and while it misses a target try again from scattered designs."""
    unknowns, rng = Unknowns(space, point.products, labels), np.random.default_rng(seed)
    best = yield from solve(unknowns, point)
    for _ in range(RESTARTS):
        if best is not None and best.feasible and best.cost < MET**2 / 2:
            break
        z = unknowns.unify(point.z + RESTART_SPREAD * rng.standard_normal(space.width))
        scattered = yield point.products, z, unknowns.designs(z)
        found = None if scattered.failed() else (yield from solve(unknowns, scattered))
        if found is not None and found.beats(best):
            best = found
    return best


def solve_alone(campaign: Campaign, start: Linearisation) -> Solution:
    """Optimise each product for itself. No family can do better."""
    space, unshared = campaign.space, campaign.rules.unshared
    jobs = [
        Job(solve_with_restarts, (np.minimum(unshared[:, [i]], 0), start.take([i]), seed))
        for i in range(space.size)
        for seed in [(campaign.settings.seed, i)]
    ]
    found = campaign.pool.run(jobs, products=1)
    pieces = [start.take([i]) if own is None else own.point for i, own in enumerate(found)]
    point = Linearisation.join(pieces)
    unsolved = Solution.at(space, unshared, point)
    if None in found:
        return unsolved
    return replace(unsolved, multipliers=np.concatenate([own.multipliers for own in found]))


def solve_ends(campaign: Campaign, start: Linearisation, alone: Solution) -> None:
    """Put the least and the most sharing that the rules allow in the archive."""
    space, worth, z = campaign.space, campaign.worth, alone.point.z
    least, most = (read_platform(space, worth, z, goal) for goal in (0, np.inf))
    jobs = [Job(solve_with_restarts, (most, start, (campaign.settings.seed,)))]
    jobs.append(Job(solve_platform, (most, alone.point)))
    if not np.array_equal(least, alone.labels):
        jobs.append(Job(solve_platform, (least, alone.point)))
    for solution in campaign.pool.run(jobs):
        campaign.offer(solution, "fixed-platform")


def shortfalls(space: Space, alone: Solution) -> list[str]:
    """Describe each product that misses a target or a constraint although it shares nothing."""
    layout, point, notes = space.layout, alone.point, []
    misses = np.abs(space.misses(point.products, point.residuals))
    for i, (name, active) in enumerate(space.active(point).items()):
        own = point.take([i])
        if not space.feasible(own):
            broken = space.worst_violation(own)
            notes.append(
                f"product {name!r} has no feasible design even alone: constraint "
                f"{broken['constraint']!r} fails by {broken['violation']:.3g}"
            )
        elif misses[i].max() > MET:
            missed = ", ".join(layout.response_names[k] for k in np.flatnonzero(misses[i] > MET))
            notes.append(
                f"product {name!r} cannot meet its targets even alone ({missed}); active "
                f"constraints: {', '.join(active) or 'none, so the targets conflict'}"
            )
    return notes
