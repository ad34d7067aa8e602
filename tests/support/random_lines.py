"""Random studies in a market. SLSQP from several starts gives profits that a run must reach."""

from copy import copy
from dataclasses import replace
from functools import cached_property

import numpy as np
from random_conditions import ConditionedStudy
from random_studies import BOUNDS, RandomStudy, least_of
from scipy.interpolate import CubicSpline

import omfamily as omf

LEVELS = {"mass": [1.0, 4.0, 9.0, 18.0], "sag": [0.02, 0.6, 1.5, 4.0], "price": [30, 70, 110, 150]}
MOST_SOLVES = 60  # of the oracle; beyond that it tries a random choice of the families


class InAMarket:
    """Goes before a kind of random study, whose targets and quantities it replaces."""

    def __init__(self, seed):
        super().__init__(seed)
        while self.kind == "table" or self.size > 2:
            super().__init__(self.random.integers(2**32))
        random, self.aim, self.priced = self.random, "cost", True
        if self.tooling:
            self.tooling = {kind: float(random.integers(1, 30) * 100) for kind in self.tooling}
        self.buyers, self.nesting = 1000, self.any_of(0.0, 0.3, 0.7)
        self.shares = random.dirichlet([3.0] * self.any_of(1, 2, 3))
        self.worths = {name: random.normal(0, 0.7, (4, len(self.shares))) for name in LEVELS}
        self.worths["price"] = 1 - np.cumsum(random.uniform(0.3, 1.5, (4, len(self.shares))), 0)
        self.rival = {"mass": 5.0, "sag": 1.0, "price": 80} if self.maybe(0.5) else None
        self.optional = [self.maybe(0.6) for _ in self.names]
        self.launch = random.integers(0, 5, self.size) * 700.0
        self.prices = [self.any_of((30, 150), (30, 150), (50, 90), (100, 100)) for _ in self.names]
        self.limit = self.any_of(None, None, 7.0)

    def family(self):
        family = super().family()
        utilities = {
            f"s{k}": {n: dict(zip(LEVELS[n], w[:, k], strict=True)) for n, w in self.worths.items()}
            for k in range(len(self.shares))
        }
        market = omf.Market(
            self.buyers,
            utilities,
            segments=dict(zip(utilities, self.shares, strict=True)),
            nesting=self.nesting,
            competitors=[omf.Competitor("rival", self.rival)] if self.rival else [],
        )
        products = [
            replace(
                own,
                quantity=1,
                optional=self.optional[i],
                launch_cost=self.launch[i],
                price=low if low == high else omf.Variable(lower=low, upper=high),
            )
            for i, (own, (low, high)) in enumerate(zip(family.products, self.prices, strict=True))
        ]
        totals = {"heft": omf.Total(mean="mass", upper=self.limit)}
        return replace(family, products=products, market=market, totals=totals)

    @cached_property
    def curves(self):
        return {n: CubicSpline(LEVELS[n], own, bc_type="natural") for n, own in self.worths.items()}

    def utility(self, values):
        return sum(curve(np.clip(values[n], 0, 200)) for n, curve in self.curves.items())

    def line(self, x, marks, prices, offered):
        """Return the profit, the sales, the distinct parts and the room in every limit."""
        outputs = {name: own[0] for name, own in self.outputs(x).items()}
        keep = 1 - self.nesting
        pull = np.exp(self.utility(outputs | {"price": prices}) / keep) * offered[:, None]
        outside = 1 + (np.exp(self.utility(self.rival)) if self.rival else 0)
        nest = pull.sum(axis=0)
        sales = self.buyers * (pull / nest * nest**keep / (nest**keep + outside)) @ self.shares
        selling = copy(self)
        selling.quantity = sales + 1e-30
        parts = self.parts(marks[:, offered])[0]
        fixed = self.launch @ offered + (parts @ [*self.tooling.values()] if self.tooling else 0)
        room = [1 - outputs["use"]]
        room += [
            s * (outputs[n] - LEVELS[n][k]) for n in ("mass", "sag") for s, k in ((1, 0), (-1, 3))
        ]
        room = np.ravel(np.array(room)[:, offered])
        if self.limit:
            room = np.append(room, self.limit - outputs["mass"] @ sales / sales.sum())
        return sales @ (prices - selling.unit_costs(x, marks)[0]) - fixed, sales, parts.sum(), room

    def allows(self, marks, offered):
        """No rule applies to a product that is dropped."""
        if offered.all():
            return self.obeys(marks)[0]
        alone = copy(self)
        alone.never, alone.must = None, self.must and (self.must[0], [0])
        return alone.obeys(marks[:, offered])[0]

    def check_point(self, point):
        """Hold a point to this file's arithmetic. Return its distinct parts and its profit."""
        offered = np.isin(self.names, list(point.prices))
        assert (offered | self.optional).all() and point.designs.keys() == point.prices.keys()
        filler = next(iter(point.designs.values()))
        x = self.designs(replace(point, designs=dict.fromkeys(self.names, filler) | point.designs))
        prices = np.array([point.prices.get(name, 100.0) for name in self.names])
        profit, sales, parts, room = self.line(x, x, prices, offered)
        assert room.min() > -1e-6 and self.allows(x, offered) and self.fits(x)[0, offered].all()
        assert all(
            low <= point.prices.get(n, low) <= high
            for n, (low, high) in zip(self.names, self.prices, strict=True)
        )
        assert np.allclose(list(point.sales.values()), sales[offered], rtol=1e-9)
        assert np.isclose(point.profit, profit, rtol=1e-9, atol=1e-6)
        return parts, profit

    @cached_property
    def truth(self):
        """Return the distinct parts and the profit of feasible lines."""
        masks = [np.array(own) for own in ([True, True], [True, False], [False, True])]
        found = []
        for offered in (mask for mask in masks if (mask | self.optional).all()):
            every = self.every_family
            every = every[np.unique(every[:, offered], axis=0, return_index=True)[1]]
            every = [marks[None] for marks in every if self.allows(marks[None], offered)]
            for k in self.random.permutation(3 * len(every))[: MOST_SOLVES // len(masks)]:
                found += self._solved_line(every[k // 3], offered)
        return np.reshape(found, (-1, 2)).T

    def _solved_line(self, marks, offered):
        free, x = marks < 0, marks.copy()
        kinds = marks - 100 * np.array([0, 1, 1 if self.module else 2])
        names, index = np.unique(kinds[free], return_inverse=True)
        bounds = np.log([*self.prices, *[BOUNDS] * len(names)])
        if self.carried and offered[self.carried[1]]:
            at = 0, self.carried[1], self.columns(self.carried[0])[0]
            bounds[2:][names == kinds[at]] = np.log(self.carried[2])

        def line(z):
            x[free] = np.exp(z[2:][index])
            return self.line(x, marks, np.exp(z[:2]), offered)

        z = least_of(
            lambda z: -line(z)[0] / 1e4,
            self.random.uniform(*bounds.T),
            bounds,
            lambda z: line(z)[3],
        )
        profit, _, parts, room = line(z)
        return [(parts, profit)] * bool(room.min() > -1e-7 and self.fits(x)[0, offered].all())


class MarketStudy(InAMarket, RandomStudy):
    pass


class ConditionedMarketStudy(InAMarket, ConditionedStudy):
    def __init__(self, seed):
        super().__init__(seed)
        self.judged, self.is_driven = [{} for _ in self.judged], False
