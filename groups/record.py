"""A light stand-in for the Group of a large family, for a run that only records."""

import numpy as np
import openmdao.api as om

from omfamily._openmdao import forget_declarations
from omfamily.components.iterate import IterateComp
from omfamily.groups.family import FamilyGroup
from omfamily.model.inspection import FAMILY

# By the kind of link. The columns are the Layout's, and the values are in the study's units.
TABLES = {"variables": "tables.designs", "attributes": "tables.attributes"}


class FamilyTables(FamilyGroup):
    """Holds the family's designs and attributes as tables, a row for each product.

    It computes nothing: the driver evaluates each product in a Problem of its own. The whole
    Group takes about a tenth of a second a product to set up, and its Γ grows with their square.
    Give it `ready_layout` before the set-up.
    """

    def setup(self) -> None:
        assert self.ready_layout is not None
        self.layout = layout = self.ready_layout
        self.add_subsystem("iterate", IterateComp(layout.start.shape), promotes=["alpha"])
        tables = om.IndepVarComp()
        tables.add_output("designs", layout.start, desc="Products × design variables.")
        # A true worst value lies after the attributes, among which the solvers have its bound.
        read = [link.columns[0] for own in layout.wirings for link in own.attributes.values()]
        attributes = np.zeros((layout.size, max(layout.num_attributes, max(read) + 1)))
        tables.add_output("attributes", attributes, desc="Products × attributes.")
        tables.add_output("loss", 0.0, desc="The family's loss.")
        tables.add_output("ci", 0.0, desc="Commonality index.")
        self.add_subsystem("tables", tables, promotes=["loss", "ci"])
        self._add_family_level(gathers=False)
        self.add_objective("loss")

    def configure(self) -> None:
        """There is nothing to wire."""
        if self.layout.features:
            forget_declarations(getattr(self, FAMILY))

    def after_setup(self) -> None:
        """There are no products whose inputs to set."""

    def before_solve(self) -> None:
        """Nor any to keep in step with the design."""

    def before_linearise(self) -> None:
        """Nor any whose derivatives could mislead."""
