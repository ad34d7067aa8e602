"""The rack and its pinion, which turn the dial or the encoder."""

from math import tau
from typing import Any

from omfamily.components.nodes import varying
from omfamily.components.scale.quantities import ScaleComponent


class Rack(ScaleComponent):
    """Finds the weight that takes the pinion through its whole range.

    Inputs: rack_motion (inch/lbf); pivot_ratio; rack_length, pinion_diameter, pivot_vertical_arm,
        front_run, spring_to_pivot, max_spring_travel (inch).
    Outputs: capacity (lbf); spring_travel_margin, rack_fit_margin (inch).
    """

    def setup(self) -> None:
        self.add_outputs(
            capacity=varying("pinion_diameter", "rack_motion"),
            spring_travel_margin=varying("pinion_diameter", "pivot_ratio", max_spring_travel=1),
            rack_fit_margin={
                "front_run": 1,
                "spring_to_pivot": -1,
                "pivot_vertical_arm": -1,
                "rack_length": -1,
            },
        )

    def compute(self, inputs: Any, outputs: Any) -> None:
        travel = tau * inputs["pinion_diameter"]
        outputs["capacity"] = travel / inputs["rack_motion"]
        spring_travel = travel / inputs["pivot_ratio"]
        outputs["spring_travel_margin"] = inputs["max_spring_travel"] - spring_travel
        taken = inputs["spring_to_pivot"] + inputs["pivot_vertical_arm"] + inputs["rack_length"]
        outputs["rack_fit_margin"] = inputs["front_run"] - taken

    def compute_partials(self, inputs: Any, partials: Any) -> None:
        minus_diameter = -inputs["pinion_diameter"]
        motion, ratio = inputs["rack_motion"], inputs["pivot_ratio"]
        partials["capacity", "pinion_diameter"] = slope = tau / motion
        partials["capacity", "rack_motion"] = slope * minus_diameter / motion
        partials["spring_travel_margin", "pinion_diameter"] = slope = -tau / ratio
        partials["spring_travel_margin", "pivot_ratio"] = slope * minus_diameter / ratio
