"""The motor's electric circuit."""

from typing import Any

from omfamily.components.motor.quantities import BRUSH_DROP, VOLTAGE, MotorComponent
from omfamily.components.nodes import varying


class Circuit(MotorComponent):
    """Takes the losses in the copper and the brushes from the power drawn.

    Inputs: current (A); resistance (ohm).
    Outputs: power (W); efficiency.
    """

    def setup(self) -> None:
        both = varying("current", "resistance")
        self.add_outputs(power=both, efficiency=both)

    def compute(self, inputs: Any, outputs: Any) -> None:
        current = inputs["current"]
        useful_voltage = (VOLTAGE - BRUSH_DROP) - current * inputs["resistance"]
        outputs["power"] = current * useful_voltage
        outputs["efficiency"] = useful_voltage / VOLTAGE

    def compute_partials(self, inputs: Any, partials: Any) -> None:
        current, resistance = inputs["current"], inputs["resistance"]
        partials["power", "current"] = (VOLTAGE - BRUSH_DROP) - 2 * current * resistance
        partials["power", "resistance"] = -current * current
        partials["efficiency", "current"] = resistance / -VOLTAGE
        partials["efficiency", "resistance"] = current / -VOLTAGE
