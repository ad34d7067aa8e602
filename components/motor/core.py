"""The motor's steel: the stator and the armature inside it."""

from math import pi
from typing import Any

from omfamily.components.motor.quantities import AIR_GAP, STEEL_DENSITY, MotorComponent
from omfamily.components.nodes import varying


class Core(MotorComponent):
    """Fits the armature in the stator.

    Inputs: stator_radius, stator_thickness, stack_length (m).
    Outputs: bore_radius, armature_diameter, stator_path (m); steel_mass (kg).
    """

    def setup(self) -> None:
        self.add_outputs(
            bore_radius={"stator_radius": 1, "stator_thickness": -1},
            armature_diameter={"stator_radius": 2, "stator_thickness": -2},
            stator_path={"stator_radius": pi, "stator_thickness": pi / 2},
            steel_mass=varying("stator_radius", "stator_thickness", "stack_length"),
        )

    def compute(self, inputs: Any, outputs: Any) -> None:
        radius, thickness = inputs["stator_radius"], inputs["stator_thickness"]
        outputs["bore_radius"] = bore = radius - thickness
        outputs["armature_diameter"] = 2 * (bore - AIR_GAP)
        outputs["stator_path"] = pi * (radius + 0.5 * thickness)
        outputs["steel_mass"] = _mass_per_length(radius, bore) * inputs["stack_length"]

    def compute_partials(self, inputs: Any, partials: Any) -> None:
        radius = inputs["stator_radius"]
        per_square = (2 * pi * STEEL_DENSITY) * inputs["stack_length"]
        partials["steel_mass", "stator_radius"] = per_square * (radius - AIR_GAP)
        partials["steel_mass", "stator_thickness"] = per_square * AIR_GAP
        bore = radius - inputs["stator_thickness"]
        partials["steel_mass", "stack_length"] = _mass_per_length(radius, bore)


def _mass_per_length(radius: Any, bore: Any) -> Any:
    """Return the mass per length of a solid disc less the ring of air round the armature."""
    return (pi * STEEL_DENSITY) * (radius * radius - AIR_GAP * (2 * bore - AIR_GAP))
