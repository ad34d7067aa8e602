"""A universal electric motor as an OpenMDAO Group."""

import openmdao.api as om

from omfamily.components.motor.circuit import Circuit
from omfamily.components.motor.core import Core
from omfamily.components.motor.magnetics import Field, Torque
from omfamily.components.motor.windings import Windings


class MotorGroup(om.Group):
    """A motor: its steel and copper give the mass, the losses, the magnetic field and the torque.

    Every variable is promoted, is in SI units, has shape (num_nodes,), and is tagged "design",
    "link", "attribute" or "constraint". The inputs default to the start design.

    Options: num_nodes.
    """

    def initialize(self) -> None:
        self.options.declare(
            "num_nodes", default=1, types=int, lower=1, desc="Motors evaluated in one call."
        )

    def setup(self) -> None:
        parts = {
            "core": Core,
            "windings": Windings,
            "circuit": Circuit,
            "field": Field,
            "shaft": Torque,
        }
        for name, part in parts.items():
            self.add_subsystem(name, part(num_nodes=self.options["num_nodes"]), promotes=["*"])
