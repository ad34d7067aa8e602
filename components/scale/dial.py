"""The dial of an analog scale."""

from math import pi
from typing import Any

import numpy as np

from omfamily.components.nodes import varying
from omfamily.components.scale.geometry import hypotenuse
from omfamily.components.scale.quantities import ScaleComponent

_LEVERS = (
    ("long_clearance_margin", "long_load_u", "long_load_v"),
    ("short_clearance_margin", "short_load_u", "short_load_v"),
)


def dial_centre(front_run: Any, radius: Any) -> Any:
    """Return how far the dial's centre is from the spring: its rim touches the base's front."""
    return front_run - radius


class Dial(ScaleComponent):
    """Sizes the printed numbers and the ticks, and keeps the dial clear of everything else.

    Inputs: capacity, number_span (lbf); number_aspect_ratio; dial_diameter, tick_length,
        front_run, half_width, cover_gap, spring_to_pivot, pivot_horizontal_arm, rack_length,
        long_load_u, long_load_v, short_load_u, short_load_v (inch).
    Outputs: number_count_margin; number_size, dial_width_margin, dial_length_margin,
        rack_reach_margin, long_clearance_margin, short_clearance_margin, tick_gap (inch).
    """

    def setup(self) -> None:
        self.add_outputs(
            number_size=varying(
                "capacity", "number_span", "number_aspect_ratio", "dial_diameter", "tick_length"
            ),
            tick_gap=varying("capacity", "dial_diameter"),
            number_count_margin=varying("capacity", "number_span"),
            dial_width_margin={"half_width": 2, "dial_diameter": -1},
            dial_length_margin={"front_run": 1, "spring_to_pivot": -1, "dial_diameter": -1},
            rack_reach_margin={
                "rack_length": 1,
                "pivot_horizontal_arm": 1,
                "spring_to_pivot": 1,
                "cover_gap": 1,
                "dial_diameter": 0.5,
                "front_run": -1,
            },
            **{margin: varying(u, v, "front_run", "dial_diameter") for margin, u, v in _LEVERS},
        )

    def compute(self, inputs: Any, outputs: Any) -> None:
        diameter, run = inputs["dial_diameter"], inputs["front_run"]
        to_pivot, radius = inputs["spring_to_pivot"], 0.5 * diameter
        count, aspect = inputs["capacity"] / inputs["number_span"], inputs["number_aspect_ratio"]
        size = _size_per_radius(count, aspect)[0]
        outputs["number_size"] = size * (radius - inputs["tick_length"])
        outputs["tick_gap"] = pi * diameter / inputs["capacity"]  # one tick a pound
        outputs["number_count_margin"] = count - 2
        outputs["dial_width_margin"] = 2 * inputs["half_width"] - diameter
        outputs["dial_length_margin"] = run - to_pivot - diameter
        centre = dial_centre(run, radius)
        reach = to_pivot + inputs["pivot_horizontal_arm"] + inputs["rack_length"]
        outputs["rack_reach_margin"] = reach + inputs["cover_gap"] - centre
        for margin, u, v in _LEVERS:
            outputs[margin] = hypotenuse(inputs[u] - centre, inputs[v]) - radius

    def compute_partials(self, inputs: Any, partials: Any) -> None:
        span, aspect = inputs["number_span"], inputs["number_aspect_ratio"]
        count, radius = inputs["capacity"] / span, 0.5 * inputs["dial_diameter"]
        size, held, sin, scaled = _size_per_radius(count, aspect)
        inner = radius - inputs["tick_length"]
        partials["number_count_margin", "capacity"] = by_capacity = 1 / span
        partials["number_count_margin", "number_span"] = by_span = -count * by_capacity
        per_count = scaled / held
        by_count = (-2 * pi) * inner * per_count * per_count
        partials["number_size", "capacity"] = by_count * by_capacity
        partials["number_size", "number_span"] = by_count * by_span
        by_aspect = (2 * sin * scaled / aspect) ** 2 + (pi / 4) * aspect * (held - count)
        partials["number_size", "number_aspect_ratio"] = inner * by_aspect
        partials["number_size", "dial_diameter"] = 0.5 * size
        partials["number_size", "tick_length"] = -size
        partials["tick_gap", "dial_diameter"] = per_diameter = pi / inputs["capacity"]
        partials["tick_gap", "capacity"] = -2 * radius * per_diameter / inputs["capacity"]

        centre = dial_centre(inputs["front_run"], radius)
        for margin, u, v in _LEVERS:
            along, sideways = inputs[u] - centre, inputs[v]
            distance = hypotenuse(along, sideways)
            partials[margin, u] = slope = along / distance
            partials[margin, v] = sideways / distance
            partials[margin, "front_run"] = -slope
            partials[margin, "dial_diameter"] = 0.5 * slope - 0.5


def _size_per_radius(count: Any, aspect: Any) -> tuple[Any, Any, Any, Any]:
    """Return 2t / (1 + 2t/aspect) for t = tan(π/count), then three terms that its slopes reuse.

    Written in sine and cosine it has no pole from two numbers a dial upwards. Below two, where
    the formula has poles and no meaning, it follows its tangent line.
    """
    held = np.fmax(count, 2.0)
    angle = pi / held
    sin = np.sin(angle)
    scaled = aspect / (aspect * np.cos(angle) + 2 * sin)
    return 2 * sin * scaled + (pi / 8) * aspect * aspect * (held - count), held, sin, scaled
