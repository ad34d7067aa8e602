"""Solve a platform from a given design, or from one some way off it."""

from collections.abc import Sequence

import numpy as np

from omfamily.drivers.sqp.fixed_platform import RANKING, Solution, Solving, solve
from omfamily.drivers.sqp.scaled_problem import Linearisation, Space
from omfamily.drivers.sqp.sizing import solve_sized
from omfamily.drivers.sqp.unknowns import Unknowns

RESTART_SPREAD = 0.4


def solve_platform(
    space: Space, labels: np.ndarray, point: Linearisation, tolerance: float = 1e-6
) -> Solving[Solution | None]:
    """Solve a platform from a point that need not obey it."""
    unknowns = Unknowns(space, point.products, labels)
    return (yield from solve_sized(unknowns, point, tolerance=tolerance))


def revive(
    space: Space, labels: np.ndarray, x: np.ndarray, tolerance: float = np.inf
) -> Solving[Solution | None]:
    """Go on from a design, which keeps its stock sizes. By default, only find its multipliers."""
    unknowns = Unknowns(space, space.everyone, labels)
    z = unknowns.unify(space.coordinates.to_z(x))
    unknowns = unknowns.at_sizes(z)
    z = unknowns.clip(z)
    point = yield space.everyone, z, unknowns.designs(z)
    if point.failed():
        return None
    return (
        yield from solve(
            unknowns, point, tolerance=tolerance, iterations=5 if np.isinf(tolerance) else 25
        )
    )


def solve_scattered(
    space: Space,
    labels: np.ndarray,
    point: Linearisation,
    seed: Sequence[int],
) -> Solving[Solution | None]:
    """Solve from a design some way off, which may lead to another local optimum."""
    unknowns = Unknowns(space, point.products, labels)
    z = point.z + RESTART_SPREAD * np.random.default_rng(seed).standard_normal(space.width)
    z = unknowns.unify(2 * unknowns.clip(z) - z)  # reflected at the bounds, not stuck on them
    far = yield point.products, z, unknowns.designs(z)
    if far.failed():
        return None
    return (yield from solve_sized(unknowns, far, tolerance=RANKING, iterations=40))
