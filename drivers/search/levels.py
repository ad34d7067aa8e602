"""The levels at which a family is searched."""

from collections.abc import Sequence

import numpy as np

from omfamily.drivers.state.run_state import RunState

# A hundred products then have a level for each 1% of their spare parts, a thousand for each 10%.
SPACING_PER_PRODUCT = 1e-4
NEGLIGIBLE = 1e-3  # of the span of the front's losses; nobody chooses among such options
STEPPING_STONES = 2  # levels on either side of those asked for, which good platforms come through


def rungs(top: int, products: int, asked: Sequence[int] = ()) -> np.ndarray:
    """Return the levels to search: all in a small family, and those asked for in any.

    One more part matters most where there are few, so the rungs part in proportion to the parts.
    """
    extra = [0]
    while extra[-1] < top:
        extra.append(min(extra[-1] + 1 + int(SPACING_PER_PRODUCT * products * extra[-1]), top))
    return np.unique([*(top - np.array(extra)), *asked])


def negligible_loss(run: RunState) -> float:
    """Return a difference in loss by which nobody would choose. A ruinous top level is left out."""
    front = run.archive.front
    return NEGLIGIBLE * min(front[-1].loss - front[0].loss, 0.3) if front else 0.0


def open_levels(run: RunState, levels: np.ndarray) -> np.ndarray:
    """Return those of the levels at which a better platform would matter."""
    front, rules, asked = run.archive.front, run.rules, run.settings.levels
    if front and front[0].commonality >= max(asked or levels) and front[0].loss <= run.floor:
        return levels[:0]
    lowest = rules.shares(rules.base)
    if front and front[0].loss <= run.floor:  # up to there, sharing is free
        lowest = run.archive.lowest_open_level + 1
    levels = levels[(levels >= lowest) & ~np.vectorize(rules.forbids)(levels)]
    if asked:
        return levels[np.abs(levels[:, None] - np.array(asked)).min(axis=1) <= STEPPING_STONES]
    if not front:
        return levels
    # Where sharing is all but free already, a few levels stand for the rest.
    slight = [e.commonality for e in front if e.loss - front[0].loss <= negligible_loss(run)]
    depth = np.maximum(levels.searchsorted(slight[-1], "right") - np.arange(len(levels)), 1)
    return levels[depth & (depth - 1) == 0]
