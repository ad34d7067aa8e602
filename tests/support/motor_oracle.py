"""Recompute a front of motors with the standard library alone."""

import math

from front_oracle import front_faults

BOUNDS = {  # in the order of benchmark_motor's arguments
    "armature_turns": (100, 1500),
    "field_turns": (1, 500),
    "field_wire_area": (0.01, 1),
    "armature_wire_area": (0.01, 1),
    "current": (0.1, 6),
    "stator_radius": (1, 10),
    "stator_thickness": (0.5, 100),
    "stack_length": (0.1, 10),
}
PARTS = {name: {name: bounds} for name, bounds in BOUNDS.items()}


def benchmark_motor(nc, ns, awf, awa, current, r, t, stack):
    """The benchmark's equations in their usual form."""
    awf, awa, r, t, stack, g = awf / 1e6, awa / 1e6, r / 100, t / 1000, stack / 100, 0.0007
    d, lc = 2 * (r - t - g), math.pi * (2 * r + t) / 2
    la, lf = nc * (2 * stack + 2 * d), 2 * ns * (2 * stack + 4 * (r - t))
    power = 115 * current - current**2 * 1.69e-8 * (la / awa + lf / awf) - 2 * current
    h = 2 * ns * current / (lc + d + 2 * g)
    if h <= 220:
        mu = -0.22791 * h**2 + 52.411 * h + 3115.8
    else:
        mu = 11633.5 - 1486.33 * math.log(h) if h < 1000 else 1000
    reluctance = (lc / (2 * mu * t) + 1 / mu + 2 * g / d) / (4e-7 * math.pi * stack)
    steel = 7850 * math.pi * stack * (r**2 - (r - t) ** 2 + d**2 / 4)
    return {
        "power": power,
        "efficiency": power / (115 * current),
        "field_intensity": h / 2,
        "torque": nc * ns * current**2 / (math.pi * reluctance),
        "mass": steel + 8960 * (la * awa + lf * awf),
        "armature_diameter": d,
    }


def faults(family, front):
    """List what is wrong with a Front of motors, each with a constraint on its torque alone."""
    having = dict.fromkeys(PARTS, tuple(product.name for product in family.products))
    counted = family.counted or [part for part in PARTS if part != "current"]
    return front_faults(family, front, PARTS, having, counted, _recompute)


def _recompute(product, design):
    motor = benchmark_motor(*(design[name] for name in BOUNDS))
    margins = {  # relative where the limit is above one
        "torque": -abs(motor["torque"] - product.constraints["torque"].equals),
        "power": -abs(motor["power"] / 300 - 1),
        "field_intensity": 1 - motor["field_intensity"] / 5000,
        "mass": 1 - motor["mass"] / 2,
        "efficiency": motor["efficiency"] - 0.15,
        "armature_diameter": motor["armature_diameter"],
    }
    return {name: motor[name] for name in ("mass", "efficiency", "torque", "power")}, margins
