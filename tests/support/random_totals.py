"""Random studies with a limit on a total, or with an objective of the whole family."""

from dataclasses import replace

import numpy as np
import openmdao.api as om
from random_conditions import ConditionedStudy
from random_losses import KinkedLoss
from random_studies import RandomStudy

import omfamily as omf


def fleet_figures(mass, sag, quantity):
    """Both are convex in the logarithms of the sizes, and neither is a sum over products."""
    return {
        "heft": np.sqrt(mass**2 @ quantity),
        "badness": np.sqrt(mass**2 @ quantity) * (1 + sag.sum(axis=-1)),
    }


class Fleet(om.ExplicitComponent):
    def __init__(self, limit, aims, partials):
        super().__init__()
        self.limit, self.aims, self.partials = limit, aims, partials

    def setup(self):
        for name in ("mass", "sag", "quantity"):
            self.add_input(name, shape_by_conn=True)
        for name in ("heft", "badness"):
            self.add_output(name)
        if self.limit:
            self.add_constraint("heft", upper=self.limit)
        if self.aims:
            self.add_objective("badness")

    def setup_partials(self):
        if self.partials:
            self.declare_partials("*", "*", method=self.partials)

    def compute(self, inputs, outputs):
        for name, value in fleet_figures(**dict(inputs.items())).items():
            outputs[name] = value


class WithTotals:
    """Goes before a kind of random study."""

    def __init__(self, seed):
        super().__init__(seed)
        while self.kind == "table":
            super().__init__(self.random.integers(2**32))
        self.total = self.any_of("mean", "sum", "heft", "heft")
        self.aims = self.total == "heft" and not getattr(self, "norm", None) and self.maybe(0.5)
        self.partials = self.any_of("cs", "cs", None)
        masses = np.full((1, self.size), 1.7) * self.load**0.9  # near the least that is feasible
        self.limit = round(float(self.total_of(masses)[0]) * self.random.uniform(0.8, 1.4), 2)
        if self.aims and self.maybe(0.5):
            self.limit = None

    def total_of(self, mass):
        if self.total == "heft":
            return np.sqrt(mass**2 @ self.quantity)
        return mass @ self.quantity / (self.quantity.sum() if self.total == "mean" else 1)

    def family(self):
        if self.total != "heft":
            total = omf.Total(**{self.total: "mass"}, upper=self.limit)
            return replace(super().family(), totals={"heft": total})
        stated = self.limit, self.aims, self.partials
        return replace(super().family(), family_model=lambda: Fleet(*stated))

    def spare(self, x):
        """Return how far each family is below the limit, in logarithms."""
        if self.limit is None:
            return np.ones(len(x))
        return np.log(self.limit / self.total_of(self.outputs(x)["mass"]))

    def check_more(self, point, x):
        assert self.spare(x)[0] > -1e-6
        assert np.isclose(point.totals["heft"], self.total_of(self.outputs(x)["mass"])[0], 1e-9, 0)

    def score(self, x, marks):
        return self.loss(x, marks) / 50 if self.aims else super().score(x, marks)

    def loss(self, x, marks):
        if not self.aims:
            return super().loss(x, marks)
        outputs = self.outputs(x)
        return fleet_figures(outputs["mass"], outputs["sag"], self.quantity)["badness"]

    def best(self, marks, at_z, z, bounds, room):
        return super().best(
            marks, at_z, z, bounds, lambda z: np.append(room(z), self.spare(at_z(z)))
        )


class TotalsStudy(WithTotals, RandomStudy):
    pass


class KinkedTotalsStudy(WithTotals, KinkedLoss, RandomStudy):
    pass


class ConditionedTotalsStudy(WithTotals, ConditionedStudy):
    def __init__(self, seed):
        super().__init__(seed)
        # The oracle's attributes are those that the targets are about, and a total's are means.
        self.judged = [dict.fromkeys(own) for own in self.judged]
