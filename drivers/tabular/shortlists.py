"""A grid of designs for each product, from short lists of values that all products draw on."""

from math import prod

import numpy as np
from scipy.spatial import KDTree

from omfamily.drivers.sqp.scaled_problem import Space
from omfamily.drivers.tabular.candidates import combinations
from omfamily.model.stock import is_among

CONTINUOUS_VALUES = (
    40  # for a piece without stock sizes: as many as a catalogue has, half of them new
)
NUDGE = 0.1  # in z, of a new value from one in use: about the step between stock sizes


def _pieces(space: Space) -> list[np.ndarray]:
    """Divide the columns into those of each stock group, and the rest of each component."""
    stock, columns = space.layout.stock, space.rules.columns
    rest = (space.layout.lower < space.layout.upper).sum(axis=0) > 0
    rest[np.concatenate(stock.groups)] = False
    owner = columns.kind * columns.copies + columns.copy
    return [*stock.groups, *(np.flatnonzero(rest & (owner == k)) for k in np.unique(owner[rest]))]


def grids(
    space: Space, designs: np.ndarray, most_rows: int, rng: np.random.Generator
) -> list[np.ndarray]:
    """Return each product's designs.

    designs: good families, as points × products × variables. Their values are preferred.
    """
    layout, stock, pieces = space.layout, space.layout.stock, _pieces(space)
    seed = int(rng.integers(2**32))
    lists = [_ranked(space, designs, group, columns, seed) for group, columns in enumerate(pieces)]
    found = []
    for product in range(space.size):
        own = []
        for group, (columns, values) in enumerate(zip(pieces, lists, strict=True)):
            sizes = stock.sizes(product, group) if group < len(stock.groups) else None
            lower, upper = layout.lower[product, columns], layout.upper[product, columns]
            fixed = lower == upper
            if sizes is None:
                values = np.where(fixed, lower, values[: 1 if fixed.all() else None])
                values = values[((values >= lower) & (values <= upper)).all(axis=1)]
            else:
                values = values[is_among(values, sizes)]
            own.append(values if len(values) else designs[0, product, columns][None])
        counts = [len(values) for values in own]
        while prod(counts) > most_rows:
            longest = int(np.argmax(counts))
            counts[longest] = counts[longest] * 9 // 10
        short = [values[:count] for values, count in zip(own, counts, strict=True)]
        found.append(combinations(layout.start[product], list(zip(pieces, short, strict=True))))
    return found


def _ranked(
    space: Space, designs: np.ndarray, group: int, columns: np.ndarray, seed: int
) -> np.ndarray:
    """Return a piece's values in random order: those in use, and others near them, come early."""
    stock, places = space.layout.stock, space.rules.columns.siblings[:, columns]
    rng = np.random.default_rng([seed, places.min()])  # the places of a module draw alike
    used = np.unique(designs[:, :, places].reshape(-1, len(columns)), axis=0)
    used, own = rng.permutation(used), space.coordinates.of(columns)
    if group < len(stock.groups):
        tables = [stock.tables[at] for at in np.unique(stock.table_of[:, group]) if at >= 0]
        others = np.unique(np.concatenate(tables), axis=0)
        away = KDTree(own.to_z(used)).query(own.to_z(others))[0]
        others = others[np.argsort((away + NUDGE) * rng.exponential(size=len(others)))]
        others = others[~is_among(others, used)]
    else:
        used = used[: CONTINUOUS_VALUES // 2]
        z = own.to_z(used[np.arange(CONTINUOUS_VALUES - len(used)) % len(used)])
        others = own.to_x(z + NUDGE * rng.standard_normal(z.shape))
    turns = np.concatenate([np.arange(len(used)), 2 * np.arange(len(others)) + 0.5])
    return np.concatenate([used, others])[np.argsort(turns, kind="stable")]
