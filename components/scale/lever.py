"""The levers, which carry a fraction of the weight from the cover to the spring.

A scale has two of each, mirrored about its centreline. The long ones run from the front corners
to the spring; the short ones run from the rear and hang on the long ones at the joints.
"""

from typing import Any

from omfamily.components.nodes import varying
from omfamily.components.scale.geometry import hypotenuse, leg, leg_rate
from omfamily.components.scale.quantities import ScaleComponent


class LongLever(ScaleComponent):
    """Places the long lever under the cover, and with it the joint.

    Inputs (inch): long_base_to_load, long_load_to_spring, long_load_to_joint, front_run,
        half_width, long_base_offset, stance.
    Outputs (inch): long_length, joint_arm, long_load_u, long_load_v, joint_u, joint_v,
        joint_margin, long_min_margin, long_max_margin, long_stance_margin.
    """

    def setup(self) -> None:
        base, spring, joint = "long_base_to_load", "long_load_to_spring", "long_load_to_joint"
        self.add_outputs(
            long_length={base: 1, spring: 1},
            joint_arm={base: 1, joint: 1},
            long_load_u=varying(base, spring, "front_run"),
            long_load_v=varying(base, spring, "front_run"),
            joint_u=varying(base, spring, joint, "front_run"),
            joint_v=varying(base, spring, joint, "front_run"),
            joint_margin={spring: 1, joint: -1},
            long_min_margin=varying("front_run", "half_width", "long_base_offset")
            | {base: 1, spring: 1},
            long_max_margin=varying("front_run", "half_width") | {base: -1, spring: -1},
            long_stance_margin=varying(base, spring, "front_run", stance=-1),
        )

    def compute(self, inputs: Any, outputs: Any) -> None:
        to_base, to_spring = inputs["long_base_to_load"], inputs["long_load_to_spring"]
        to_joint, run = inputs["long_load_to_joint"], inputs["front_run"]
        half = inputs["half_width"]
        outputs["long_length"] = length = to_base + to_spring
        outputs["joint_arm"] = to_base + to_joint
        outputs["joint_margin"] = joint = to_spring - to_joint
        cos, sin = run / length, leg(length, run) / length
        outputs["long_load_u"] = to_spring * cos
        outputs["long_load_v"] = load_v = to_spring * sin
        outputs["joint_u"] = joint * cos
        outputs["joint_v"] = joint * sin
        outputs["long_min_margin"] = length - hypotenuse(run, half - inputs["long_base_offset"])
        outputs["long_max_margin"] = hypotenuse(run, half) - length
        outputs["long_stance_margin"] = load_v - inputs["stance"]

    def compute_partials(self, inputs: Any, partials: Any) -> None:
        base, spring = "long_base_to_load", "long_load_to_spring"
        to_spring, run, half = inputs[spring], inputs["front_run"], inputs["half_width"]
        length = inputs[base] + to_spring
        joint = to_spring - inputs["long_load_to_joint"]
        spread = leg(length, run)
        rate, cos, sin = leg_rate(spread), run / length, spread / length
        minus_cos = -cos
        cos_by_length, sin_by_length = minus_cos / length, rate - sin / length
        sin_by_run = rate * minus_cos

        partials["long_load_u", base] = slope = to_spring * cos_by_length
        partials["long_load_u", spring] = slope + cos
        partials["long_load_u", "front_run"] = to_spring / length
        slope = to_spring * sin_by_length
        for name, value in (
            (base, slope),
            (spring, slope + sin),
            ("front_run", to_spring * sin_by_run),
        ):
            partials["long_load_v", name] = partials["long_stance_margin", name] = value

        partials["joint_u", base] = slope = joint * cos_by_length
        partials["joint_u", spring] = slope + cos
        partials["joint_u", "long_load_to_joint"] = minus_cos
        partials["joint_u", "front_run"] = joint / length
        partials["joint_v", base] = slope = joint * sin_by_length
        partials["joint_v", spring] = slope + sin
        partials["joint_v", "long_load_to_joint"] = -sin
        partials["joint_v", "front_run"] = joint * sin_by_run

        inner = half - inputs["long_base_offset"]
        least, most = hypotenuse(run, inner), hypotenuse(run, half)
        partials["long_min_margin", "front_run"] = -run / least
        partials["long_min_margin", "long_base_offset"] = slope = inner / least
        partials["long_min_margin", "half_width"] = -slope
        partials["long_max_margin", "front_run"] = run / most
        partials["long_max_margin", "half_width"] = half / most


class ShortLever(ScaleComponent):
    """Hangs the short lever on the joint, and sums what both levers pass to the spring.

    Inputs (inch): short_base_to_load, short_load_to_joint, long_base_to_load, long_length,
        joint_arm, joint_u, joint_v, spring_offset, half_width, short_base_offset, stance.
    Outputs: force_ratio; load_balance, short_load_u, short_load_v, short_min_margin,
        short_max_margin, short_stance_margin (inch).
    """

    def setup(self) -> None:
        arms = "short_base_to_load", "short_load_to_joint"
        run = "spring_offset", "joint_u"
        self.add_outputs(
            force_ratio=varying(*arms, "joint_arm", "long_base_to_load", "long_length"),
            load_balance=varying(*arms, "joint_arm", long_base_to_load=1),
            short_load_u=varying(*arms, *run),
            short_load_v=varying(*arms, *run, joint_v=1),
            short_min_margin=varying(*run, "joint_v", "short_base_offset") | dict.fromkeys(arms, 1),
            short_max_margin=varying(*run, "joint_v", "half_width") | dict.fromkeys(arms, -1),
            short_stance_margin=varying(*arms, *run, joint_v=1, stance=-1),
        )

    def compute(self, inputs: Any, outputs: Any) -> None:
        to_base, to_joint = inputs["short_base_to_load"], inputs["short_load_to_joint"]
        joint_u, joint_v = inputs["joint_u"], inputs["joint_v"]
        length, run = to_base + to_joint, inputs["spring_offset"] + joint_u
        # Moments about the long lever's base, of a unit load on the long and on the short lever.
        direct, through_joint = inputs["long_base_to_load"], inputs["joint_arm"] * to_base / length
        outputs["force_ratio"] = 0.5 * (direct + through_joint) / inputs["long_length"]
        outputs["load_balance"] = direct - through_joint
        fraction = to_joint / length
        outputs["short_load_u"] = joint_u - run * fraction
        outputs["short_load_v"] = load_v = joint_v + leg(length, run) * fraction
        least = hypotenuse(run, joint_v - inputs["short_base_offset"])
        outputs["short_min_margin"] = length - least
        outputs["short_max_margin"] = hypotenuse(run, inputs["half_width"] - joint_v) - length
        outputs["short_stance_margin"] = load_v - inputs["stance"]

    def compute_partials(self, inputs: Any, partials: Any) -> None:
        base, joint = "short_base_to_load", "short_load_to_joint"
        to_base, to_joint, joint_v = inputs[base], inputs[joint], inputs["joint_v"]
        length, run = to_base + to_joint, inputs["spring_offset"] + inputs["joint_u"]
        fraction, rest = to_joint / length, to_base / length
        minus_fraction, minus_run = -fraction, -run
        by_base, by_joint = minus_fraction / length, rest / length  # slopes of `fraction`

        arm, long_length = inputs["joint_arm"], inputs["long_length"]
        partials["force_ratio", "long_base_to_load"] = per_moment = 0.5 / long_length
        minus_per_moment = -per_moment
        for name, slope in (base, arm * by_base), (joint, arm * by_joint), ("joint_arm", -rest):
            partials["load_balance", name] = slope
            partials["force_ratio", name] = slope * minus_per_moment
        moment = inputs["long_base_to_load"] + arm * rest
        partials["force_ratio", "long_length"] = moment * minus_per_moment / long_length

        partials["short_load_u", base] = minus_run * by_base
        partials["short_load_u", joint] = minus_run * by_joint
        partials["short_load_u", "spring_offset"] = minus_fraction
        partials["short_load_u", "joint_u"] = rest
        spread = leg(length, run)
        rate = leg_rate(spread)
        by_length, by_run = rate * to_joint, rate * minus_run * fraction
        for name, slope in (
            (base, by_length + spread * by_base),
            (joint, by_length + spread * by_joint),
            ("spring_offset", by_run),
            ("joint_u", by_run),
        ):
            partials["short_load_v", name] = partials["short_stance_margin", name] = slope

        inner, outer = joint_v - inputs["short_base_offset"], inputs["half_width"] - joint_v
        least, most = hypotenuse(run, inner), hypotenuse(run, outer)
        partials["short_min_margin", "spring_offset"] = slope = minus_run / least
        partials["short_min_margin", "joint_u"] = slope
        partials["short_min_margin", "short_base_offset"] = slope = inner / least
        partials["short_min_margin", "joint_v"] = -slope
        partials["short_max_margin", "spring_offset"] = slope = run / most
        partials["short_max_margin", "joint_u"] = slope
        partials["short_max_margin", "half_width"] = slope = outer / most
        partials["short_max_margin", "joint_v"] = -slope
