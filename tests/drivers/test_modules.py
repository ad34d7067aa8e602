"""A front and a rear bracket may be one part, within a product and across products."""

from dataclasses import replace

import numpy as np
import pytest
from formulas import group_of, least_by_level, partitions
from tiles import best_common, solve

import omfamily as of

WANTED = {("a", "front"): 1.0, ("a", "rear"): 4.0, ("b", "front"): 4.4, ("b", "rear"): 1.5}
WANTED |= {("c", "front"): 9.0, ("c", "rear"): 8.0}


def cart(fore=2.0, aft=1.0):
    return {"front": fore**2, "rear": aft**2}


def carts(size=of.Variable(lower=0.5, upper=4.0), **fields):  # noqa: B008
    model = of.ProductModel(
        group_of(cart),
        components={"front": ["fore"], "rear": ["aft"]},
        attributes=["front", "rear"],
        variables={"fore": size, "aft": size},
    )
    products = [
        of.Product(name, targets={place: WANTED[name, place] for place in ("front", "rear")})
        for name in "abc"
    ]
    return of.Family(model, products, modules={"bracket": ["front", "rear"]}, **fields)


def known_front(common=best_common):
    best = np.full(6, np.inf)
    for parts in partitions(list(WANTED.values())):
        misses = [common(part) / target - 1 for part in parts for target in part]
        best[: 7 - len(parts)] = np.minimum(
            best[: 7 - len(parts)], np.sqrt(np.mean(np.square(misses)))
        )
    return best


def assert_identical(point):
    for part in point.modules["bracket"]:
        values = {point.designs[p][{"front": "fore", "rear": "aft"}[c]] for p, c in part}
        assert len(values) == 1
    assert point.shared == 6 - len(point.modules["bracket"])
    assert point.ci == pytest.approx(point.shared / 5)


@pytest.mark.parametrize("method", ["alad", "exhaustive", "all-in-one"])
def test_the_front_is_that_of_all_partitions_of_the_six_places(method):
    front = solve(carts(), method=method, effort=0.3)
    assert least_by_level(front) == pytest.approx(known_front(), abs=1e-5)
    for point in front.levels:
        assert_identical(point)


def test_the_continuation_alone_shares_across_places():
    front = solve(carts(), search=False, levels=[2], alpha_stages=9)
    assert front.at_level(2).loss == pytest.approx(known_front()[2], abs=1e-5)


@pytest.mark.parametrize("method", ["selection", "recombination", "none"])
def test_modules_in_stock_sizes(method):
    sizes = np.array([1.0, 1.25, 1.5, 2.0, 2.5, 3.0])

    def common(targets):
        return min(sizes**2, key=lambda area: sum((area / target - 1) ** 2 for target in targets))

    front = solve(carts(of.Variable(values=sizes.tolist())), method=method, effort=0.3)
    assert least_by_level(front) == pytest.approx(known_front(common), abs=1e-9)
    for point in front.levels:
        assert_identical(point)


def test_rules_and_costs_name_the_module(tmp_path):
    rules = [of.MustShare("bracket", ["a"]), of.MaxParts(3, "bracket")]
    results = of.run(carts(rules=rules, costs={"bracket": 10.0}), tmp_path, effort=0.1)
    for point in results.front.levels:
        assert_identical(point)
        assert point.designs["a"]["fore"] == point.designs["a"]["aft"]
        assert point.saving == 10 * point.shared >= 30


def test_places_that_differ_in_units_are_refused():
    family = carts()
    model = replace(family.model, group=group_of(cart, fore="m", aft="mm"))
    with pytest.raises(of.StudyError, match="must agree"):
        solve(replace(family, model=model))
