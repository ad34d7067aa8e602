"""The systems over all products' attributes: a market, the totals, and the user's family model."""

from typing import NamedTuple

import numpy as np
import openmdao.api as om

from omfamily.components.demand import DemandComp
from omfamily.components.features import FeaturesComp
from omfamily.components.profit import ProfitComp
from omfamily.components.totals import TotalsComp
from omfamily.model.family_model import MODEL, QUANTITY, made
from omfamily.model.features import SELLING_PRICE
from omfamily.model.layout import Layout
from omfamily.model.naming import system_names
from omfamily.spec.line import greatest_revenue
from omfamily.spec.market import PRICE
from omfamily.spec.money import quantities, tooling_cost

PRODUCTS = "products"
_OWN_INPUTS = QUANTITY, PRICE, "offered"


class Entry(NamedTuple):
    """One number of an output, by its promoted name."""

    name: str
    at: int = 0


class FamilyLevelGroup(om.Group):
    """`products` has a vector for each attribute, and `plan` the rest that is given.

    Variables: `totals.<name>`, `model.<name>`, and in a market `price`, `offered`, `sales` and
    `profit`. Unless it `gathers` them from the products' Groups, the vectors are set from outside.

    vectors: by feature, its promoted name. total_entries: where each of the totals is.
    objective, loss_factor: the loss is their product, if this Group has the objective.
    """

    def __init__(self, layout: Layout, gathers: bool = False) -> None:
        super().__init__()
        self._layout, study = layout, layout.study
        names = [name for name in layout.features.names if name != SELLING_PRICE]
        self._names = dict(zip(names, system_names(names, _OWN_INPUTS, "attribute"), strict=True))
        self.gatherer = FeaturesComp(layout, self._names) if gathers else None
        self.vectors = {
            name: f"{PRODUCTS}.{self._names[name]}" if name in self._names else PRICE
            for name in layout.features.names
        }
        totals = study.get("totals", {})
        taken = [*_OWN_INPUTS, *self._names.values()]
        self._outputs_of_totals = dict(
            zip(totals, system_names(list(totals), taken, "total"), strict=True)
        )
        self.total_entries = {
            name: Entry(f"{MODEL}.{own['of']}", own["entry"])
            if own["kind"] == "output"
            else Entry(f"totals.{self._outputs_of_totals[name]}")
            for name, own in totals.items()
        }
        self._learning = [own for own in study["components"] if "learning" in own]
        self.objective, self.loss_factor = None, 1.0
        if "market" in study:
            self.objective, self.loss_factor = Entry("profit"), -1 / greatest_revenue(study)
        elif "objective" in study.get("family_model", {}):
            self.objective = self.total_entries[study["family_model"]["objective"]]
            self.loss_factor = -1.0 if study["family_model"]["maximize"] else 1.0

    @property
    def recorded(self) -> list[str]:
        """The outputs that every recorded case holds."""
        in_market = [PRICE, "offered", "sales", "profit"] * ("market" in self._layout.study)
        return list(
            dict.fromkeys([*in_market, *(entry.name for entry in self.total_entries.values())])
        )

    def plan_of(self, labels: np.ndarray) -> dict[str, np.ndarray]:
        """Return the outputs of `plan` that follow from a platform."""
        study, rules = self._layout.study, self._layout.rules
        if "market" not in study:
            return {}
        offered = rules.offered(labels)
        launches = [product["offer"]["launch_cost"] for product in study["products"]]
        fixed = tooling_cost(rules.slots, labels) + offered @ np.array(launches)
        plan = {"offered": 1.0 * offered, "fixed_cost": np.array([fixed])}
        for k, component in enumerate(self._learning):
            kind, own = rules.slots.of(component["name"])
            same = (labels[kind, own, None] == labels[kind]) & (labels[kind] >= 0)
            plan[f"part_users_{k}"] = 1.0 * same.reshape(len(own), -1, len(own)).sum(axis=1)
        return plan

    def setup(self) -> None:
        layout, study = self._layout, self._layout.study
        if self._names:
            self.add_subsystem(PRODUCTS, self.gatherer or self._given_vectors())
        plan = self.add_subsystem("plan", om.IndepVarComp(), promotes=["*"])
        if "market" in study:
            self._add_market(plan)
        else:
            plan.add_output(QUANTITY, quantities(study), desc="The units made of each product.")
        sources = self.vectors | {QUANTITY: "sales" if "market" in study else QUANTITY}
        stated = {
            self._outputs_of_totals[name]: own
            for name, own in study.get("totals", {}).items()
            if own["kind"] != "output"
        }
        if stated:
            totals = self.add_subsystem("totals", TotalsComp(stated, self._names, layout.size))
            self.connect("sales" if "market" in study else QUANTITY, f"totals.{QUANTITY}")
            for attribute, name in totals.links.items():
                self.connect(self.vectors[attribute], f"totals.{name}")
        if layout.family.family_model is not None:
            self.add_subsystem(MODEL, made(layout.family.family_model, layout.size))
            for name in study["family_model"]["inputs"]:
                self.connect(sources[name], f"{MODEL}.{name}")

    def _given_vectors(self) -> om.IndepVarComp:
        given, units = om.IndepVarComp(), self._layout.study["attributes"]
        for feature, name in self._names.items():
            given.add_output(name, np.ones(self._layout.size), units=units.get(feature))
        return given

    def _add_market(self, plan: om.IndepVarComp) -> None:
        layout, study = self._layout, self._layout.study
        plan.add_output(PRICE, layout.start[:, layout.prices], desc="Each product's price.")
        for name, value in self.plan_of(layout.rules.unshared).items():
            plan.add_output(name, value)
        surveyed = {name: self._names[name] for name in study["market"]["levels"] if name != PRICE}
        units = {name: study["attributes"].get(name) for name in surveyed}
        demand = DemandComp(study["market"], layout.size, surveyed | {PRICE: PRICE}, units=units)
        self.add_subsystem("demand", demand, promotes=[PRICE, "offered", "sales"])
        learning = [own["learning"] for own in self._learning]
        profit = ProfitComp(
            layout.size, learning, study["attributes"].get(study.get("unit_cost", ""))
        )
        shared = ["sales", PRICE, "fixed_cost", "profit", *["part_users_*"] * bool(self._learning)]
        self.add_subsystem("earnings", profit, promotes=shared)
        for attribute, name in surveyed.items():
            self.connect(self.vectors[attribute], f"demand.{name}")
        for k, own in enumerate(self._learning):
            self.connect(self.vectors[own["learning"]["cost"]], f"earnings.part_cost_{k}")
        if "unit_cost" in study:
            self.connect(self.vectors[study["unit_cost"]], "earnings.unit_cost")
        else:
            plan.add_output("unit_cost", [own["offer"]["unit_cost"] for own in study["products"]])
            self.connect("unit_cost", "earnings.unit_cost")
