"""An electric water heater. Replace it with your own Group, and name that in study.toml."""

from typing import Any

import numpy as np
import openmdao.api as om

HEAT_CAPACITY = 4.18e6  # of water, J/(m**3*K)
CONDUCTIVITY = 0.03  # of foam, W/(m*K)
RISE = 45.0  # from cold to hot, K
STEEL, FOAM, ELEMENT = 110.0, 400.0, 0.012  # prices; a wider tank needs a thicker wall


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
        # Without derivatives of your own, write declare_partials("*", "*", method="cs") or "fd".
        self.declare_partials("*", "*")

    def compute(self, inputs: Any, outputs: Any) -> None:
        diameter, height, foam = inputs["diameter"], inputs["height"], inputs["foam"]
        power, water = inputs["power"], inputs["water"]
        surface = np.pi * diameter * (height + diameter / 2)
        outputs["cost"] = surface * (STEEL * diameter + FOAM * foam) + ELEMENT * power
        outputs["standby_loss"] = CONDUCTIVITY * surface * RISE / foam
        outputs["width"] = diameter + 2 * foam
        outputs["fill"] = water / (np.pi * diameter**2 * height / 4)
        outputs["duty"] = HEAT_CAPACITY * water * RISE / (inputs["wait"] * power)

    def compute_partials(self, inputs: Any, partials: Any) -> None:
        diameter, height, foam = inputs["diameter"], inputs["height"], inputs["foam"]
        power, water, wait = inputs["power"], inputs["water"], inputs["wait"]
        surface = np.pi * diameter * (height + diameter / 2)
        growth = {"diameter": np.pi * (height + diameter), "height": np.pi * diameter}
        for name, slope in growth.items():
            partials["cost", name] = slope * (STEEL * diameter + FOAM * foam)
            partials["standby_loss", name] = CONDUCTIVITY * slope * RISE / foam
        partials["cost", "diameter"] += surface * STEEL
        partials["cost", "foam"], partials["cost", "power"] = surface * FOAM, ELEMENT
        partials["standby_loss", "foam"] = -CONDUCTIVITY * surface * RISE / foam**2
        partials["width", "diameter"], partials["width", "foam"] = 1.0, 2.0
        fill = water / (np.pi * diameter**2 * height / 4)
        for name, exponent in (("water", 1), ("diameter", -2), ("height", -1)):
            partials["fill", name] = exponent * fill / inputs[name]
        duty = HEAT_CAPACITY * water * RISE / (wait * power)
        for name, exponent in (("water", 1), ("wait", -1), ("power", -1)):
            partials["duty", name] = exponent * duty / inputs[name]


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
