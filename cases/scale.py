"""The bathroom scale of Khajavirad and Michalek (DETC2007-35611) as a product model."""

from omfamily import Constraint, ProductModel, Variable, Variant
from omfamily.components.scale.drawing import draw_scale
from omfamily.components.scale.quantities import QUANTITIES
from omfamily.groups.scale import ScaleGroup

BOUNDS = {
    "long_lever": {
        "long_base_to_load": (0.125, 36.0),
        "long_load_to_spring": (0.125, 36.0),
        "long_load_to_joint": (0.125, 36.0),
    },
    "short_lever": {"short_base_to_load": (0.125, 24.0), "short_load_to_joint": (0.125, 24.0)},
    "spring": {"spring_rate": (1.0, 200.0)},
    "cover": {
        "spring_offset": (0.5, 12.0),
        "cover_length": (1.0, 36.0),
        "cover_width": (1.0, 36.0),
    },
    "rack": {"rack_length": (1.0, 36.0), "pinion_diameter": (0.25, 24.0)},
    "pivot": {"pivot_horizontal_arm": (0.5, 1.9), "pivot_vertical_arm": (0.5, 1.9)},
    "dial": {"dial_diameter": (1.0, 36.0)},
}

MODEL = ProductModel(
    ScaleGroup,
    components={component: list(bounds) for component, bounds in BOUNDS.items()},
    # Results store this list, and resume only if it is the same. So tick_gap is left out, and is
    # followed only in a study that surveys or lists it.
    attributes=["capacity", "aspect_ratio", "area", "number_size"],
    variables={
        name: Variable(lower=lower, upper=upper, start=QUANTITIES[name].default)
        for bounds in BOUNDS.values()
        for name, (lower, upper) in bounds.items()
    },
    constraints={name: Constraint(lower=0.0) for name in QUANTITIES if name.endswith("_margin")}
    | {"load_balance": Constraint(equals=0.0)},
    variants={
        "analog": Variant(options={"analog": True}),
        "digital": Variant(options={"analog": False}, without=["dial"]),
    },
    counted=[component for component in BOUNDS if component != "dial"],
    drawing=draw_scale,
)
