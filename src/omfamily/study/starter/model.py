"""An electric water heater. Replace it with your own Group, and name that in study.toml."""

from typing import Any

import numpy as np
import openmdao.api as om

HEAT_CAPACITY = 4.18e6  # of water, J/(m**3*K)
CONDUCTIVITY = 0.03  # of foam, W/(m*K)
RISE = 45.0  # from cold to hot, K


class Tank(om.ExplicitComponent):
    """A steel cylinder in a jacket of foam, with a heating element."""

    def setup(self) -> None:
        self.add_input("diameter", 0.45, units="m")
        self.add_input("height", 1.0, units="m")
        self.add_input("foam", 0.05, units="m", desc="thickness of the jacket")
        self.add_input("power", 2000.0, units="W")
        self.add_input("water", 0.15, units="m**3", desc="the hot water that a household needs")
        self.add_input("wait", 10_800.0, units="s", desc="in which that must be heated")
        self.add_output("cost", desc="of making one heater")
        self.add_output("standby_loss", units="W")
        self.add_output("width", units="m", desc="over the jacket")
        self.add_output("fill", desc="the water over the tank's volume")
        self.add_output("duty", desc="the power needed over the element's")
        self.declare_partials("*", "*", method="cs")

    def compute(self, inputs: Any, outputs: Any) -> None:
        diameter, height, foam = inputs["diameter"], inputs["height"], inputs["foam"]
        power, water = inputs["power"], inputs["water"]
        surface = np.pi * diameter * (height + diameter / 2)
        steel = 110 * surface * diameter  # a wider tank needs a thicker wall
        outputs["cost"] = steel + 400 * surface * foam + 0.012 * power
        outputs["standby_loss"] = CONDUCTIVITY * surface * RISE / foam
        outputs["width"] = diameter + 2 * foam
        outputs["fill"] = water / (np.pi * diameter**2 * height / 4)
        outputs["duty"] = HEAT_CAPACITY * water * RISE / (inputs["wait"] * power)


class Heater(om.Group):
    """One product's problem, declared as for any OpenMDAO optimiser."""

    def setup(self) -> None:
        self.add_subsystem("tank", Tank(), promotes=["*"])
        self.add_design_var("diameter", lower=0.3, upper=0.6)
        self.add_design_var("height", lower=0.4, upper=1.6)
        self.add_design_var("foam", lower=20, upper=100, units="mm")
        self.add_design_var("power", lower=1, upper=4, units="kW")
        self.add_constraint("fill", upper=1)
        self.add_constraint("duty", upper=1)
        self.add_constraint("standby_loss", upper=50)
        self.add_constraint("width", upper=0.6)  # it must fit a cupboard
        self.add_objective("cost")
