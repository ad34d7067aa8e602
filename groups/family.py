"""A whole product family as one OpenMDAO Group."""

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
from omfamily.errors import ModelError
from omfamily.groups.conditions import ConditionsGroup
from omfamily.groups.family_level import PRODUCTS, FamilyLevelGroup
from omfamily.groups.scripts import ScriptModel
from omfamily.model.building import build
from omfamily.model.conditions_layout import ConditionsLayout
from omfamily.model.inspection import FAMILY, lay_out
from omfamily.model.layout import Layout, Link
from omfamily.model.product_problem import Port, setting_up
from omfamily.spec.family import Family
from omfamily.spec.market import PRICE


class FamilyGroup(WholeGroup):
    """One Group for each product, with the family's commonality and loss.

    Options: family.
    Variables: `<product>.<name>` for each product; `loss`; `ci` and its `alpha`; and the driver's
    state under `iterate`. A product's name is changed only if OpenMDAO would refuse it. A discrete
    design variable follows a number in `iterate_choices`: its value, or its place in their list.
    With operating conditions, each product is a `ConditionsGroup` of the user's Groups.
    Totals, a family model and a market are in `family`, a `FamilyLevelGroup`.

    The Group declares its design variables and the loss, and leaves the constraints to the study,
    where FamilyDriver reads them: OpenMDAO's set-up grows with variables times constraints.
    """

    ready_layout: Layout | None = None  # spares the next set-up laying the family out again

    def initialize(self) -> None:
        self.options.declare("family", types=Family, recordable=False, desc="The study.")

    def around_setup(self) -> AbstractContextManager[Any]:
        return setting_up()

    def setup(self) -> None:
        family, layout = self.options["family"], self.ready_layout
        if layout is None or layout.family is not family:
            layout = lay_out(family)
        self.layout, self.ready_layout = layout, None
        self.add_subsystem("iterate", IterateComp(layout.start.shape), promotes=["alpha"])
        self._add_choices()
        self._scripts: list[ScriptModel] = []
        self._parents: list[ConditionsGroup] = []
        self.values_before_solving: np.ndarray | None = None
        for i, product in enumerate(layout.study["products"]):
            self._add_product(i, product["system"])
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
        self._add_loss(self._add_family_level(gathers=True))
        self.add_objective("loss")

    def _add_family_level(self, gathers: bool) -> FamilyLevelGroup | None:
        if not self.layout.features:
            return None
        group = FamilyLevelGroup(self.layout, gathers)
        links = group.gatherer.links if group.gatherer else {}
        inputs = [(f"{PRODUCTS}.{own}", self.path(*linked)) for own, linked in links.items()]
        return self.add_subsystem(FAMILY, group, promotes_inputs=inputs)

    def _add_loss(self, family: FamilyLevelGroup | None) -> None:
        if family is None or family.objective is None:
            self._add_reader("performance", LossComp(self.layout), "loss")
            return
        study = self.layout.study
        units = (
            None
            if "market" in study
            else study["totals"][study["family_model"]["objective"]]["units"]
        )
        loss = om.ExecComp(f"loss = {family.loss_factor!r} * objective", objective={"units": units})
        self.add_subsystem("performance", loss, promotes_outputs=["loss"])
        name, index = family.objective
        self.connect(
            f"{FAMILY}.{name}", "performance.objective", src_indices=[index], flat_src_indices=True
        )

    def _add_choices(self) -> None:
        layout = self.layout
        self._choices = [
            (i, link)
            for i in range(layout.size)
            for link in layout.wiring(i).variables.values()
            if link.port.discrete
        ]
        self._chosen = layout.start.copy()
        if self._choices:
            numbers = self.add_subsystem("iterate_choices", om.IndepVarComp())
            for i, link in self._choices:
                name = self.path(i, link).partition(".")[2]
                numbers.add_output(name, link.to_port(layout.start[i]), desc=link.port.name)

    def _add_product(self, i: int, name: str) -> None:
        layout = self.layout
        instances = [self._instance(row) for row in layout.points_of(i)]
        if isinstance(layout, ConditionsLayout):
            self._parents.append(self.add_subsystem(name, ConditionsGroup(layout, i, instances)))
        else:
            self.add_subsystem(name, *instances)

    def _instance(self, row: int) -> om.Group:
        made = build(self.layout.family.model.group, self.layout.operating.wiring(row).options)
        if isinstance(made, om.Problem):
            self.add_model_options(self.layout.instance_path(row), made.model_options)
            self._scripts.append(ScriptModel(made))
            return made.model
        return made

    def _add_reader(self, name: str, component: DesignsComp | LossComp, *outputs: str) -> None:
        inputs = [(own, self.path(*linked)) for own, linked in component.links.items()]
        self.add_subsystem(name, component, promotes_inputs=inputs, promotes_outputs=outputs)

    def configure(self) -> None:
        layout = self.layout
        for i, product in enumerate(layout.study["products"]):
            # The study's bounds and limits, which may differ by product, replace the Group's own.
            forget_declarations(system := getattr(self, product["system"]))
            self._set_defaults(i, system)
            for link in layout.wiring(i).variables.values():
                lower, upper = (link.to_port(b[i]).ravel() for b in (layout.lower, layout.upper))
                self.add_design_var(self.path(i, link), lower=lower, upper=upper)
        if layout.features:
            forget_declarations(getattr(self, FAMILY))
        if "market" in layout.study:
            lower, upper = (bound[:, layout.prices] for bound in (layout.lower, layout.upper))
            self.add_design_var(f"{FAMILY}.{PRICE}", lower=lower, upper=upper)
        for script in self._scripts:
            script.restore()

    def _set_defaults(self, i: int, system: om.Group) -> None:
        """Settle the inputs that the family's own components read as well."""
        layout = self.layout
        inputs = {
            link.port.source: (link, link.port.value)
            for link in layout.wiring(i).attributes.values()
        }
        inputs |= {k.port.source: (k, value) for k, value in layout.settings(i, layout.start[i])}
        groups = list(system.system_iter(include_self=True, typ=om.Group))
        for link, value in inputs.values():
            port = link.port
            if port.discrete or not port.independent:
                continue
            if port.unpromoted:
                self.promotes(system.name, inputs=[(port.name, self.path(i, link))])
            if port.is_free_input:
                for group in groups:  # OpenMDAO would warn of two defaults for one name
                    forget_input_default(
                        group, self.own(i, port).removeprefix(f"{group.pathname}.")
                    )
                self.set_input_defaults(self.path(i, link), value, units=port.units)
            else:
                set_output_default(system, port.name, value)

    def after_setup(self) -> None:
        layout, operating = self.layout, self.layout.operating
        for row in range(operating.size):
            path = layout.instance_path(row)
            settings = operating.settings(row, operating.start[row])
            stated = {link.port.source for link, _ in settings}
            for port in operating.wiring(row).presets:
                if port.source not in stated:
                    value = port.default if port.discrete else port.value
                    self.set_val(f"{path}.{port.name}", value, units=port.units)
            for link, value in settings:
                # `_set_defaults` has given the others their values, but reaches no condition.
                if link.port.discrete or not link.port.independent or self._parents:
                    self.set_val(f"{path}.{link.port.name}", value, units=link.port.units)
        for i, link in self._choices if self._parents else ():
            self.set_val(self.own(i, link.port), link.setting(layout.start[i]))

    def before_solve(self) -> None:
        if self.values_before_solving is None:  # they hold the guesses that a script has set
            self.values_before_solving = self.get_nonlinear_vectors()[1].asarray(copy=True)
        for i, link in self._choices:
            number = self.get_nonlinear_vectors()[1][self.path(i, link)].item().real
            if number != self._chosen[i, link.columns[0]]:
                self._chosen[i, link.columns] = number
                self.set_val(self.own(i, link.port), link.setting(self._chosen[i]))
        self.copy_designs()

    def before_linearise(self) -> None:
        for name in (name for parent in self._parents for name in parent.copied):
            raise ModelError(
                f"no derivative can follow {name!r} into the conditions, since its value is "
                "copied there; FamilyDriver has no need of them"
            )

    def copy_designs(self) -> None:
        """Give each condition the parts of its product's design that no connection carries."""
        for parent in self._parents:
            parent.copy_design(self)

    def own(self, product: int, port: Port) -> str:
        """Return the name by which a script sets or reads a variable of one product."""
        return f"{self.layout.study['products'][product]['system']}.{port.name}"

    def path(self, product: int, link: Link) -> str:
        """Return the promoted name of what holds a link's numbers."""
        if link.port.discrete:
            return f"iterate_choices.product_{product}_column_{link.columns[0]}"
        if link.port.unpromoted:  # OpenMDAO cannot promote another input to an input's own path
            return self.own(product, link.port).replace(".", ":")
        return self.own(product, link.port)
