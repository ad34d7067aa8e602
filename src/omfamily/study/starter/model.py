"""An electric water heater. Replace it with your own Group, and describe that in study.toml."""

from typing import Any

import numpy as np
import openmdao.api as om

HEAT_CAPACITY = 4.18e6  # of water, J/(m**3*K)
CONDUCTIVITY = 0.03  # of foam, W/(m*K)


class Tank(om.ExplicitComponent):
    """A cylinder in a jacket of foam."""

    def setup(self) -> None:
        self.add_input("diameter", 0.45, units="m")
        self.add_input("height", 1.0, units="m")
        self.add_input("foam", 0.05, units="m", desc="thickness of the jacket")
        self.add_output("volume", units="m**3")
        self.add_output("surface", units="m**2")
        self.add_output("width", units="m", desc="over the jacket")
        self.declare_partials(["volume", "surface"], ["diameter", "height"])
        self.declare_partials("width", "diameter", val=1.0)
        self.declare_partials("width", "foam", val=2.0)

    def compute(self, inputs: Any, outputs: Any) -> None:
        diameter, height = inputs["diameter"], inputs["height"]
        outputs["volume"] = np.pi * diameter**2 * height / 4
        outputs["surface"] = np.pi * diameter * (height + diameter / 2)
        outputs["width"] = diameter + 2 * inputs["foam"]

    def compute_partials(self, inputs: Any, partials: Any) -> None:
        diameter, height = inputs["diameter"], inputs["height"]
        partials["volume", "diameter"] = np.pi * diameter * height / 2
        partials["volume", "height"] = np.pi * diameter**2 / 4
        partials["surface", "diameter"] = np.pi * (height + diameter)
        partials["surface", "height"] = np.pi * diameter


class Heating(om.ExplicitComponent):
    """The time to heat a cold tank, and the heat that a hot one loses."""

    def setup(self) -> None:
        self.add_input("volume", units="m**3")
        self.add_input("surface", units="m**2")
        self.add_input("foam", 0.05, units="m")
        self.add_input("power", 2000.0, units="W")
        self.add_input("rise", 45.0, units="K", desc="from cold to hot")
        self.add_output("heating_time", units="s")
        self.add_output("standby_loss", units="W")
        self.declare_partials("heating_time", ["volume", "power", "rise"])
        self.declare_partials("standby_loss", ["surface", "foam", "rise"])

    def compute(self, inputs: Any, outputs: Any) -> None:
        rise = inputs["rise"]
        outputs["heating_time"] = HEAT_CAPACITY * inputs["volume"] * rise / inputs["power"]
        outputs["standby_loss"] = CONDUCTIVITY * inputs["surface"] * rise / inputs["foam"]

    def compute_partials(self, inputs: Any, partials: Any) -> None:
        volume, surface, rise = inputs["volume"], inputs["surface"], inputs["rise"]
        power, foam = inputs["power"], inputs["foam"]
        partials["heating_time", "volume"] = HEAT_CAPACITY * rise / power
        partials["heating_time", "power"] = -HEAT_CAPACITY * volume * rise / power**2
        partials["heating_time", "rise"] = HEAT_CAPACITY * volume / power
        partials["standby_loss", "surface"] = CONDUCTIVITY * rise / foam
        partials["standby_loss", "foam"] = -CONDUCTIVITY * surface * rise / foam**2
        partials["standby_loss", "rise"] = CONDUCTIVITY * surface / foam


class Heater(om.Group):
    def setup(self) -> None:
        self.add_subsystem("tank", Tank(), promotes=["*"])
        self.add_subsystem("heating", Heating(), promotes=["*"])
