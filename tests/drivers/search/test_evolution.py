"""The evolutionary search, in families too large to enumerate."""

from dataclasses import replace
from itertools import product

import numpy as np
import openmdao.api as om
import pytest
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial.distance import pdist, squareform

import omfamily as of
from omfamily.drivers.search.clustering import merge, merges
from omfamily.drivers.search.levels import rungs
from omfamily.spec.rules import canonical

WIDTHS, DEPTHS, HEIGHTS = (0.6, 0.9, 1.3, 1.8), (0.7, 1.0, 1.5), (0.8, 1.2, 1.7)
SIZES = list(product(WIDTHS, DEPTHS, HEIGHTS))
FREE_LEVEL = 3 * len(SIZES) - 10  # every crate is exact with 4 + 3 + 3 parts, and with no fewer


class Crate(om.Group):
    def initialize(self):
        self.options.declare("num_nodes", 1)

    def setup(self):
        faces = om.ExecComp(
            ["lid = w * d", "side = d * h", "end = w * h"],
            shape=self.options["num_nodes"],
            has_diag_partials=True,
        )
        self.add_subsystem("faces", faces, promotes=["*"])


CRATES = of.Family(
    of.ProductModel(
        Crate,
        components={"width": ["w"], "depth": ["d"], "height": ["h"]},
        attributes=["lid", "side", "end"],
        variables=dict.fromkeys("wdh", of.Variable(lower=0.5, upper=2.0)),
    ),
    [
        of.Product(f"c{i}", targets={"lid": w * d, "side": d * h, "end": w * h})
        for i, (w, d, h) in enumerate(SIZES)
    ],
)


def solve(family, folder, **options):
    return of.run(family, folder, **{"method": "none", "effort": 0.15} | options).front


def test_the_parts_that_a_family_was_made_of_are_found(tmp_path):
    front = solve(CRATES, tmp_path)
    assert front.levels[0].loss < 1e-6
    assert front.levels[0].shared == FREE_LEVEL
    assert [point.shared for point in front.levels] == list(range(FREE_LEVEL, 106))


def test_a_few_evaluations_give_a_front_over_the_whole_range(tmp_path):
    front = solve(CRATES, tmp_path, effort=1, max_evaluations=100 * len(SIZES))
    assert front.stop_reason == "evaluation limit"
    assert front.levels[-1].shared == front.max_shared
    assert len(front.levels) >= 5
    assert front.at_level(front.max_shared - 16).loss < 1e-3


def test_rules_are_kept_at_no_more_than_their_own_cost(tmp_path):
    """c0 and c1 have one width, so keeping them apart takes one more part."""
    rules = [
        of.NeverShare("width", ["c0", "c1"]),
        of.MustShare("depth", ["c0", "c2", "c9"]),
        of.MaxParts(3, "height"),
    ]
    front = solve(replace(CRATES, rules=rules), tmp_path)
    assert (front.levels[0].shared, front.levels[0].loss < 1e-6) == (FREE_LEVEL - 1, True)
    for point in front.levels:
        assert not any({"c0", "c1"} <= set(users) for users in point.platform["width"])
        assert any({"c0", "c2", "c9"} <= set(users) for users in point.platform["depth"])
        assert len(point.platform["height"]) <= 3


def test_only_a_large_family_skips_levels():
    assert rungs(114, 20).tolist() == list(range(115))
    levels = rungs(5994, 1000, asked=[1234])
    assert {0, 1234, *range(5984, 5995)} <= set(levels)
    assert len(levels) < 100
    spare = 5994 - levels[::-1]
    assert (spare[1:] <= 1.1 * spare[:-1] + 1).all()


@pytest.mark.parametrize("seed", range(3))
def test_merging_goes_on_from_a_platform_as_complete_linkage_would(seed):
    apart = pdist(np.random.default_rng(seed).normal(size=(12, 2)))
    cuts = [fcluster(linkage(apart, "complete"), count, "maxclust") for count in (8, 3)]
    labels = canonical(cuts[0])[None]
    for _, one, other in merges(labels[0], squareform(apart))[:5]:
        merge(labels, 0, one, other)
    assert np.array_equal(labels[0], canonical(cuts[1]))
