"""Every variable and constant of the motor."""

from math import pi

from omfamily.components.nodes import NodeComponent, Quantity

VOLTAGE = 115.0  # V
BRUSH_DROP = 2.0  # V
AIR_GAP = 0.0007  # m
COPPER_RESISTIVITY = 1.69e-8  # ohm m
COPPER_DENSITY = 8960.0  # kg/m³
STEEL_DENSITY = 7850.0  # kg/m³
VACUUM_PERMEABILITY = 4e-7 * pi  # H/m

QUANTITIES = {
    "armature_turns": Quantity("design", None, "Turns of wire on the armature", 920.0),
    "field_turns": Quantity("design", None, "Turns of wire on each field pole", 140.0),
    "field_wire_area": Quantity("design", "m**2", "Section of the field wire", 0.3e-6),
    "armature_wire_area": Quantity("design", "m**2", "Section of the armature wire", 0.3e-6),
    "current": Quantity("design", "A", "Current drawn", 3.3),
    "stator_radius": Quantity("design", "m", "Outer radius of the stator", 0.019),
    "stator_thickness": Quantity("design", "m", "Thickness of the stator", 0.0054),
    "stack_length": Quantity("design", "m", "Length of the stack", 0.021),
    "bore_radius": Quantity("link", "m", "Inner radius of the stator"),
    "stator_path": Quantity("link", "m", "Length of the flux path in the stator"),
    "steel_mass": Quantity("link", "kg", "Mass of the stator and the armature"),
    "resistance": Quantity("link", "ohm", "Resistance of both windings in series"),
    "permeability": Quantity("link", None, "Relative permeability of the steel"),
    "armature_diameter": Quantity("constraint", "m", "Diameter of the armature"),
    "field_intensity": Quantity("constraint", "A/m", "Magnetising intensity"),
    "mass": Quantity("attribute", "kg", "Mass of steel and copper"),
    "efficiency": Quantity("attribute", None, "Power delivered over power drawn"),
    "power": Quantity("attribute", "W", "Power delivered"),
    "torque": Quantity("attribute", "N*m", "Torque delivered"),
}


class MotorComponent(NodeComponent):
    """A part of the motor."""

    quantities = QUANTITIES
