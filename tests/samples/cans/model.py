"""Tin cans: a quick model for tests of the command."""

import numpy as np
import openmdao.api as om

calls = 0


def on_call(count):
    """Tests replace this, to make something happen in the middle of a run."""


class Can(om.ExplicitComponent):
    def initialize(self):
        self.options.declare("num_nodes", default=1, types=int)

    def setup(self):
        nodes = np.arange(self.options["num_nodes"])
        for name in ("radius", "height", "gauge"):
            self.add_input(name, np.ones(len(nodes)))
        for name in ("volume", "stiffness", "slenderness"):
            self.add_output(name, np.ones(len(nodes)))
        self.declare_partials("*", "*", rows=nodes, cols=nodes)

    def compute(self, inputs, outputs):
        global calls
        calls += 1
        on_call(calls)
        radius, height, gauge = inputs.values()
        outputs["volume"] = radius**2 * height
        outputs["stiffness"] = gauge / radius
        outputs["slenderness"] = height / radius

    def compute_partials(self, inputs, partials):
        radius, height, gauge = inputs.values()
        partials["volume", "radius"] = 2 * radius * height
        partials["volume", "height"] = radius**2
        partials["stiffness", "radius"] = -gauge / radius**2
        partials["stiffness", "gauge"] = 1 / radius
        partials["slenderness", "radius"] = -height / radius**2
        partials["slenderness", "height"] = 1 / radius


class Tin(om.Group):
    def initialize(self):
        self.options.declare("num_nodes", default=1, types=int)

    def setup(self):
        self.add_subsystem("can", Can(num_nodes=self.options["num_nodes"]), promotes=["*"])
