"""Random studies whose sizes may be entries of one array, and whose products have conditions."""

from copy import copy
from dataclasses import replace

import numpy as np
import openmdao.api as om
from random_studies import VARIABLES, RandomStudy, beam

import omfamily as omf

CONDITIONS = ["calm", "gust", "cold day"]
DRIVES = 0.05, 20.0  # the setting's bounds, which no optimum touches
SPARE = 0.7  # the entry of the array that nobody designs
SPELLINGS = {
    (4,): [["x[0]", "x[1]", "x[3]"], ["x[-4]", "x[ 1:2 ]", "x[-1:]"], ["x[:1]", "x[1::5]", "x[3]"]],
    (2, 2): [["x[0, 0]", "x[0, 1]", "x[1, -1]"], ["x[:1, 0]", "x[1]", "x[1:, 1:]"]],
}


def driven_beam(a, b, c, load, drive):
    """A `drive` must hold the load, and adds cost and mass, so the best one is load / a."""
    found = beam(a, b, c, load)
    if drive is None:
        return found
    extra = {"cost": found["cost"] + 0.5 * drive, "mass": found["mass"] + 0.2 * drive}
    return found | extra | {"hold": load / (a * drive)}


class DrivenBeam(om.ExplicitComponent):
    """With a `shape`, a, b and c are the flat entries 0, 1 and 3 of the input x."""

    def __init__(self, shape, is_driven):
        super().__init__()
        self.array_shape, self.is_driven = shape, is_driven

    def setup(self):
        if self.array_shape:
            self.add_input("x", np.reshape([2.0, 2.0, SPARE, 2.0], self.array_shape))
        for name in [*VARIABLES * (not self.array_shape), "load", *["drive"] * self.is_driven]:
            self.add_input(name, 2.0)
        for name in driven_beam(2.0, 2.0, 2.0, 2.0, 2.0 if self.is_driven else None):
            self.add_output(name)
        self.declare_partials("*", "*", method="cs")

    def compute(self, inputs, outputs):
        load, drive = inputs["load"], inputs["drive"] if self.is_driven else None
        if self.array_shape:
            a, b, spare, c = inputs["x"].ravel()
            load = load * spare / SPARE
        else:
            a, b, c = (inputs[name] for name in VARIABLES)
        for name, value in driven_beam(a, b, c, load, drive).items():
            outputs[name] = value


class ConditionedStudy(RandomStudy):
    """Tables are products × conditions. A product with none counts as one in the first."""

    def __init__(self, seed):
        super().__init__(seed)
        while self.kind == "table":  # it has no model to run in conditions
            super().__init__(self.random.integers(2**32))
        random, shape = self.random, (self.size, len(CONDITIONS))
        self.shape = self.any_of(None, *SPELLINGS)
        self.spelt = dict(
            zip(VARIABLES, self.any_of(*SPELLINGS.get(self.shape, [VARIABLES])), strict=True)
        )
        self.has = random.random(shape) < self.any_of(0.0, 0.6, 0.6, 1.0)
        self.is_plain = ~self.has.any(axis=1)
        self.has[self.is_plain, 0] = True
        self.loads = self.load[:, None] * np.round(random.uniform(0.3, 1.0, shape), 2)
        self.loads[self.is_plain] = self.load[self.is_plain, None]
        self.weights = random.integers(0, 4, shape) * self.has
        self.weights[range(self.size), self.has.argmax(axis=1)] += 1
        self.limits = np.where(~self.is_plain[:, None] & (random.random(shape) < 0.2), 0.8, 1.0)
        self.is_driven, self.drives = self.maybe(0.4), None
        self.judged = [
            {name: self.any_of(None, "worst", *own[:1]) for name in ("mass", "sag")}
            for own in map(self.conditions_of, range(self.size))
        ]

    def conditions_of(self, i):
        return [] if self.is_plain[i] else np.array(CONDITIONS)[self.has[i]].tolist()

    def family(self):
        family, spelt = super().family(), self.spelt
        variables = {spelt[name]: own for name, own in family.model.variables.items()}
        constraints = dict(family.model.constraints)
        if self.is_driven:
            variables["drive"] = omf.Variable(lower=DRIVES[0], upper=DRIVES[1], per_condition=True)
            constraints["hold"] = omf.Constraint(upper=1)
        model = omf.ProductModel(
            lambda shape=self.shape, is_driven=self.is_driven: DrivenBeam(shape, is_driven),
            components={name.upper(): [spelt[name]] for name in VARIABLES},
            variables=variables,
            constraints=constraints,
        )
        rules = [
            replace(rule, values={spelt[name]: value for name, value in rule.values.items()})
            if isinstance(rule, omf.CarryOver)
            else rule
            for rule in family.rules
        ]
        products = [
            replace(own, conditions=self._conditions(i)) for i, own in enumerate(family.products)
        ]
        return replace(family, model=model, products=products, rules=rules)

    def _conditions(self, i):
        return {
            name: omf.Condition(
                weight=int(self.weights[i, k]),
                parameters={"load": self.loads[i, k]},
                constraints={"use": omf.Constraint(upper=0.8)} if self.limits[i, k] < 1 else {},
            )
            for k, name in enumerate(CONDITIONS)
            if name in self.conditions_of(i)
        }

    def _targets(self, i):
        return {
            name: replace(
                omf.Target(minimize=True) if own == "minimize" else own,
                condition=self.judged[i][name],
            )
            for name, own in super()._targets(i).items()
        }

    def designs(self, point):
        if not self.shape:
            return super().designs(point)
        x = np.array([point.designs[name]["x"] for name in self.names])
        assert x.shape[1:] == self.shape and (x.reshape(-1, 4)[:, 2] == SPARE).all()
        return x.reshape(1, -1, 4)[:, :, [0, 1, 3]]

    def as_reported(self, point):
        if not self.is_driven:
            return self
        if self.aim != "targets":
            assert np.isfinite(self.alone).all()  # found now, with the best settings
        reported = copy(self)
        reported.drives = np.full(self.has.shape, DRIVES[1])
        for i, name in enumerate(self.names):
            own = point.designs[name]["drive"]
            reported.drives[i, self.has[i]] = [own[c] for c in self.conditions_of(i)] or own
        return reported

    def outputs(self, x):
        a, b, c = np.moveaxis(x, -1, 0)[..., None]
        drives = self.loads / a if self.drives is None else self.drives
        found = driven_beam(a, b, c, self.loads, drives if self.is_driven else None)
        found = {name: own * np.ones(self.has.shape) for name, own in found.items()}
        combined = {
            name: np.sum(own * self.weights, -1) / self.weights.sum(1)
            for name, own in found.items()
        }
        for i, judged in enumerate(self.judged):
            for name, condition in judged.items():
                own = found[name][..., i, :]
                if condition == "worst":
                    combined[name][..., i] = own[..., self.has[i]].max(axis=-1)
                elif condition:
                    combined[name][..., i] = own[..., CONDITIONS.index(condition)]
        use = found["use"] / self.limits
        if self.drives is not None:
            use = np.maximum(use, found["hold"])
        return combined | {"use": (use * self.has).max(axis=-1)}
