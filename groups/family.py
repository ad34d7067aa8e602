"""A whole product family as one OpenMDAO Group."""

from collections.abc import Iterator
from contextlib import AbstractContextManager
from typing import Any

import numpy as np
import openmdao.api as om

from omfamily._openmdao import (
    WholeGroup,
    forget_declarations,
    forget_input_default,
    set_output_default,
)
from omfamily.components.commonality import CommonalityComp
from omfamily.components.designs import DesignsComp
from omfamily.components.iterate import IterateComp
from omfamily.components.loss import LossComp
from omfamily.model.inspection import lay_out
from omfamily.model.layout import Layout, Link
from omfamily.model.product_problem import build_group, rare_collections
from omfamily.spec.family import Family


class FamilyGroup(WholeGroup):
    """One Group for each product, with the family's commonality and loss.

    Options: family.
    Variables: `<product>.<name>` for each product; `loss`; `ci` and its `alpha`; and the driver's
    state under `iterate`. A product's name is changed only if OpenMDAO would refuse it.

    The Group declares its design variables and the loss, and leaves the constraints to the study,
    where FamilyDriver reads them: OpenMDAO's set-up grows with variables times constraints.
    """

    ready_layout: Layout | None = None  # spares the next set-up laying the family out again

    def initialize(self) -> None:
        self.options.declare("family", types=Family, recordable=False, desc="The study.")

    def around_setup(self) -> AbstractContextManager[Any]:
        return rare_collections()

    def setup(self) -> None:
        family, layout = self.options["family"], self.ready_layout
        if layout is None or layout.family is not family:
            layout = lay_out(family)
        self.layout, self.ready_layout = layout, None
        self.add_subsystem("iterate", IterateComp(layout.start.shape), promotes=["alpha"])
        for i, product in enumerate(layout.study["products"]):
            group = build_group(layout.family.model.group, layout.wiring(i).options)
            self.add_subsystem(product["system"], group)
        self._add_reader("designs", DesignsComp(layout))
        counted = np.flatnonzero(layout.rules.counted)
        if len(counted):
            belongs = layout.component_of[:, None] == counted
            commonality = CommonalityComp(
                has=layout.rules.has[counted],
                component_of=np.where(belongs.any(axis=1), belongs.argmax(axis=1), -1),
            )
            self.add_subsystem("commonality", commonality, promotes=["alpha", "ci"])
            self.connect("designs.parts", "commonality.parts")
        else:
            self.add_subsystem("commonality", om.IndepVarComp("ci", 0.0), promotes=["ci"])
        self._add_reader("performance", LossComp(layout), "loss")
        self.add_objective("loss")

    def _add_reader(self, name: str, component: DesignsComp | LossComp, *outputs: str) -> None:
        inputs = [(own, self.path(*linked)) for own, linked in component.links.items()]
        self.add_subsystem(name, component, promotes_inputs=inputs, promotes_outputs=outputs)

    def configure(self) -> None:
        layout = self.layout
        for i, product in enumerate(layout.study["products"]):
            # The study's bounds and limits, which may differ by product, replace the Group's own.
            forget_declarations(system := getattr(self, product["system"]))
            for link, value in self._free_inputs(i):
                if link.port.source.startswith("_auto_ivc."):
                    for group in system.system_iter(include_self=True, typ=om.Group):
                        # OpenMDAO would warn of two defaults for one name.
                        own_name = self.path(i, link).removeprefix(f"{group.pathname}.")
                        forget_input_default(group, own_name)
                    self.set_input_defaults(self.path(i, link), value, units=link.port.units)
                else:
                    set_output_default(system, link.port.name, value)
            for link in layout.wiring(i).variables.values():
                lower, upper = (link.to_port(b[i]).ravel() for b in (layout.lower, layout.upper))
                self.add_design_var(self.path(i, link), lower=lower, upper=upper)

    def _free_inputs(self, product: int) -> Iterator[tuple[Link, np.ndarray]]:
        layout, wiring = self.layout, self.layout.wiring(product)
        for links, table in (
            (wiring.variables, layout.start),
            (wiring.parameters, layout.parameters),
        ):
            for link in links.values():
                yield link, link.to_port(table[product])

    def path(self, product: int, link: Link) -> str:
        """Return the promoted name of one product's variable."""
        return f"{self.layout.study['products'][product]['system']}.{link.port.name}"
