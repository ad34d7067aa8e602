"""The universal electric motor of Simpson, Maier and Mistree (2001) as a product model."""

from omfamily import Constraint, MotorGroup, ProductModel, Variable

VARIABLES = {
    "armature_turns": Variable(lower=100.0, upper=1500.0, start=920.0),
    "field_turns": Variable(lower=1.0, upper=500.0, start=140.0),
    "field_wire_area": Variable(lower=0.01, upper=1.0, start=0.3, units="mm**2"),
    "armature_wire_area": Variable(lower=0.01, upper=1.0, start=0.3, units="mm**2"),
    "current": Variable(lower=0.1, upper=6.0, start=3.3, units="A"),
    "stator_radius": Variable(lower=1.0, upper=10.0, start=1.9, units="cm"),
    "stator_thickness": Variable(lower=0.5, upper=100.0, start=5.4, units="mm"),
    "stack_length": Variable(lower=0.1, upper=10.0, start=2.1, units="cm"),
}

# Each product adds a constraint on its own torque.
MODEL = ProductModel(
    MotorGroup,
    components={name: [name] for name in VARIABLES if name != "current"},
    attributes=["mass", "efficiency", "torque", "power"],
    variables=VARIABLES,
    constraints={
        "power": Constraint(equals=300.0),
        "field_intensity": Constraint(upper=5000.0),
        "mass": Constraint(upper=2.0),
        "efficiency": Constraint(lower=0.15),
        "armature_diameter": Constraint(lower=0.0),
    },
)
