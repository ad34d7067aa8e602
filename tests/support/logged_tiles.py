"""The tiles as one opaque component that logs its calls, in variables that no logarithm suits."""

from collections import Counter
from dataclasses import replace
from functools import partial

import numpy as np
import openmdao.api as om
from tiles import MODEL, PRODUCTS

import omfamily as of

CALLS = []


def responses(side, thickness, gain=1.0):
    """Both attributes take every value that the targets need, so the tiles' front holds."""
    return gain * (side**2 + np.sin(2 * side) + 1), thickness**3 - thickness + np.exp(thickness)


class Opaque(om.ExplicitComponent):
    """`limit(side, thickness)` gives the output `excess`, or raises."""

    def __init__(self, partials, limit):
        super().__init__()
        self.partials, self.limit = partials, limit

    def setup(self):
        for name in ("side", "thickness", "gain"):
            self.add_input(name, 1.0)
        self.add_discrete_input("plies", 1)
        for name in ("area", "stiffness", "excess"):
            self.add_output(name)
        self.declare_partials("*", ["side", "thickness"], method="exact" if self.partials else "fd")

    def values(self, side, thickness, gain, plies):
        area, stiffness = responses(side, thickness, gain)
        return np.array([area, plies * stiffness, self.limit(side, thickness)])

    def compute(self, inputs, outputs, discrete_inputs, discrete_outputs):
        CALLS.append(
            given := (*(value.item() for value in inputs.values()), discrete_inputs["plies"])
        )
        outputs["area"], outputs["stiffness"], outputs["excess"] = self.values(*given)

    def compute_partials(self, inputs, partials, discrete_inputs):
        given = np.array([value.item() for value in inputs.values()])
        for name, step in zip(("side", "thickness"), 1e-30j * np.eye(3), strict=False):
            slopes = self.values(*given + step, discrete_inputs["plies"]).imag / 1e-30
            for output, slope in zip(("area", "stiffness", "excess"), slopes, strict=True):
                if self.partials:
                    partials[output, name] = slope


def _no_limit(side, thickness):
    return -1.0


def _group(partials, limit):
    group = om.Group()
    group.add_subsystem("opaque", Opaque(partials, limit), promotes=["*"])
    return group


def logged_tiles(partials=True, limit=_no_limit, products=PRODUCTS, **fields):
    """Return the family, and empty the log."""
    CALLS.clear()
    stated = {
        "group": partial(_group, partials, limit),
        "variables": dict.fromkeys(["side", "thickness"], of.Variable(lower=0.2, upper=4.0)),
        "constraints": {"excess": of.Constraint(upper=0.0)},
    }
    return of.Family(replace(MODEL, **stated | fields), products)


def repeated_calls():
    """Return the designs that were run more than once, with the number of further runs."""
    return {design: count - 1 for design, count in Counter(CALLS).items() if count > 1}
