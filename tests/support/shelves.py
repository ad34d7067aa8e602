"""Shelves with two brackets, whose costs can be worked out by hand."""

import openmdao.api as om

from omfamily import Family, Product, ProductModel, Variable


class Shelf(om.Group):
    """A bracket costs as much as it is thick, and must be as thick as its load."""

    def setup(self):
        equations = [
            "cost = front + rear",
            "steel = front",
            "fore = front - load",
            "aft = rear - 2 * load",
        ]
        self.add_subsystem("shelf", om.ExecComp(equations), promotes=["*"])
        self.add_constraint("fore", lower=0)
        self.add_constraint("aft", lower=0)


def shelf_family(**more):
    variables = dict.fromkeys(["front", "rear"], Variable(lower=0.5, upper=9, start=5))
    model = ProductModel(
        Shelf, components={"nose": ["front"], "tail": ["rear"]}, variables=variables
    )
    products = [
        Product("light", parameters={"load": 1}, quantity=1000),
        Product("heavy", parameters={"load": 2.1}, quantity=100),
    ]
    return Family(model, products, unit_cost="cost", **more)
