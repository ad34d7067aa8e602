"""Pumping sets whose sizes are entries of one array, and whose speed is set for each duty.

To measure how a run grows with its conditions: python tests/support/pumps.py 3 30
"""

import sys
import tempfile
import time
import warnings
from functools import partial

import numpy as np
import openmdao.api as om
from scipy.optimize import minimize

import omfamily as of

DUTIES = {"small": (0.012, 30.0), "medium": (0.025, 12.0), "large": (0.04, 35.0)}  # flow and lift
BOUNDS = {"size": (0.05, 0.7), "rating": (1.0, 200.0), "speed": (10.0, 300.0)}
PARTS = {"impeller": ["size[0]"], "pipe": ["size[1]"], "motor": ["rating"]}
INPUTS = {"size": [0.3, 0.2], "rating": 40.0, "speed": 200.0, "flow": 0.03, "lift": 20.0}


def pump(size, rating, speed, flow, lift):
    """Each formula is convex in the logarithms, so a platform's local optimum is global."""
    impeller, pipe = size
    head = 0.013 * (speed * impeller) ** 2
    power = 12 * flow * head + 2e-5 * speed**3 * impeller**5
    price = 60_000 * impeller**2 + 40_000 * pipe**1.5 + 220 * rating**0.9
    return {
        "power": power,
        "cost": price + 900 * power,
        "head_ratio": (lift + 0.15 * flow**2 / pipe**5 + 3 * flow**2 / impeller**4) / head,
        "load_ratio": power / rating,
    }


class Hydraulics(om.ExplicitComponent):
    runs = 0

    def initialize(self):
        self.options.declare("partials", default="cs")

    def setup(self):
        for name, value in INPUTS.items():
            self.add_input(name, value, units="m" if name == "size" else None)
        for name in pump(**INPUTS):
            self.add_output(name)
        if self.options["partials"]:
            self.declare_partials("*", "*", method=self.options["partials"])

    def compute(self, inputs, outputs):
        Hydraulics.runs += 1
        for name, value in pump(*(inputs[name] for name in INPUTS)).items():
            outputs[name] = value


def pump_group(partials="cs"):
    group = om.Group()
    group.add_subsystem("hydraulics", Hydraulics(partials=partials), promotes=["*"])
    for name, (lower, upper) in BOUNDS.items():
        group.add_design_var(name, lower=lower, upper=upper)
    group.add_constraint("head_ratio", upper=1.0)
    group.add_constraint("load_ratio", upper=1.0)
    group.add_objective("cost")
    return group


def cycle(flow, lift, count=3):
    """Duties from a low flow for long, to a high one for a moment."""
    names = ["night", "day", "peak"] if count == 3 else [f"hour {k}" for k in range(count)]
    return {
        name: of.Condition(
            weight=round(1.7 - share, 6),
            parameters={"flow": flow * share, "lift": lift * (0.8 + share / 4)},
        )
        for name, share in zip(names, np.linspace(0.4, 1.5, count).tolist(), strict=True)
    }


def pumps(names=("small", "medium"), count=3, targets=None, partials="cs", **stated):
    stated = {"components": PARTS, "variables": {"speed": of.Variable(per_condition=True)}} | stated
    products = [
        of.Product(name, targets=targets or {}, conditions=cycle(*DUTIES[name], count))
        for name in names
    ]
    return of.Family(of.ProductModel(partial(pump_group, partials), **stated), products)


def in_each_condition(product, design):
    """Return the formulas' outputs, as arrays over a product's conditions."""
    found = [
        pump(design["size"], design["rating"], design["speed"][name], **own.parameters)
        for name, own in product.conditions.items()
    ]
    return {name: np.array([own[name] for own in found]) for name in found[0]}


def mean(product, values):
    return np.average(values, weights=[own.weight for own in product.conditions.values()])


def least(products, aim):
    """Minimise `aim(outputs by product, bound)` by SLSQP, with every part shared among them.

    `aim` returns the objective and the room in any further limits, for which `bound` is free.
    """

    def found(z):
        speeds = iter(np.exp(z[4:]))
        design = {"size": np.exp(z[1:3]), "rating": np.exp(z[3])}
        return [
            in_each_condition(own, design | {"speed": {c: next(speeds) for c in own.conditions}})
            for own in products
        ]

    def room(z):
        ratios = [own[name] for own in found(z) for name in ("head_ratio", "load_ratio")]
        return np.append(-np.log(np.concatenate(ratios)), aim(found(z), z[0])[1])

    names = ["size", "size", "rating", *("speed" for own in products for _ in own.conditions)]
    end = minimize(
        lambda z: aim(found(z), z[0])[0],
        [1.0, *(np.log(np.ravel(INPUTS[name])[0]) for name in names)],
        method="SLSQP",
        bounds=[(None, None), *(np.log(BOUNDS[name]) for name in names)],
        constraints={"type": "ineq", "fun": room},
        options={"ftol": 1e-13, "maxiter": 300},
    )
    assert room(end.x).min() > -1e-7
    return end.fun


if __name__ == "__main__":
    warnings.simplefilter("ignore", of.FamilyWarning)
    for partials, frugal in (("cs", False), (None, False), (None, True)):
        for count in map(int, sys.argv[1:]):
            with tempfile.TemporaryDirectory() as folder:
                began = time.process_time()
                front = of.run(pumps(DUTIES, count, partials=partials), folder, frugal=frugal).front
                print(
                    f"partials {partials}, frugal {frugal}, {count} conditions: "
                    f"{front.evaluations:,} evaluations, {time.process_time() - began:.1f} s, "
                    f"mean loss {front.mean_loss:.4%}",
                    flush=True,
                )
