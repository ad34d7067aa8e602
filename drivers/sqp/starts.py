"""Solve a platform from a given design, or from one some way off it."""

from collections.abc import Sequence

import numpy as np

from omfamily.drivers.sqp.fixed_platform import RANKING, Solution, Solving, solve
from omfamily.drivers.sqp.scaled_problem import Linearisation, Space
from omfamily.drivers.sqp.sizing import solve_sized
from omfamily.drivers.sqp.unknowns import Unknowns

RESTART_SPREAD = 0.4  # in z: far enough to leave a basin, near enough to stay about feasible
WIDEST = 6.0  # from the design, in z, that restarts cover: people write 1e6 for no bound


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
    iterations = 5 if np.isinf(tolerance) else 25
    return (yield from solve_sized(unknowns, point, tolerance=tolerance, iterations=iterations))


def solve_scattered(
    space: Space,
    labels: np.ndarray,
    point: Linearisation,
    seed: Sequence[int],
) -> Solving[Solution | None]:
    """Solve from a design some way off, which may lead to another local optimum."""
    unknowns = Unknowns(space, point.products, labels)
    z = point.z + RESTART_SPREAD * np.random.default_rng(seed).standard_normal(
        _spread(space, point)
    )
    z = unknowns.unify(2 * unknowns.clip(z) - z)  # reflected at the bounds, not stuck on them
    far = yield point.products, z, unknowns.designs(z)
    if far.failed():
        return None
    return (yield from solve_sized(unknowns, far, tolerance=RANKING, iterations=40))


def _spread(space: Space, point: Linearisation) -> tuple[int, int]:
    """Products move alike, which keeps their parts near, unless the family's aim may part them."""
    return (len(point.z) if space.coupling and space.coupling.has_objective else 1), space.width


def latin_hypercube(
    space: Space, point: Linearisation, count: int, seed: Sequence[int]
) -> np.ndarray:
    """Return designs in z that cover each variable's bounds evenly."""
    lower = np.maximum(space.lower[point.products], point.z - WIDEST)
    upper = np.minimum(space.upper[point.products], point.z + WIDEST)
    rng = np.random.default_rng(seed)
    strata = rng.random((count, *_spread(space, point))).argsort(axis=0)
    return lower + (upper - lower) * (strata + rng.random(strata.shape)) / count


def solve_if_promising(
    space: Space, labels: np.ndarray, products: np.ndarray, z: np.ndarray, bar: float, steps: int
) -> Solving[Solution | None]:
    """Take a few steps from a far design, and go on only if its cost may get below the bar."""
    unknowns = Unknowns(space, products, labels)
    z = unknowns.unify(z)
    far = yield products, z, unknowns.designs(z)
    if far.failed():
        return None
    if steps and (
        found := (
            yield from solve(
                unknowns.at_sizes(z, unknowns.discrete_parts), far, iterations=steps, rough=True
            )
        )
    ):
        far = found.point
    return (
        yield from solve_sized(unknowns, far, tolerance=RANKING, iterations=40, give_up_above=bar)
    )
