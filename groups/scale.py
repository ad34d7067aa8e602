"""A bathroom scale as an OpenMDAO Group."""

import openmdao.api as om

from omfamily.components.scale.cover import Cover
from omfamily.components.scale.dial import Dial
from omfamily.components.scale.lever import LongLever, ShortLever
from omfamily.components.scale.pivot import Pivot
from omfamily.components.scale.rack import Rack
from omfamily.components.scale.spring import Spring


class ScaleGroup(om.Group):
    """A scale: the weight passes from the cover through levers, spring, pivot and rack to the dial.

    Every variable is promoted, has shape (num_nodes,), and is tagged "design", "parameter",
    "link", "attribute" or "constraint". The inputs default to the start design.

    Options: num_nodes; analog (a digital scale has no dial).
    """

    def initialize(self) -> None:
        self.options.declare(
            "num_nodes", default=1, types=int, lower=1, desc="Scales evaluated in one call."
        )
        self.options.declare("analog", default=True, types=bool, desc="Whether it has a dial.")

    def setup(self) -> None:
        parts = {
            "cover": Cover,
            "long_lever": LongLever,
            "short_lever": ShortLever,
            "spring": Spring,
            "pivot": Pivot,
            "rack": Rack,
        }
        if self.options["analog"]:
            parts["dial"] = Dial
        for name, part in parts.items():
            self.add_subsystem(name, part(num_nodes=self.options["num_nodes"]), promotes=["*"])
