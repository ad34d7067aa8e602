"""The motor's copper."""

from typing import Any

from omfamily.components.motor.quantities import COPPER_DENSITY, COPPER_RESISTIVITY, MotorComponent
from omfamily.components.nodes import varying

# Each winding's turns, wire area and the width it goes round, then the wire that one more turn
# takes per stack length and per that width. The field has two poles.
_WINDINGS = (
    ("armature_turns", "armature_wire_area", "armature_diameter", 2, 2),
    ("field_turns", "field_wire_area", "bore_radius", 4, 8),
)


class Windings(MotorComponent):
    """Winds the armature and the field, and adds their copper to the steel.

    Inputs: armature_turns, field_turns; armature_wire_area, field_wire_area (m²); stack_length,
        armature_diameter, bore_radius (m); steel_mass (kg).
    Outputs: resistance (ohm); mass (kg).
    """

    def setup(self) -> None:
        names = ["stack_length", *(name for winding in _WINDINGS for name in winding[:3])]
        self.add_outputs(resistance=varying(*names), mass=varying(*names, steel_mass=1))

    def compute(self, inputs: Any, outputs: Any) -> None:
        stack, slenderness, volume = inputs["stack_length"], 0.0, 0.0
        for turns, area, width, per_stack, per_width in _WINDINGS:
            length = inputs[turns] * (per_stack * stack + per_width * inputs[width])
            slenderness = slenderness + length / inputs[area]
            volume = volume + length * inputs[area]
        outputs["resistance"] = COPPER_RESISTIVITY * slenderness
        outputs["mass"] = inputs["steel_mass"] + COPPER_DENSITY * volume

    def compute_partials(self, inputs: Any, partials: Any) -> None:
        stack, ohms_by_stack, mass_by_stack = inputs["stack_length"], 0.0, 0.0
        for turns, area, width, per_stack, per_width in _WINDINGS:
            count, section = inputs[turns], inputs[area]
            turn = per_stack * stack + per_width * inputs[width]
            ohms, mass = COPPER_RESISTIVITY / section, COPPER_DENSITY * section  # of a metre
            for name, length_slope in (turns, turn), (width, per_width * count):
                partials["resistance", name] = ohms * length_slope
                partials["mass", name] = mass * length_slope
            length = count * turn
            partials["resistance", area] = -ohms * length / section
            partials["mass", area] = COPPER_DENSITY * length
            by_stack = per_stack * count
            ohms_by_stack = ohms_by_stack + ohms * by_stack
            mass_by_stack = mass_by_stack + mass * by_stack
        partials["resistance", "stack_length"] = ohms_by_stack
        partials["mass", "stack_length"] = mass_by_stack
