"""The pivot: a bell crank between the spring and the rack."""

from typing import Any

from omfamily.components.nodes import varying
from omfamily.components.scale.quantities import ScaleComponent


class Pivot(ScaleComponent):
    """Turns the spring's vertical motion into the rack's horizontal motion.

    Inputs: pivot_horizontal_arm, pivot_vertical_arm (inch); spring_motion (inch/lbf).
    Outputs: pivot_ratio; rack_motion (inch/lbf).
    """

    def setup(self) -> None:
        arms = "pivot_horizontal_arm", "pivot_vertical_arm"
        self.add_outputs(pivot_ratio=varying(*arms), rack_motion=varying(*arms, "spring_motion"))

    def compute(self, inputs: Any, outputs: Any) -> None:
        ratio = inputs["pivot_vertical_arm"] / inputs["pivot_horizontal_arm"]
        outputs["pivot_ratio"] = ratio
        outputs["rack_motion"] = ratio * inputs["spring_motion"]

    def compute_partials(self, inputs: Any, partials: Any) -> None:
        horizontal, motion = inputs["pivot_horizontal_arm"], inputs["spring_motion"]
        partials["rack_motion", "spring_motion"] = ratio = inputs["pivot_vertical_arm"] / horizontal
        partials["pivot_ratio", "pivot_horizontal_arm"] = slope = -ratio / horizontal
        partials["rack_motion", "pivot_horizontal_arm"] = slope * motion
        partials["pivot_ratio", "pivot_vertical_arm"] = 1 / horizontal
        partials["rack_motion", "pivot_vertical_arm"] = motion / horizontal
