"""A toy family whose front is known in closed form.

A tile's area is side**2 and its stiffness is thickness**3. Products that share a part have the
same attribute, and the best common value is a weighted mean of their targets.
"""

from dataclasses import replace
from itertools import product

import numpy as np
import openmdao.api as om
import pytest

import omfamily as of

NAMES = ["a", "b", "c"]
TARGETS = {"area": [4.0, 5.0, 9.0], "stiffness": [2.0, 7.0, 8.0]}
ATTRIBUTE_OF = {"face": "area", "core": "stiffness"}
PARTITIONS = [
    [["a"], ["b"], ["c"]],
    [["a", "b"], ["c"]],
    [["a", "c"], ["b"]],
    [["a"], ["b", "c"]],
    [["a", "b", "c"]],
]


class Power(om.ExplicitComponent):
    """y = gain * x**exponent. `fail(x)` may raise, or return a number to add to y."""

    def __init__(self, exponent, units=(None, None), method="exact", fail=None, **output):
        super().__init__()
        self.exponent, self.units, self.method = exponent, units, method
        self.fail, self.output = fail, output

    def setup(self):
        self.add_input("x", 1.5, units=self.units[0])
        self.add_input("gain", 1.0)
        self.add_output("y", units=self.units[1], **self.output)
        self.declare_partials("y", "*", method=self.method)

    def compute(self, inputs, outputs):
        outputs["y"] = inputs["gain"] * inputs["x"] ** self.exponent
        if self.fail:
            outputs["y"] += self.fail(inputs["x"].item()) or 0.0

    def compute_partials(self, inputs, partials):
        if self.method == "exact":
            partials["y", "x"] = self.exponent * inputs["gain"] * inputs["x"] ** (self.exponent - 1)
            partials["y", "gain"] = inputs["x"] ** self.exponent


def tile(face=None, core=None, has_core=True):
    group = om.Group()
    face = face or Power(2, ("m", "m**2"))
    group.add_subsystem("face", face, promotes=[("x", "side"), ("y", "area"), "gain"])
    if has_core:
        core = core or Power(3)
        group.add_subsystem("core", core, promotes=[("x", "thickness"), ("y", "stiffness")])
    return group


BOUNDS = of.Variable(lower=0.5, upper=4.0)
MODEL = of.ProductModel(
    tile,
    components={"face": ["side"], "core": ["thickness"]},
    attributes=["area", "stiffness"],
    variables={"side": BOUNDS, "thickness": BOUNDS},
)
PRODUCTS = [
    of.Product(name, targets={attribute: values[i] for attribute, values in TARGETS.items()})
    for i, name in enumerate(NAMES)
]


def tiles(products=PRODUCTS, rules=(), costs=None, **model_fields):
    return of.Family(replace(MODEL, **model_fields), products, rules=rules, costs=costs or {})


def changed(**fields_by_name):
    """Return the three products, some with other fields."""
    return [replace(member, **fields_by_name.get(member.name, {})) for member in PRODUCTS]


def solve(family, **options):
    problem = om.Problem(of.FamilyGroup(family=family), reports=False)
    problem.driver = of.FamilyDriver(**{"effort": 0.1, "alpha_stages": 2} | options)
    problem.setup()
    problem.run_driver()
    return problem.driver.front


def best_common(targets, weights=1.0):
    targets = np.asarray(targets)
    return np.sum(weights / targets) / np.sum(weights / targets**2)


def known_loss(platform, fixed=None):
    """`fixed` gives attributes that cannot move, by (component, product)."""
    misses = []
    for component, parts in platform.items():
        for part in parts:
            targets = np.array([TARGETS[ATTRIBUTE_OF[component]][NAMES.index(n)] for n in part])
            held = {fixed[component, name] for name in part if (component, name) in (fixed or {})}
            if len(held) > 1:
                return np.inf
            misses += list((held.pop() if held else best_common(targets)) / targets - 1)
    return np.sqrt(np.mean(np.square(misses)))


def all_platforms():
    return [dict(zip(ATTRIBUTE_OF, pair, strict=True)) for pair in product(PARTITIONS, repeat=2)]


def shares(platform, costs=None):
    return sum((3 - len(parts)) * (costs[name] if costs else 1) for name, parts in platform.items())


def assert_known_front(front, allowed=lambda platform: True, fixed=None, costs=None):
    """Compare a front with that of all 25 platforms."""
    known = [(shares(p, costs), known_loss(p, fixed)) for p in all_platforms() if allowed(p)]
    best = {
        level: loss
        for level, loss in known
        if loss < np.inf and not any(n >= level and other < loss - 1e-9 for n, other in known)
    }
    best = {n: v for n, v in best.items() if not any(m > n and w < v + 1e-9 for m, w in known)}
    assert all(allowed(point.platform) for point in front.levels)
    found = {shares(point.platform, costs): point.loss for point in front.levels}
    assert found == pytest.approx(best, abs=2e-5, rel=1e-4), (found, best)
