"""The families on which calls are counted, with their models' partials and without."""

from dataclasses import replace
from functools import partial
from math import pi
from typing import Any

import openmdao.api as om
from families import load_family

from omfamily import Constraint, Family, Product, ProductModel, Target, Variable

VESSEL_VARIABLES = {
    "radius": Variable(lower=0.1, upper=0.8, start=0.3),
    "length": Variable(lower=0.3, upper=3.0, start=1.0),
    "wall": Variable(lower=0.003, upper=0.03, start=0.006),
}
VESSELS = {120: 2e6, 250: 1e6, 500: 1.6e6, 900: 8e5}  # litres: pascals
# Each level's least loss over all platforms, each of which is convex in logarithms.
VESSEL_LOSSES = [
    0,
    0,
    2e-6,
    8.71723e-4,
    0.0108329,
    0.0202981,
    0.0459282,
    0.332613,
    1.04011,
    3.49947,
]


def vessel(radius: Any, length: Any, wall: Any, pressure: Any, litres: Any) -> dict[str, Any]:
    """A flat-ended steel vessel, in metres. Both ratios must be at most one."""
    return {
        "mass": 7850 * 2 * pi * radius * wall * (length + 2 * radius),
        "stress_ratio": pressure * radius / (wall * 120e6),
        "fill_ratio": litres / (1000 * pi * radius**2 * length),
    }


class _Shell(om.ExplicitComponent):
    def setup(self) -> None:
        for name in (*VESSEL_VARIABLES, "pressure", "litres"):
            self.add_input(name)
        for name in ("mass", "stress_ratio", "fill_ratio"):
            self.add_output(name)
        self.declare_partials("*", list(VESSEL_VARIABLES), method="fd")

    def compute(self, inputs: Any, outputs: Any) -> None:
        for name, value in vessel(**dict(inputs.items())).items():
            outputs[name] = value


class _Vessel(om.Group):
    def setup(self) -> None:
        self.add_subsystem("shell", _Shell(), promotes=["*"])


def vessels() -> Family:
    model = ProductModel(
        _Vessel,
        components={"head": ["radius"], "barrel": ["length"], "plate": ["wall"]},
        attributes=["mass"],
        variables=VESSEL_VARIABLES,
        constraints={name: Constraint(upper=1.0) for name in ("stress_ratio", "fill_ratio")},
    )
    lightest = {"mass": Target(minimize=True)}
    return Family(
        model,
        [
            Product(
                f"v{litres}", parameters={"pressure": pressure, "litres": litres}, targets=lightest
            )
            for litres, pressure in VESSELS.items()
        ],
    )


def _differenced(group: Any, **options: Any) -> om.Group:
    model = group(**options)
    model.approx_totals(method="fd")
    return model


def family_named(name: str) -> Family:
    """Load a family. With "_values" after its name, its model is a black box."""
    if name.startswith("vessels"):
        return vessels()
    if name == "wings":
        from omfamily.cases.wings import FAMILY

        return FAMILY
    family = load_family(name.removesuffix("_values"))
    if not name.endswith("_values"):
        return family
    model = replace(family.model, group=partial(_differenced, family.model.group))
    return replace(family, model=model)
