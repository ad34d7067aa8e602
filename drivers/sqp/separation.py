"""Keep two parts different where `never_share` demands it."""

from itertools import permutations

import numpy as np

from omfamily.drivers.sqp.fixed_platform import Solution, Solving, solve
from omfamily.drivers.sqp.unknowns import Unknowns

ROUNDING = 1e-8  # in z; parts this near are one part to the gate
SEPARATION = 1e-6  # well above that, and it costs less loss than counts as a tie


def too_alike(unknowns: Unknowns, solution: Solution, within: float) -> np.ndarray | None:
    """Return the cells of two parts that must differ, but are this near in z."""
    z = solution.point.z.ravel()
    return next((c for c in unknowns.rivals if np.abs(z[c[0]] - z[c[1]]).max() < within), None)


def cannot_differ(unknowns: Unknowns) -> bool:
    """Say whether two parts that must differ are held at the same values, as by stock sizes."""
    x, is_held = unknowns.x_lower.ravel(), unknowns.index.ravel() < 0
    return any(is_held[c].all() and np.array_equal(*x[c]) for c in unknowns.rivals)


def separated(unknowns: Unknowns, solution: Solution, tolerance: float) -> Solving[Solution | None]:
    """Move each such pair just apart, the cheapest way. Return None if there is no way."""
    held = unknowns.at_sizes(solution.point.z) if unknowns.rivals else unknowns
    for _ in unknowns.rivals:  # each round parts one pair for good
        z, cells = solution.point.z.ravel(), too_alike(unknowns, solution, SEPARATION / 2)
        if not solution.feasible or cells is None:
            break
        best, start = None, solution
        for ways in cells.T:
            for low, high in permutations(ways):
                for cut in (z[low] - SEPARATION, z[low]):
                    trial = held.bounded(low, -np.inf, cut).bounded(high, cut + SEPARATION, np.inf)
                    if (trial.lower <= trial.upper).all():
                        found = yield from solve(
                            trial, start.point, curvature=start.curvature, tolerance=tolerance
                        )
                        if found and (best is None or found.beats(solution)):
                            best, solution = trial, found
        if best is None:
            return None
        held = best
    return solution
