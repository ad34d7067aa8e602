"""The iterates of each level, thinned to what a small chart can show."""

from collections.abc import Mapping
from typing import Any

import numpy as np

MOST_ITERATES = 240


def traces(history: Mapping[str, np.ndarray], levels: set[int]) -> list[dict[str, Any]]:
    """Return a trace for each level the continuation aimed at, and the solves at `levels`."""
    solved = history["feasible"] & (history["stage"] != "front")
    kinds = {
        "continuation": history["stage"] == "continuation",
        "search": solved & np.isin(history["level"], list(levels)),
    }
    return [
        _trace(history, kind, level, np.flatnonzero(chosen & (history["level"] == level)))
        for kind, chosen in kinds.items()
        for level in np.unique(history["level"][chosen]).tolist()
    ]


def _trace(
    history: Mapping[str, np.ndarray], kind: str, level: int, cases: np.ndarray
) -> dict[str, Any]:
    loss = history["loss"][cases]
    series = {"loss": loss}
    if kind == "continuation":
        series |= {name: history[name][cases] for name in ("alpha", "relaxed_ci", "inconsistency")}
    else:
        series["best"] = np.fmin.accumulate(loss)
    shown = np.unique(np.linspace(0, len(cases) - 1, MOST_ITERATES).round().astype(int))
    return {
        "kind": kind,
        "level": level,
        "count": len(cases),
        "iterate": (shown + 1).tolist(),
        "series": {
            name: [float(f"{x:.4g}") if np.isfinite(x) else None for x in values[shown].tolist()]
            for name, values in series.items()
        },
    }
