"""The motor's magnetic circuit, and the torque that it gives."""

from math import pi
from typing import Any

import numpy as np

from omfamily.components.motor.quantities import AIR_GAP, VACUUM_PERMEABILITY, MotorComponent
from omfamily.components.nodes import varying


class Field(MotorComponent):
    """Magnetises the steel.

    Inputs: field_turns; current (A); stator_path, bore_radius (m).
    Outputs: field_intensity (A/m); permeability.
    """

    def setup(self) -> None:
        slopes = varying("field_turns", "current", "stator_path", "bore_radius")
        self.add_outputs(field_intensity=slopes, permeability=slopes)

    def compute(self, inputs: Any, outputs: Any) -> None:
        path = inputs["stator_path"] + 2 * inputs["bore_radius"]
        outputs["field_intensity"] = intensity = inputs["field_turns"] * inputs["current"] / path
        outputs["permeability"] = _permeability(intensity)[0]

    def compute_partials(self, inputs: Any, partials: Any) -> None:
        turns, current = inputs["field_turns"], inputs["current"]
        path = inputs["stator_path"] + 2 * inputs["bore_radius"]
        intensity = turns * current / path
        by_path, by_intensity = -intensity / path, _permeability(intensity)[1]
        for name, slope in (
            ("field_turns", current / path),
            ("current", turns / path),
            ("stator_path", by_path),
            ("bore_radius", 2 * by_path),
        ):
            partials["field_intensity", name] = slope
            partials["permeability", name] = slope * by_intensity


def _permeability(intensity: Any) -> tuple[Any, Any]:
    """Return the steel's relative permeability and its slope, from the benchmark's three fits."""
    h = 2 * intensity
    weak, saturated = h.real <= 220, h.real >= 1000
    if saturated.all():  # as in every good motor
        return 1000.0, 0.0
    value = np.where(weak, (52.411 - 0.22791 * h) * h + 3115.8, 11633.5 - 1486.33 * np.log(h))
    slope = np.where(weak, 52.411 - 2 * 0.22791 * h, -1486.33 / h)
    return np.where(saturated, 1000.0, value), np.where(saturated, 0.0, 2 * slope)


class Torque(MotorComponent):
    """Drives the flux through the stator, the air gaps and the armature.

    An armature of negative diameter gives a negative torque that still rises with the diameter.
    The benchmark's own formula has a pole there.

    Inputs: armature_turns, field_turns, permeability; current (A); stack_length, stator_path,
        stator_thickness, armature_diameter (m).
    Outputs: torque (N m).
    """

    def setup(self) -> None:
        drive = "armature_turns", "field_turns", "current", "stack_length"
        path = "permeability", "stator_path", "stator_thickness", "armature_diameter"
        self.add_outputs(torque=varying(*drive, *path))

    def compute(self, inputs: Any, outputs: Any) -> None:
        drive, reluctance, _, _ = _flux_terms(inputs)
        outputs["torque"] = drive * inputs["armature_diameter"] / reluctance

    def compute_partials(self, inputs: Any, partials: Any) -> None:
        drive, reluctance, steel, size = _flux_terms(inputs)
        per_diameter = drive / reluctance
        torque = per_diameter * inputs["armature_diameter"]
        for name in "armature_turns", "field_turns", "stack_length":
            partials["torque", name] = torque / inputs[name]
        partials["torque", "current"] = 2 * torque / inputs["current"]
        partials["torque", "armature_diameter"] = per_diameter * (2 * AIR_GAP) / reluctance
        thickness = inputs["stator_thickness"]
        fall = torque / (reluctance * inputs["permeability"])
        partials["torque", "permeability"] = fall * steel
        partials["torque", "stator_path"] = slope = -0.5 * fall * size / thickness
        partials["torque", "stator_thickness"] = -slope * inputs["stator_path"] / thickness


def _flux_terms(inputs: Any) -> tuple[Any, Any, Any, Any]:
    """Return the torque's numerator over d, its denominator, the steel's part of that, and |d|."""
    current, diameter = inputs["current"], inputs["armature_diameter"]
    turns = inputs["armature_turns"] * inputs["field_turns"]
    drive = (VACUUM_PERMEABILITY / pi) * inputs["stack_length"] * turns * current * current
    size = np.fmax(diameter, -diameter)  # abs() would lose a complex step
    stator = 0.5 * inputs["stator_path"] / inputs["stator_thickness"]
    steel = size * (stator + 1) / inputs["permeability"]
    return drive, steel + 2 * AIR_GAP, steel, size
