"""Every variable of the scale.

Positions are in plan, from the spring: u runs along the scale towards the dial and v sideways.
A margin is a constraint that holds when it is at least zero.
"""

from omfamily.components.nodes import NodeComponent, Quantity


def _design(start: float, desc: str, units: str = "inch") -> Quantity:
    return Quantity("design", units, desc, start)


def _parameter(value: float, desc: str, units: str | None = "inch") -> Quantity:
    return Quantity("parameter", units, desc, value)


def _link(desc: str, units: str | None = "inch") -> Quantity:
    return Quantity("link", units, desc)


def _constraint(desc: str, units: str | None = "inch") -> Quantity:
    return Quantity("constraint", units, desc)


QUANTITIES = {
    "long_base_to_load": _design(2.6, "Long lever, from its base to the load point"),
    "long_load_to_spring": _design(8.9, "Long lever, from the load point to the spring"),
    "long_load_to_joint": _design(2.6, "Long lever, from the load point to the joint"),
    "short_base_to_load": _design(3.3, "Short lever, from its base to the load point"),
    "short_load_to_joint": _design(3.3, "Short lever, from the load point to the joint"),
    "spring_rate": _design(150.0, "Stiffness of the spring", "lbf/inch"),
    "spring_offset": _design(0.55, "From the rear of the base to the spring"),
    "cover_length": _design(11.4, "Length of the cover"),
    "cover_width": _design(11.4, "Width of the cover"),
    "rack_length": _design(6.7, "Length of the rack"),
    "pinion_diameter": _design(0.25, "Pitch diameter of the pinion"),
    "pivot_horizontal_arm": _design(0.5, "Arm of the pivot that follows the spring"),
    "pivot_vertical_arm": _design(1.88, "Arm of the pivot that moves the rack"),
    "dial_diameter": _design(9.1, "Diameter of the dial"),
    "cover_gap": _parameter(0.30, "Gap between the base and the cover"),
    "spring_to_pivot": _parameter(1.10, "From the spring to the pivot"),
    "number_aspect_ratio": _parameter(1.29, "Aspect ratio of a printed number", None),
    "long_base_offset": _parameter(2.0, "How far in from the side a long lever's base may be"),
    "short_base_offset": _parameter(2.0, "Lever offset in a short lever's least length"),
    "max_spring_travel": _parameter(0.50, "Greatest travel of the spring"),
    "number_span": _parameter(16.0, "Weight that one printed number spans", "lbf"),
    "min_area": _parameter(100.0, "Least area of the cover", "inch**2"),
    "max_area": _parameter(150.0, "Greatest area of the cover", "inch**2"),
    "tick_length": _parameter(0.31, "Tick mark plus its gap to the number"),
    "stance": _parameter(4.0, "Least distance from a load point to the centreline"),
    "front_run": _link("From the spring to the front of the base"),
    "half_width": _link("From the centreline to the side of the base"),
    "long_length": _link("Length of the long lever"),
    "joint_arm": _link("Long lever, from its base to the joint"),
    "long_load_u": _link("Load point of the long lever, along"),
    "long_load_v": _link("Load point of the long lever, sideways"),
    "joint_u": _link("Joint of the two levers, along"),
    "joint_v": _link("Joint of the two levers, sideways"),
    "short_load_u": _link("Load point of the short lever, along"),
    "short_load_v": _link("Load point of the short lever, sideways"),
    "force_ratio": _link("Force on the spring per unit of weight", None),
    "spring_motion": _link("Travel of the spring per unit of weight", "inch/lbf"),
    "pivot_ratio": _link("Travel of the rack per travel of the spring", None),
    "rack_motion": _link("Travel of the rack per unit of weight", "inch/lbf"),
    "capacity": Quantity("attribute", "lbf", "Weight at the end of the scale's range"),
    "aspect_ratio": Quantity("attribute", None, "Length of the cover over its width"),
    "area": Quantity("attribute", "inch**2", "Area of the cover"),
    "number_size": Quantity("attribute", "inch", "Length of a printed number"),
    "tick_gap": Quantity("attribute", "inch", "Gap between one-pound ticks, at the dial's rim"),
    "min_area_margin": _constraint("Area above its least", "inch**2"),
    "max_area_margin": _constraint("Area below its greatest", "inch**2"),
    "joint_margin": _constraint("From the joint to the spring, along the long lever"),
    "long_min_margin": _constraint("Long lever's length above its least"),
    "long_max_margin": _constraint("Long lever's length below its greatest"),
    "long_stance_margin": _constraint("Long lever's load point outside the stance"),
    "short_min_margin": _constraint("Short lever's length above its least"),
    "short_max_margin": _constraint("Short lever's length below its greatest"),
    "short_stance_margin": _constraint("Short lever's load point outside the stance"),
    "load_balance": _constraint("Zero when a load reads the same on either lever"),
    "rack_fit_margin": _constraint("Room in front of the rack at full travel"),
    "spring_travel_margin": _constraint("Spring travel left at full capacity"),
    "dial_width_margin": _constraint("Room beside the dial"),
    "dial_length_margin": _constraint("Room between the dial and the pivot"),
    "rack_reach_margin": _constraint("Rack's length beyond what reaches the pinion"),
    "long_clearance_margin": _constraint("From the dial's rim to the long lever's load point"),
    "short_clearance_margin": _constraint("From the dial's rim to the short lever's load point"),
    "number_count_margin": _constraint("Numbers that fit round the dial, beyond two", None),
}


class ScaleComponent(NodeComponent):
    """A part of the scale."""

    quantities = QUANTITIES
