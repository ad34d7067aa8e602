"""Several rows of one design: its conditions, or runs that were repeated."""

from collections.abc import Sequence

import numpy as np

from omfamily.errors import StudyError
from omfamily.study.sheets.tables.coding import UNKNOWN
from omfamily.study.sheets.tables.rows import Rows
from omfamily.study.sheets.tables.settings import TableSettings


def combined(columns: Sequence[np.ndarray]) -> np.ndarray:
    """Give each combination of some columns of codes a code of its own."""
    keys, count = np.zeros(len(columns[0]), dtype=np.int64), 1
    for codes in columns:
        choices = int(codes.max()) + 2
        if count * choices > 2**62:
            keys, count = np.unique(keys, return_inverse=True)[1], len(keys)
        keys, count = keys * choices + codes + 1, count * choices
    # Keys that are few enough to index an array need no sorting.
    numbered = keys if count <= 8 * len(keys) else np.unique(keys, return_inverse=True)[1]
    return np.where(np.min(columns, axis=0) == UNKNOWN, UNKNOWN, numbered)


def refuse_contradictions(rows: Rows, run: np.ndarray, settings: TableSettings) -> None:
    """Refuse a run, which is a product's design in one condition, that both passes and fails."""
    if settings.repeats == "best":
        return
    for failed in np.flatnonzero(~rows.counts & np.isin(run, run[rows.counts]))[:1].tolist():
        passed = int(np.argmax(rows.counts & (run == run[failed])))
        column = rows.telling_apart(passed, failed)
        line = settings.line("conditions", [*settings.conditions, column or "COLUMN"])
        where = "in all" if column else "in several conditions that a column tells apart"
        raise StudyError(
            f"{rows.place(failed, settings.cost)}: this row fails, but the same design passes in "
            f"{rows.place(passed, settings.cost)}{f', with another {column!r}' * bool(column)}; "
            f"if a design must pass {where}, write {line}; if one row that passes is enough, "
            f"write {settings.line('repeats', 'best')}"
        )


def over_conditions(
    counts: np.ndarray,
    costs: np.ndarray,
    product: np.ndarray,
    design: np.ndarray,
    condition: np.ndarray,
    weights: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Return a row and the mean cost of each design that passes in all its product's conditions.

    design: its code, which differs between products. weights: by row, that of its condition.
    """
    duty = combined([product, condition])
    firsts = np.unique(duty, return_index=True)[1]
    needed = np.bincount(product[firsts[duty[firsts] != UNKNOWN]])
    cheapest_first = np.flatnonzero(counts)[np.argsort(costs[counts], kind="stable")]
    runs = combined([design, condition])[cheapest_first]
    best = cheapest_first[np.unique(runs, return_index=True)[1]]
    _, first, owner, passed = np.unique(
        design[best], return_index=True, return_inverse=True, return_counts=True
    )
    whole = passed == needed[product[best[first]]]
    weighted, total = (np.bincount(owner, own[best])[whole] for own in (weights * costs, weights))
    return best[first][whole], weighted / total
