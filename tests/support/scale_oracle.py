"""Recompute a front of scales with the standard library alone.

The levers are laid out by angles in the complex plane, so this shares no formula for the geometry
with the components.
"""

import cmath
import math
from types import SimpleNamespace

from front_oracle import front_faults

PARAMETERS = {
    "cover_gap": 0.3,
    "spring_to_pivot": 1.1,
    "number_aspect_ratio": 1.29,
    "long_base_offset": 2.0,
    "short_base_offset": 2.0,
    "max_spring_travel": 0.5,
    "number_span": 16.0,
    "min_area": 100.0,
    "max_area": 150.0,
    "tick_length": 0.31,
    "stance": 4.0,
}
PARTS = {
    "long_lever": {
        "long_base_to_load": (0.125, 36),
        "long_load_to_spring": (0.125, 36),
        "long_load_to_joint": (0.125, 36),
    },
    "short_lever": {"short_base_to_load": (0.125, 24), "short_load_to_joint": (0.125, 24)},
    "spring": {"spring_rate": (1, 200)},
    "cover": {"spring_offset": (0.5, 12), "cover_length": (1, 36), "cover_width": (1, 36)},
    "rack": {"rack_length": (1, 36), "pinion_diameter": (0.25, 24)},
    "pivot": {"pivot_horizontal_arm": (0.5, 1.9), "pivot_vertical_arm": (0.5, 1.9)},
    "dial": {"dial_diameter": (1, 36)},
}


def recompute(design, parameters=None):
    """Return (attributes, margins) of one scale. A margin below zero is a violation."""
    s = SimpleNamespace(**PARAMETERS | dict(parameters or {}) | design)
    long = s.long_base_to_load + s.long_load_to_spring
    short = s.short_base_to_load + s.short_load_to_joint
    rear = -s.spring_offset
    front = rear + s.cover_length - 2 * s.cover_gap
    side = s.cover_width / 2 - s.cover_gap

    outwards = cmath.rect(1, _angle(front / long))
    long_load = s.long_load_to_spring * outwards
    joint = (s.long_load_to_spring - s.long_load_to_joint) * outwards
    short_load = joint + cmath.rect(s.short_load_to_joint, _angle((rear - joint.real) / short))

    via_long = s.long_base_to_load / long
    via_short = s.short_base_to_load / short * (s.long_base_to_load + s.long_load_to_joint) / long
    travel = 2 * math.pi * s.pinion_diameter * s.pivot_horizontal_arm / s.pivot_vertical_arm
    capacity = s.spring_rate * travel / ((via_long + via_short) / 2)
    area = s.cover_length * s.cover_width
    attributes = {"capacity": capacity, "aspect_ratio": s.cover_length / s.cover_width}
    attributes["area"] = area
    margins = {
        "min_area_margin": area - s.min_area,
        "max_area_margin": s.max_area - area,
        "joint_margin": s.long_load_to_spring - s.long_load_to_joint,
        "long_min_margin": long - abs(complex(front, side - s.long_base_offset)),
        "long_max_margin": abs(complex(front, side)) - long,
        "long_stance_margin": long_load.imag - s.stance,
        "short_min_margin": short - abs(complex(rear, s.short_base_offset) - joint),
        "short_max_margin": abs(complex(rear, side) - joint) - short,
        "short_stance_margin": short_load.imag - s.stance,
        "load_balance": -abs(via_long - via_short) * long,
        "rack_fit_margin": front - s.spring_to_pivot - s.pivot_vertical_arm - s.rack_length,
        "spring_travel_margin": s.max_spring_travel - travel,
    }
    if "dial_diameter" in design:
        radius = s.dial_diameter / 2
        centre = front - radius
        chord = 2 * math.tan(math.pi * s.number_span / capacity)
        attributes["number_size"] = (radius - s.tick_length) / (
            1 / chord + 1 / s.number_aspect_ratio
        )
        rack_end = s.spring_to_pivot + s.pivot_horizontal_arm + s.rack_length
        margins |= {
            "dial_width_margin": 2 * (side - radius),
            "dial_length_margin": centre - radius - s.spring_to_pivot,
            "rack_reach_margin": rack_end - (centre - s.cover_gap),
            "long_clearance_margin": abs(long_load - centre) - radius,
            "short_clearance_margin": abs(short_load - centre) - radius,
        }
    return attributes, margins


def faults(family, front):
    """List what is wrong with a Front of scales whose targets and parameters have no units."""

    def check(product, design):
        variant = family.model.variants[product.variant]
        return recompute(
            design, {**family.model.parameters, **variant.parameters, **product.parameters}
        )

    having = {
        part: [p.name for p in family.products if part != "dial" or p.variant == "analog"]
        for part in PARTS
    }
    counted = family.counted or [part for part in PARTS if part != "dial"]
    return front_faults(family, front, PARTS, having, counted, check)


def _angle(cosine):
    # A lever too short to span its run lies along it, and fails its least length.
    return math.acos(max(-1.0, min(1.0, cosine)))
