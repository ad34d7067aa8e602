"""A plan of the scale, to scale, in inches, with the dial at the top."""

from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np

from omfamily.components.scale.cover import Cover
from omfamily.components.scale.dial import dial_centre
from omfamily.components.scale.lever import LongLever, ShortLever
from omfamily.components.scale.quantities import QUANTITIES, ScaleComponent
from omfamily.spec.family import Shape

# The model gives these parts no width, so these are only what makes them visible.
SPRING_RADIUS = 0.3
PIVOT_HALF_WIDTH = 0.35
RACK_WIDTH = 0.15

_PARAMETERS = {name: q.default for name, q in QUANTITIES.items() if q.role == "parameter"}


def draw_scale(values: Mapping[str, Any]) -> list[Shape]:
    """Draw one scale from its design, and any parameters that differ from the defaults."""
    at = _PARAMETERS | {name: np.asarray(value).item() for name, value in values.items()}
    for part in _placing_parts():
        part.compute(at, at)

    rear, side = -at["spring_offset"] - at["cover_gap"], at["cover_width"] / 2
    shapes = [_box("cover", -side, side, rear, rear + at["cover_length"])]
    pivot = at["spring_to_pivot"]
    rack = pivot + at["pivot_horizontal_arm"]
    if "dial_diameter" in at:
        pinion = dial_centre(at["front_run"], at["dial_diameter"] / 2)
        shapes.append(_circle("dial", pinion, at["dial_diameter"] / 2))
    else:  # nothing in the model places a digital scale's pinion
        pinion = rack + at["rack_length"] / 2

    joint = np.array([at["joint_v"], at["joint_u"]])
    long_load = np.array([at["long_load_v"], at["long_load_u"]])
    short_load = np.array([at["short_load_v"], at["short_load_u"]])
    long_base = long_load * at["long_length"] / at["long_load_to_spring"]
    overhang = at["short_base_to_load"] / at["short_load_to_joint"]
    short_base = short_load + (short_load - joint) * overhang
    for mirror in (1, 1), (-1, 1):
        long_points = np.array([(0, 0), joint, long_load, long_base]) * mirror
        shapes.append(_line("long_lever", long_points))
        shapes.append(_line("short_lever", np.array([joint, short_load, short_base]) * mirror))

    pitch = at["pinion_diameter"] / 2
    return [
        *shapes,
        _circle("spring", 0.0, SPRING_RADIUS),
        _box("pivot", -PIVOT_HALF_WIDTH, PIVOT_HALF_WIDTH, pivot, rack),
        _box("rack", pitch, pitch + RACK_WIDTH, rack, rack + at["rack_length"]),
        _circle("rack", pinion, pitch),
    ]


@cache
def _placing_parts() -> tuple[ScaleComponent, ...]:
    # Called on a plain mapping: a large front draws thousands of scales, too many for a Problem.
    return Cover(), LongLever(), ShortLever()


def _line(component: str, points: Any, closed: bool = False) -> Shape:
    return Shape(component, [(x, y) for x, y in np.round(points, 3).tolist()], closed=closed)


def _box(component: str, left: float, right: float, bottom: float, top: float) -> Shape:
    corners = [(left, bottom), (right, bottom), (right, top), (left, top)]
    return _line(component, corners, closed=True)


def _circle(component: str, along: float, radius: float) -> Shape:
    angles = np.linspace(0, 2 * np.pi, 40 if radius > 1 else 12, endpoint=False)
    points = np.column_stack([radius * np.cos(angles), along + radius * np.sin(angles)])
    return _line(component, points, closed=True)
