"""The tabu search's springs, held to the QP of each platform that it meets."""

from dataclasses import replace

import numpy as np
import openmdao.api as om
import pytest

import omfamily as of
from omfamily.drivers.preflight import prepare
from omfamily.drivers.search.prediction import LocalModels
from omfamily.drivers.search.sensitivity import Sensitivity
from omfamily.drivers.search.tabu import TabuSearch
from omfamily.drivers.sqp.fixed_platform import Solution
from omfamily.drivers.state.archive import Entry, Envelope
from omfamily.model.inspection import lay_out

CHAINS = 6


class Linear(om.Group):
    def setup(self):
        slopes = np.random.default_rng(0).normal(size=(6, 5)).round(2)
        sums = (
            " + ".join(f"{slope} * {x}" for slope, x in zip(row, "abcdf", strict=True))
            for row in slopes
        )
        lines = [f"y{k} = 10 + {terms}" for k, terms in enumerate(sums)]
        self.add_subsystem("sums", om.ExecComp(lines), promotes=["*"])


def family(components, **options):
    targets = 10 + 0.2 * np.random.default_rng(1).normal(size=(5, 6))
    variables = dict.fromkeys("abcdf", of.Variable(lower=-9.0, upper=9.0, start=0.0))
    return of.Family(
        of.ProductModel(Linear, components=components, variables=variables),
        [
            of.Product(f"p{i}", targets={f"y{k}": value for k, value in enumerate(row)})
            for i, row in enumerate(targets.tolist())
        ],
        **options,
    )


def begin(study):
    space, _, start = prepare(lay_out(study))
    rules, first = space.rules, np.zeros(CHAINS, dtype=int)
    solution = replace(Solution.at(space, rules.base, start), reach=9.0)
    models = LocalModels.of(space, solution)
    labels = rules.base.copy()
    labels[-1, -3:] = labels[-1, -3]
    at = Sensitivity(models, first, models.predict(first, labels[None][first]), first + 10.0)
    envelope = Envelope([Entry(solution, labels, k, k, 0.01 + k / 1e3, "") for k in range(30)])
    search = TabuSearch(at, envelope, 1.0 * rules.counted, np.random.default_rng(0))
    return search, lambda found: models.predict(first, found)


@pytest.mark.parametrize(
    "study",
    [
        family({name: [name] for name in "abcdf"}),
        family({"wide": ["a", "b"], "narrow": ["c"], "other": ["d"]}),
        family({name: [name] for name in "abc"}, modules={"twin": ["a", "b"]}),
    ],
    ids=["single variables", "unequal parts", "a module"],
)
def test_the_springs_are_exact_for_a_linear_model(study):
    search, predict = begin(study)
    start = search.labels.copy()
    for _ in range(2):
        search.leg()
        assert search.cost == pytest.approx(predict(search.labels).merit, rel=1e-6)
    assert (search.labels != start).any(axis=(1, 2)).all()
    assert np.abs(search.at.rules.shares_of(search.labels) - search.level).max() <= 1


def test_no_step_breaks_a_rule_on_sharing():
    rules = [of.MustShare("a", ["p0", "p1"]), of.NeverShare("b", ["p0", "p1", "p2", "p3"])]
    search, _ = begin(family({name: [name] for name in "abc"}, rules=rules))
    for _ in range(3):
        search.leg()
        assert search.at.rules.allows_each(search.labels).all()
