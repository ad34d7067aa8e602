"""Work out a line's sales again, from the market as it was stated."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from omfamily.spec.market import MarketInfo


def sales(market: MarketInfo, values: Mapping[str, Mapping[str, Any]]) -> dict[str, float]:
    """Return the units sold, from each offered product's attributes and "price" by its name."""
    if not values:
        return {}
    choices = [*values.values(), *(rival["attributes"] for rival in market["competitors"])]
    utilities = np.zeros((len(choices), len(market["segments"])))
    for name, levels in market["levels"].items():
        worths, own = np.array(market["worths"][name]).T, [choice[name] for choice in choices]
        if isinstance(levels[0], str):
            utilities += worths[[levels.index(level) for level in own]]
        else:
            utilities += _natural_spline(np.array(levels, float), worths, own)
    # Sums of exponentials stay in logarithms, which cannot overflow.
    keep = 1 - market["nesting"]
    ours = utilities[: len(values)] / keep
    nest = np.logaddexp.reduce(ours)
    everything = np.logaddexp.reduce([keep * nest, market["none"], *utilities[len(values) :]])
    shares = np.exp((ours - nest) + (keep * nest - everything))
    return dict(zip(values, (market["size"] * shares @ market["weights"]).tolist(), strict=True))


def _natural_spline(levels: np.ndarray, worths: np.ndarray, points: Sequence[float]) -> np.ndarray:
    """Return points × segments from levels × segments. Beyond the levels it goes straight on."""
    gaps = np.diff(levels)
    chords = np.diff(worths, axis=0) / gaps[:, None]
    bends = np.zeros(worths.shape)  # second derivatives, which are zero at both ends
    if len(levels) > 2:
        beside = np.diag(gaps[1:-1], 1)
        continuity = np.diag(2 * (gaps[:-1] + gaps[1:])) + beside + beside.T
        bends[1:-1] = np.linalg.solve(continuity, 6 * np.diff(chords, axis=0))
    curve = []
    for point in points:
        inside = min(max(point, levels[0]), levels[-1])
        k = min(int(np.searchsorted(levels, inside, side="right")), len(gaps)) - 1
        gap, after = gaps[k], (inside - levels[k]) / gaps[k]
        before = 1 - after
        bow = (before**3 - before) * bends[k] + (after**3 - after) * bends[k + 1]
        tilt = (1 - 3 * before**2) * bends[k] + (3 * after**2 - 1) * bends[k + 1]
        value = before * worths[k] + after * worths[k + 1] + bow * gap**2 / 6
        curve.append(value + (point - inside) * (chords[k] + tilt * gap / 6))
    return np.array(curve)
