"""The two ends of every front: each product alone, and as much shared as the rules allow."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from omfamily.drivers.parallel.worker import Job
from omfamily.drivers.search.clustering import read_platform
from omfamily.drivers.sqp.fixed_platform import RANKING, Solution
from omfamily.drivers.sqp.scaled_problem import Linearisation, Space
from omfamily.drivers.sqp.starts import (
    latin_hypercube,
    solve_if_promising,
    solve_platform,
    solve_scattered,
)
from omfamily.drivers.state.run_state import RunState
from omfamily.errors import ModelError
from omfamily.spec.market_checks import market_warnings
from omfamily.spec.rules import canonical

FAR_STARTS = 4  # for each near one: most cost a few runs, and are then given up
FAR_STEPS = 3  # before one is judged; a frugal run judges it by its first linearisation
SHORTFALLS_NAMED = 10  # more warnings would fill the screen
MET = 1e-4  # a deviation below this is no miss
MET_IN_STOCK = 0.05  # stock sizes seldom hit a target exactly


def solve_thoroughly(
    run: RunState, tasks: list[tuple[np.ndarray, Linearisation]], restarts: int
) -> list[Solution | None]:
    """Solve each platform from its point, whatever the limits. Restart those that miss a target."""
    pool, products = run.pool, len(tasks[0][1].products)
    with pool.unlimited():
        best = pool.run([Job(solve_platform, task) for task in tasks], products)
    aim = pool.space.objective
    least = -np.inf if aim.is_linear else MET if aim.is_proportional else MET**2 / 2
    met = [own is not None and own.feasible and own.cost < least for own in best]
    again = [
        (k, job)
        for k, task in enumerate(tasks)
        if not met[k]
        for job in _restarts(run, *task, best[k], restarts, k)
    ]
    # These designs are ours, and the model may refuse them with any error.
    with run.until_halted(), suppress(ModelError):
        jobs = (job for _, job in again)
        for (k, _), found in zip(again, pool.stream(jobs, len(again), products), strict=True):
            if found is not None and found.beats(best[k]):
                best[k] = found
    with pool.unlimited():
        return run.verified(best)


def _restarts(
    run: RunState,
    labels: np.ndarray,
    point: Linearisation,
    best: Solution | None,
    count: int,
    key: int,
) -> list[Job]:
    """Return so many solves from near the start, and more from all over the bounds."""
    seed, bar = run.settings.seed, np.inf
    if best and best.feasible:  # a little below, so as to give up those that lead to the same
        bar = best.cost - 10 * RANKING * abs(best.cost)
    far = latin_hypercube(run.pool.space, point, FAR_STARTS * count, (seed, key))
    steps = 0 if run.settings.frugal else FAR_STEPS
    return [Job(solve_scattered, (labels, point, (seed, key, n))) for n in range(count)] + [
        Job(solve_if_promising, (labels, point.products, z, bar, steps)) for z in far
    ]


def unshared(space: Space, products: np.ndarray) -> np.ndarray:
    """Return the platform of just these products, in which they share nothing."""
    return canonical(space.rules.unshared[:, space.rules.slots.among(products)])


def solve_each(run: RunState, start: Linearisation, restarts: int) -> list[Solution]:
    """Optimise each of the point's products for itself, in the pool's space."""
    space, points = run.pool.space, (start.take([k]) for k in range(len(start.products)))
    tasks = [(unshared(space, own.products), own) for own in points]
    stays = (Solution.at(space, *task) for task in tasks)
    return [
        own if own is not None and not stay.beats(own) else stay
        for stay, own in zip(stays, solve_thoroughly(run, tasks, restarts), strict=True)
    ]


def joined(space: Space, each: list[Solution]) -> Solution:
    """Return the products' own solutions as one, which shares only what came out equal."""
    whole = Solution.at(space, space.rules.unshared, Linearisation.join([s.point for s in each]))
    whole = whole.with_equal_parts_merged(space)
    return replace(whole, multipliers=np.concatenate([own.multipliers for own in each]))


def solve_platforms(
    run: RunState,
    platforms: list[np.ndarray],
    start: Linearisation,
    alone: Solution,
    restarts: int,
) -> None:
    """Archive platforms, each solved from the start design and from the products' own optima."""
    tasks = [(labels, point) for labels in platforms for point in (start, alone.point)]
    for solution in solve_thoroughly(run, tasks, restarts):
        run.offer(solution, "fixed-platform")


def end_platforms(run: RunState, alone: Solution) -> list[np.ndarray]:
    """Return the most sharing that the rules allow, and the least if they demand some."""
    space, commonality, z = run.space, run.commonality, alone.point.z
    least, most = (read_platform(space, commonality, z, goal) for goal in (0, np.inf))
    return [most] if run.lawful(alone) and not space.layout.stock else [most, least]


def shortfalls(space: Space, alone: Solution) -> list[str]:
    """Describe each product that misses a target or a constraint although it shares nothing."""
    layout, point, notes = space.layout, alone.point, []
    misses = np.abs(space.objective.misses(point.products, point.residuals))
    misses *= ~layout.targets.is_objective[:, space.objective.column]  # these compete by design
    for i, (name, active) in enumerate(space.active(point).items()):
        own = point.take([i])
        if not space.feasible_products(own).all():
            broken = space.worst_violation(own)
            notes.append(
                f"product {name!r} has no feasible design even alone: constraint "
                f"{broken['constraint']!r} fails by {broken['violation']:.3g}"
            )
        elif misses[i].max() > (MET_IN_STOCK if layout.stock else MET):
            missed = ", ".join(
                layout.response_names[k] for k in space.objective.column[misses[i] > MET]
            )
            notes.append(
                f"product {name!r} cannot meet its targets even alone ({missed}); active "
                f"constraints: {', '.join(active) or 'none, so the targets conflict'}"
            )
    if len(notes) > SHORTFALLS_NAMED + 1:
        notes.sort(key=lambda note: "no feasible design" not in note)
        rest = len(notes) - SHORTFALLS_NAMED
        notes[SHORTFALLS_NAMED:] = [f"{rest} more products miss a target or a limit even alone"]
    return notes


def family_warnings(space: Space, unshared: Solution) -> Iterator[str]:
    """Say what is amiss with a market, a family model, or the limits on totals."""
    if space.coupling is None:
        return
    if space.coupling.system.is_misleading:
        yield (
            "the family_model's derivatives are missing or do not fit its values, so finite "
            "differences are used where that is so"
        )
    if space.in_market:  # whose totals another line may meet
        yield from market_warnings(space.layout.study["market"])
    elif not unshared.feasible and space.feasible_products(unshared.point).all():
        broken = space.worst_violation(unshared.point)
        yield (
            f"no designs were found that meet the limit on the total {broken['constraint']!r} "
            f"even alone, with nothing shared: those found fail by {broken['violation']:.3g}"
        )
