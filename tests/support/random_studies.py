"""Whole studies drawn at random, each with its true front by enumeration.

The model is convex in the logarithms, so SLSQP finds each platform's best design. Nothing here
calls the package but to state the study.
"""

from functools import cached_property
from itertools import product

import numpy as np
from formulas import group_of, partitions
from scipy.optimize import minimize

import omfamily as omf

SIZES = [1.0, 1.6, 2.5]
BOUNDS = 0.8, 3.0
NAMES = ["p", "q", "r"]
VARIABLES = "abc"


def beam(a=2.0, b=2.0, c=2.0, load=2.0):
    return {
        "cost": 4 * a**2 + 3 * b * c + 2 * c + 1,
        "a_cost": 4 * a**2,
        "mass": a * b + 0.7 * c**2,
        "sag": load / (a**0.5 * b * c**1.3),
        "use": load / (a * b**0.7 * c**0.5),
    }


def least_of(function, start, bounds, room):
    limits, options = {"type": "ineq", "fun": room}, {"ftol": 1e-13, "maxiter": 200}
    return minimize(
        function, start, method="SLSQP", bounds=bounds, constraints=limits, options=options
    ).x


class RandomStudy:
    """Components A, B and C have the variables a, b and c. B and C may be one module, M."""

    def __init__(self, seed):
        self.random = random = np.random.default_rng(seed)
        self.kind = self.any_of("continuous", "stock", "mixed", "table")
        self.aim = "cost" if self.kind == "table" else self.any_of("targets", "objective", "cost")
        self.module = self.maybe(0.25)
        listed = {"continuous": "", "mixed": self.any_of("a", "bc")}
        self.listed = listed.get(self.kind, VARIABLES)
        # Keep the solves of an enumeration to a few hundred.
        few = self.kind == "mixed" or (self.kind == "continuous" and self.module)
        self.size = size = 2 if few else self.any_of(2, 3, 3)
        self.names, self.kinds = NAMES[:size], {"A": [0], "B": [1], "C": [2]}
        if self.module:
            self.kinds = {"A": [0], "M": [1, 2]}
        self.load = np.round(random.uniform(1.0, 5.5, size), 2)
        if self.maybe(0.15):
            self.load[1] = self.load[0]
        self.quantity = random.integers(1, 9, size).astype(float)
        self.priced = self.aim == "cost" or self.maybe(0.3)
        self.learns = self.priced and self.kind != "table" and self.maybe(0.25)
        self.targets = {
            "mass": np.round(random.uniform(2, 6, size), 1),
            "sag": np.round(random.uniform(0.3, 1.0, size), 2),
        }
        self.unit, self.constant, self.steep = 1.0, 0.0, 0.0
        if self.kind == "table":
            self.unit = self.any_of(1.0, 1.0, 1e-12, 1e12)
            self.constant = self.any_of(0.0, 0.0, 1e9, -10.0)
            self.steep = self.any_of(0.0, 0.0, 14.0)
        self.tooling = None
        if self.maybe(0.4):
            powers = random.integers(0, 10 if self.maybe(0.3) else 2, len(self.kinds))
            costs = self.unit * 10.0**powers * random.integers(1, 4, len(self.kinds))
            self.tooling = dict(zip(self.kinds, costs.tolist(), strict=True))
        self._draw_rules()

    def maybe(self, odds):
        return bool(self.random.random() < odds)

    def any_of(self, *choices):
        return choices[self.random.integers(len(choices))]

    def _draw_rules(self):
        def subject():
            name = self.any_of(*"ABC", *self.kinds)
            return name, sorted(self.random.permutation(self.size)[:2].tolist())

        self.must = subject() if self.maybe(0.25) else None
        self.never = subject() if self.maybe(0.35) else None
        self.most = self.carried = None
        if self.maybe(0.3):
            kind = self.any_of(None, *self.kinds)
            self.most = (
                kind,
                self.any_of(1, 2, 2) if kind else len(self.kinds) + self.any_of(0, 1, 2),
            )
        if self.maybe(0.3):
            value = SIZES[1] if self.kind == "table" else self.any_of(SIZES[1], 1.9)
            self.carried = self.any_of(*"ABC"), int(self.load.argmin()), value

    def columns(self, name):
        return self.kinds.get(name) or ["ABC".index(name)]

    def family(self):
        def of(members):
            return [self.names[i] for i in members]

        rules = [omf.MaxParts(*self.most[::-1])] if self.most else []
        for rule, stated in ((omf.MustShare, self.must), (omf.NeverShare, self.never)):
            rules += [rule(stated[0], of(stated[1]))] if stated else []
        if self.carried:
            component, keeper, value = self.carried
            rules.append(omf.CarryOver(component, of([keeper]), {component.lower(): value}))
        components = {name.upper(): [name] for name in VARIABLES}
        common = {"rules": rules, "costs": self.tooling or {}}
        common["modules"] = {"M": ["B", "C"]} if self.module else {}
        if self.kind == "table":
            names = {"product": ["site"], "cost": "cost", "quantity": "units", "feasible": ["ok"]}
            return omf.table_family(self._table(), components=components, **names, **common)
        free = omf.Variable(lower=BOUNDS[0], upper=BOUNDS[1])
        model = omf.ProductModel(
            group_of(beam),
            components=components,
            variables={v: omf.Variable(values=SIZES) if v in self.listed else free for v in "abc"},
            constraints={"use": omf.Constraint(upper=1)},
        )
        products = [
            omf.Product(
                name,
                parameters={"load": self.load[i]},
                quantity=self.quantity[i],
                targets=self._targets(i),
            )
            for i, name in enumerate(self.names)
        ]
        common["learning"] = {"A": omf.Learning("a_cost", 0.85, units=3)} if self.learns else {}
        return omf.Family(model, products, unit_cost="cost" if self.priced else None, **common)

    def _targets(self, i):
        if self.aim == "targets":
            return {name: omf.Target(at_most=own[i]) for name, own in self.targets.items()}
        return {"mass": "minimize"} if self.aim == "objective" else {}

    def _table(self):
        x = np.array(list(product(SIZES, repeat=3)))[:, None].repeat(self.size, axis=1)
        outputs, ones = self.outputs(x), np.ones(len(x), dtype=int)
        table = {"site": self.names * len(x), "units": np.outer(ones, self.quantity).ravel()}
        table |= dict(zip(VARIABLES, x.reshape(-1, 3).T, strict=True))
        return table | {"cost": outputs["cost"].ravel(), "ok": (outputs["use"] <= 1).ravel()}

    def designs(self, point):
        return np.array([[[point.designs[n][v] for v in VARIABLES] for n in self.names]], float)

    def as_reported(self, point):
        """Return the study with any settings as a point has them, in place of the best ones."""
        return self

    def check_more(self, point, x):
        """Hold a point to whatever else a kind of study states."""

    # What follows takes designs as families × products × variables.

    def outputs(self, x):
        found = beam(*np.moveaxis(x, -1, 0), self.load)
        steep = (x[..., 0] * x[..., 1]) ** self.steep - 1
        return found | {"cost": (found["cost"] + steep + self.constant) * self.unit}

    def unit_costs(self, x, marks):
        """`marks` are equal where the parts are one."""
        outputs, same = self.outputs(x), marks[:, :, None, 0] == marks[:, None, :, 0]
        left = (same @ self.quantity / 3) ** np.log2(0.85) if self.learns else 1.0
        return outputs["cost"] - (1 - left) * outputs["a_cost"]

    def own_costs(self, x, marks):
        """Return what each product would minimise by itself."""
        return self.unit_costs(x, marks) if self.aim == "cost" else self.outputs(x)["mass"]

    def score(self, x, marks):
        """Return the loss, or its square where that is a root."""
        if self.aim == "cost":
            extra = self.own_costs(x, marks) - self.alone
            return (
                extra @ self.quantity / (np.abs(self.alone) @ self.quantity or self.quantity.sum())
            )
        return np.mean(np.maximum(self.deviations(x, marks), 0) ** 2, axis=1)

    def deviations(self, x, marks):
        """Return families × targets. Only the positive ones are misses."""
        if self.aim == "targets":
            outputs = self.outputs(x)
            return np.hstack([outputs[name] / own - 1 for name, own in self.targets.items()])
        return self.own_costs(x, marks) / self.alone - 1

    def loss(self, x, marks):
        return self.score(x, marks) ** (1 if self.aim == "cost" else 0.5)

    def parts(self, marks):
        ordered = [np.sort(marks[:, :, at].reshape(len(marks), -1)) for at in self.kinds.values()]
        return np.column_stack([1 + (np.diff(own) != 0).sum(axis=1) for own in ordered])

    def worth(self, marks):
        """Return the shares, or with tooling the money that they save."""
        places = [self.size * len(at) for at in self.kinds.values()]
        weights = np.array(list(self.tooling.values()) if self.tooling else [1] * len(places))
        return (places - self.parts(marks)) @ np.rint(weights / (self.unit if self.tooling else 1))

    def obeys(self, marks):
        holds = np.ones(len(marks), dtype=bool)
        if self.must:
            own = marks[:, self.must[1]][:, :, self.columns(self.must[0])]
            holds &= np.ptp(own, axis=(1, 2)) == 0
        if self.never:
            one, other = (marks[:, i, self.columns(self.never[0])] for i in self.never[1])
            holds &= (one[:, :, None] != other[:, None]).all(axis=(1, 2))
        if self.most:
            chosen = [self.most[0] in (kind, None) for kind in self.kinds]
            holds &= self.parts(marks)[:, chosen].sum(axis=1) <= self.most[1]
        return holds

    def fits(self, x):
        """Say for each product whether it keeps its limit and any part that it carries over."""
        holds = self.outputs(x)["use"] <= 1 + 1e-6
        if self.carried:
            component, keeper, value = self.carried
            holds[:, keeper] &= np.abs(x[:, keeper, self.columns(component)[0]] - value) < 1e-12
        return holds

    def sizes(self, column):
        kind = next(at for at in self.kinds.values() if column in at)
        adopts = self.carried and self.columns(self.carried[0])[0] in kind
        return sorted({*SIZES, *([self.carried[2]] if adopts else [])})

    @cached_property
    def every_family(self):
        """Return marks: a listed size itself, or for a continuous part a negative number."""
        choices = []
        for at in self.kinds.values():
            count = self.size * len(at)
            if VARIABLES[at[0]] in self.listed:
                own = list(product(self.sizes(at[0]), repeat=count))
            else:
                own = [
                    [
                        -1 - next(k for k, part in enumerate(parts) if i in part)
                        for i in range(count)
                    ]
                    for parts in partitions(list(range(count)))
                ]
            choices.append(np.reshape(own, (-1, self.size, len(at))).astype(float))
        picks = np.indices([len(own) for own in choices]).reshape(len(choices), -1)
        return np.concatenate([own[k] for own, k in zip(choices, picks, strict=True)], axis=2)

    def solved(self, marks, score=None, counted=slice(None)):
        """Return the best designs, by the loss or a `score`; the `counted` must be feasible."""
        if (marks > 0).all():
            return marks
        kind = np.array([0, 1, 1 if self.module else 2])
        found = marks.copy()
        for own, x in zip(marks, found, strict=True):
            free = own < 0
            names, index = np.unique((own - 100 * kind)[free], return_inverse=True)
            bounds = np.tile(np.log(BOUNDS), (len(names), 1))
            if self.carried and free[at := (self.carried[1], self.columns(self.carried[0])[0])]:
                bounds[names == (own - 100 * kind)[at]] = np.log(self.carried[2])

            def at_z(z, x=x, free=free, index=index):
                x[free] = np.exp(z[index])
                return x[None]

            def room(z, at_z=at_z):
                return -np.log(self.outputs(at_z(z))["use"][0, counted])

            z = bounds[:, 1]  # where every limit is at its easiest
            if room(z).min() >= 0:
                if score is None:
                    z = self.best(own[None], at_z, z, bounds, room)
                else:
                    z = least_of(lambda z, at_z=at_z: score(at_z(z))[0], z, bounds, room)
            at_z(z)
        return found

    def best(self, marks, at_z, z, bounds, room):
        return least_of(lambda z: self.score(at_z(z), marks)[0], z, bounds, room)

    @cached_property
    def alone(self):
        """Each product's least cost or mass with nothing shared."""
        choices = [self.sizes(k) if v in self.listed else [-1 - k] for k, v in enumerate(VARIABLES)]
        own = np.array(list(product(*choices)), dtype=float)[:, None].repeat(self.size, axis=1)
        marks = np.where(own < 0, own - 3 * np.arange(self.size)[:, None], own)
        apart = np.broadcast_to(np.arange(self.size)[:, None], marks.shape)
        least = []
        for i in range(self.size):
            x = self.solved(marks, lambda x, i=i: self.own_costs(x, apart[:1])[:, i] / 20, [i])
            least.append(np.where(self.fits(x), self.own_costs(x, apart), np.inf)[:, i].min())
        return np.array(least)

    @cached_property
    def truth(self):
        """Return the worth and the loss of every feasible family that obeys the rules."""
        marks = self.every_family[self.obeys(self.every_family)]
        if not len(marks) or not np.isfinite(self.alone).all():
            return np.zeros(0), np.zeros(0)
        x = self.solved(marks)
        fits = self.fits(x).all(axis=1) & (self.spare(x) > -1e-7)
        return self.worth(marks)[fits], self.loss(x, marks)[fits]

    def spare(self, x):
        """Return how far each family is within any limit on the whole of it."""
        return np.ones(len(x))
