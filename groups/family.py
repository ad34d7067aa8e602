"""A whole product family as one OpenMDAO Group."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import openmdao.api as om

from omfamily.components.commonality import CommonalityComp
from omfamily.components.designs import DesignsComp
from omfamily.components.iterate import IterateComp
from omfamily.components.loss import LossComp
from omfamily.model.inspection import lay_out
from omfamily.model.layout import Link
from omfamily.model.product_problem import build_group, forget_declarations, rare_collections
from omfamily.spec.family import Family


class FamilyGroup(om.Group):
    """One Group for each product, with the family's commonality and loss.

    Options: family.
    Variables: `<product>.<name>` for each product; `loss`; `ci` and its `alpha`; and the driver's
    state under `iterate`. A product's name is changed only if OpenMDAO would refuse it.

    The Group declares its design variables and the loss, and leaves the constraints to the study,
    where FamilyDriver reads them: OpenMDAO's set-up grows with variables times constraints.
    """

    def initialize(self) -> None:
        self.options.declare("family", types=Family, recordable=False, desc="The study.")

    @rare_collections()
    def _setup(self, *args: Any, **kwargs: Any) -> None:
        super()._setup(*args, **kwargs)

    def setup(self) -> None:
        self.layout = layout = lay_out(self.options["family"])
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
        # Under a driver OpenMDAO would skip what the loss does not need, such as the commonality.
        self._problem_meta["group_by_pre_opt_post"] = False

    def _add_reader(self, name: str, component: DesignsComp | LossComp, *outputs: str) -> None:
        inputs = [(own, self.path(*linked)) for own, linked in component.links.items()]
        self.add_subsystem(name, component, promotes_inputs=inputs, promotes_outputs=outputs)

    def configure(self) -> None:
        layout = self.layout
        for i, product in enumerate(layout.study["products"]):
            # The study's bounds and limits, which may differ by product, replace the Group's own.
            forget_declarations(system := self._get_subsystem(product["system"]))
            for link, value in self._free_inputs(i):
                if link.port.source.startswith("_auto_ivc."):
                    for group in system.system_iter(include_self=True, typ=om.Group):
                        # OpenMDAO would warn of two defaults for one name.
                        own_name = self.path(i, link).removeprefix(f"{group.pathname}.")
                        group._group_inputs.pop(own_name, None)
                    self.set_input_defaults(self.path(i, link), value, units=link.port.units)
                else:
                    source = system._resolver.prom2abs(link.port.name, "output")
                    system._var_abs2meta["output"][source]["val"][...] = value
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
