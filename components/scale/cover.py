"""The cover, on which the user stands."""

from typing import Any

from omfamily.components.nodes import varying
from omfamily.components.scale.quantities import ScaleComponent


class Cover(ScaleComponent):
    """Takes the weight, and sets the room that the mechanism has beneath it.

    Inputs: cover_length, cover_width, spring_offset, cover_gap (inch); min_area, max_area (inch²).
    Outputs: front_run, half_width (inch); aspect_ratio; area, min_area_margin,
        max_area_margin (inch²).
    """

    def setup(self) -> None:
        sides = "cover_length", "cover_width"
        self.add_outputs(
            front_run={"cover_length": 1, "cover_gap": -2, "spring_offset": -1},
            half_width={"cover_width": 0.5, "cover_gap": -1},
            aspect_ratio=varying(*sides),
            area=varying(*sides),
            min_area_margin=varying(*sides, min_area=-1),
            max_area_margin=varying(*sides, max_area=1),
        )

    def compute(self, inputs: Any, outputs: Any) -> None:
        length, width, gap = inputs["cover_length"], inputs["cover_width"], inputs["cover_gap"]
        outputs["front_run"] = length - 2 * gap - inputs["spring_offset"]
        outputs["half_width"] = 0.5 * width - gap
        outputs["aspect_ratio"] = length / width
        outputs["area"] = area = length * width
        outputs["min_area_margin"] = area - inputs["min_area"]
        outputs["max_area_margin"] = inputs["max_area"] - area

    def compute_partials(self, inputs: Any, partials: Any) -> None:
        length, width = inputs["cover_length"], inputs["cover_width"]
        partials["aspect_ratio", "cover_length"] = 1 / width
        partials["aspect_ratio", "cover_width"] = -length / (width * width)
        for side, other in ("cover_length", width), ("cover_width", length):
            partials["area", side] = partials["min_area_margin", side] = other
            partials["max_area_margin", side] = -other
