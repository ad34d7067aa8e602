"""Hold a model's derivatives to its values, and measure the noise in those."""

from dataclasses import dataclass

import numpy as np

from omfamily.drivers.evaluation.differences import Values, step_for
from omfamily.model.layout import Layout

# In the optimiser's coordinates. The first is as short as a difference, so the same noise shows.
STRICT_STEP, CHECK_STEP = 3e-6, 1e-4
SLOPE_TOLERANCE = 3e-3
# Uneven, so that rounding does not repeat along the line.
STATIONS = np.array([0.0, 1.13, 1.91, 3.27, 4.03, 5.39, 6.17, 6.83, 8.0])
SMOOTH = 2e-10  # relative noise that does no harm
ROUNDING = 1e-13  # a change that is none, in a response of no size


@dataclass(frozen=True)
class Sample:
    """Some designs with their responses and the model's own derivatives."""

    products: np.ndarray
    x: np.ndarray
    values: np.ndarray
    slopes: np.ndarray

    def take(self, rows: np.ndarray | slice) -> "Sample":
        return Sample(*(table[rows] for table in vars(self).values()))

    def with_slopes(self) -> "Sample":
        return self.take(np.isfinite(self.slopes).all(axis=(1, 2)))


def _direction(layout: Layout, at: Sample, length: float, seed: int) -> np.ndarray:
    """Return a random move of every free variable that stays inside the bounds."""
    random = np.random.default_rng(seed)
    up, down = layout.upper[at.products] - at.x, at.x - layout.lower[at.products]
    size = length * layout.step_coordinates.slope(at.x)
    size = np.minimum(size, np.maximum(up, down)) * random.uniform(0.4, 1.0, at.x.shape)
    upwards = (size > down) | ((size <= up) & (random.random(at.x.shape) < 0.5))
    return np.where(upwards, size, -size) * layout.differentiable[at.products]


def wrong_slopes(
    run: Values, layout: Layout, at: Sample, noise: np.ndarray, sizes: np.ndarray, strict: bool
) -> np.ndarray:
    """Mark the responses whose change along a short line is not what their derivatives say.

    The `strict` check may also mark noise or a kink; the other allows for both.
    """
    length = max(STRICT_STEP if strict else CHECK_STEP, step_for(float(noise.max())))
    seed = int(strict)
    step = _direction(layout, at, 2 * length, seed) / 2
    near, far = (run(at.products, at.x + k * step) - at.values for k in (1, 2))
    change, terms = 2 * near - far / 2, at.slopes * step[:, None, :]
    allowed = SLOPE_TOLERANCE * (np.abs(terms).sum(axis=2) + np.abs(change)) + ROUNDING
    if not strict:
        allowed += np.abs(far - 2 * near)
    allowed += 1e-11 * np.abs(at.values) + 12 * noise * np.maximum(np.abs(at.values), sizes)
    wrong = (np.abs(terms.sum(axis=2) - change) > allowed).any(axis=0)
    flat = ((far == 0) & ~terms.any(axis=2)).all(axis=0)
    if strict and flat.any():  # a value with few digits is flat over a short line
        first = at.take(slice(1))
        moved = run(first.products, first.x + _direction(layout, first, 0.1, seed))
        wrong |= flat & (np.abs(moved - first.values)[0] > 0)
    return wrong


def measure_noise(run: Values, layout: Layout, at: Sample) -> tuple[np.ndarray, np.ndarray]:
    """Return each response's relative noise, which is its scatter about a cubic, and its size."""
    at, t = at.take(slice(1)), STATIONS / STATIONS[-1]
    noise, sizes = np.zeros(at.values.shape[1]), np.abs(at.values[0])
    open_ = np.ones(len(noise), dtype=bool)
    for seed, length in enumerate((4e-3, 4e-2, 0.3)):
        line = at.x + t[1:, None] * _direction(layout, at, length, seed)
        values = np.vstack([at.values, run(at.products.repeat(len(line)), line)])
        known = np.isfinite(values).all(axis=1)
        if known.sum() < 6:
            continue
        values, powers = values[known] - at.values, np.vander(t[known], 4)
        scatter = values - powers @ np.linalg.lstsq(powers, values, rcond=None)[0]
        deviation = np.sqrt((scatter**2).sum(axis=0) / (known.sum() - 4))
        moves = np.diff(values, axis=0) != 0
        steps = moves.sum(axis=0)
        # Flat and then never again: a hinge, such as max(0, x), and no staircase.
        steps[~moves[0] & (moves[1:] >= moves[:-1]).all(axis=0)] = 0
        # Rounding shows only on a line that is long enough for the last digit to change.
        telling = open_ & ((steps >= 4) | ((steps >= 2) & (seed == 2)))
        size = np.abs(at.values[0]) + np.ptp(values, axis=0) / length
        noisy = telling & (deviation > SMOOTH * size + ROUNDING)
        noise[noisy], sizes[noisy] = deviation[noisy] / size[noisy], size[noisy]
        open_ &= ~telling
        if not open_.any():
            break
    return noise, sizes
