"""Unit-free coordinates for design variables, in which a step of one is a large change."""

from dataclasses import dataclass, replace

import numpy as np

from omfamily.model.layout import Layout

TOO_WIDE = 100  # a range this many times the change that matters gives no size


@dataclass(frozen=True)
class Coordinates:
    """z = (x - origin) / size, or log(x - zero) in place of x where `logarithmic`."""

    logarithmic: np.ndarray
    zero: np.ndarray
    origin: np.ndarray
    size: np.ndarray

    def of(self, columns: np.ndarray) -> "Coordinates":
        return Coordinates(*(table[columns] for table in vars(self).values()))

    def to_z(self, x: np.ndarray) -> np.ndarray:
        positive = np.where(self.logarithmic & (np.real(x) > self.zero), x - self.zero, 1e-300)
        return (np.where(self.logarithmic, np.log(positive), x) - self.origin) / self.size

    def to_x(self, z: np.ndarray) -> np.ndarray:
        x = z * self.size + self.origin
        return np.where(self.logarithmic, np.exp(np.where(self.logarithmic, x, 0)) + self.zero, x)

    def slope(self, x: np.ndarray) -> np.ndarray:
        """Return dx/dz."""
        return self.size * np.where(self.logarithmic, x - self.zero, 1.0)


def family_coordinates(
    layout: Layout, distance: str = "relative", around: np.ndarray | None = None
) -> Coordinates:
    """Return coordinates about a design table, by default the start. A module's places agree."""
    places = layout.rules.columns.siblings

    def stacked(table: np.ndarray) -> np.ndarray:
        return table[:, places].reshape(-1, table.shape[1])

    middle = stacked(layout.start if around is None else around)
    middle = np.ma.getdata(np.ma.median(np.ma.masked_array(middle, ~stacked(layout.present)), 0))
    bounds = stacked(layout.lower).min(axis=0), stacked(layout.upper).max(axis=0)
    if distance == "range":
        found = range_coordinates(*bounds, middle)
    else:
        reach = np.broadcast_to(layout.reach, middle.shape)[places].min(axis=0)
        found = relative_coordinates(*bounds, middle, layout.zero, reach)
    return replace(found, size=found.size * layout.stretch)


def relative_coordinates(
    lower: np.ndarray,
    upper: np.ndarray,
    start: np.ndarray,
    zero: np.ndarray,
    reach: np.ndarray | float,
) -> Coordinates:
    """Measure change against each variable's own size. `zero` is its units' absolute zero.

    Positive variables get logarithms: engineering formulas are mostly products of powers, which
    a linear model then follows far further. `reach` is the change that moves a target by 100%.
    """
    span = upper - lower
    logarithmic = (lower > zero) & (span > 0)
    low, high, middle = (np.where(logarithmic, x - zero, 1.0) for x in (lower, upper, start))
    typical = np.abs(start - zero)
    linear = np.where(np.isfinite(span), np.clip(typical, span / 4, span), typical)
    # People write 1e6 for "no bound".
    telling = np.maximum(typical, reach)
    linear = np.where(linear > TOO_WIDE * telling, telling, linear)
    size = np.where(logarithmic, np.minimum(np.log(high / low), 1.0), linear)
    origin = np.where(logarithmic, np.log(middle), start)
    return Coordinates(logarithmic, zero, origin, np.where(size > 0, size, 1.0))


def range_coordinates(lower: np.ndarray, upper: np.ndarray, start: np.ndarray) -> Coordinates:
    """Measure change against the range between the bounds, as the paper does."""
    span = np.where(np.isfinite(upper - lower), upper - lower, np.abs(start))
    linear = np.zeros(len(start), dtype=bool)
    return Coordinates(linear, np.zeros(len(start)), start, np.where(span > 0, span, 1.0))
