"""The spring, which turns force into motion."""

from typing import Any

from omfamily.components.nodes import varying
from omfamily.components.scale.quantities import ScaleComponent


class Spring(ScaleComponent):
    """Stretches under the levers' force.

    Inputs: force_ratio; spring_rate (lbf/inch).
    Outputs: spring_motion (inch/lbf).
    """

    def setup(self) -> None:
        self.add_outputs(spring_motion=varying("force_ratio", "spring_rate"))

    def compute(self, inputs: Any, outputs: Any) -> None:
        outputs["spring_motion"] = inputs["force_ratio"] / inputs["spring_rate"]

    def compute_partials(self, inputs: Any, partials: Any) -> None:
        rate = inputs["spring_rate"]
        partials["spring_motion", "force_ratio"] = 1 / rate
        partials["spring_motion", "spring_rate"] = -inputs["force_ratio"] / (rate * rate)
