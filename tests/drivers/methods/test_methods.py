"""Every method on a family whose front is known in closed form."""

import pytest
from tiles import Power, all_platforms, assert_known_front, known_loss, solve, tile, tiles

import omfamily as of
from omfamily.drivers.methods.coordination import SCHEMES


def linear_tile():
    return tile(Power(1), Power(1))


def convex_family():
    bounds = of.Variable(lower=0.5, upper=12.0)
    return tiles(group=linear_tile, variables={"side": bounds, "thickness": bounds})


@pytest.mark.parametrize("method", [*SCHEMES, "all-in-one"])
def test_the_continuation_alone_finds_the_convex_front(method):
    assert_known_front(solve(convex_family(), method=method, search=False, alpha_stages=9))


@pytest.mark.parametrize(
    "options",
    [
        {"relaxation": "fellini"},
        {"distance": "range"},
        {"method": "all-in-one", "distance": "range"},
    ],
    ids=str,
)
def test_other_forms_of_the_relaxation(options):
    assert_known_front(solve(convex_family(), search=False, alpha_stages=9, **options))


@pytest.mark.parametrize("method", ["none", "exhaustive"])
def test_without_a_continuation(method):
    assert_known_front(solve(tiles(), method=method, effort=0.3))


def count(platform, metric):
    sizes = [len(part) for parts in platform.values() for part in parts]
    return sum(n * (n - 1) // 2 for n in sizes) / 6 if metric == "pair_sum" else sizes.count(3) / 2


@pytest.mark.parametrize(
    ("options", "metric"),
    [
        ({"metric": "pair-sum", "effort": 0.3}, "pair_sum"),
        ({"metric": "all-or-none"}, "all_or_none"),
        ({"method": "khire-messac", "alpha_stages": 9}, "all_or_none"),
    ],
    ids=str,
)
def test_other_metrics(options, metric):
    front = solve(tiles(), **options)
    assert front.metric == metric
    for platform in all_platforms():
        enough = [p.loss for p in front.levels if p.metrics[metric] >= count(platform, metric)]
        assert min(enough) <= known_loss(platform) + 1e-5
    for point in front.levels:
        assert point.metrics.keys() == {"ci", "all_or_none", "pair_sum"}
        assert point.metrics[metric] == pytest.approx(count(point.platform, metric))


@pytest.mark.parametrize(("allowance", "shares"), [(0.01, 0), (0.05, 1), (0.09, 2)])
def test_two_stages_share_what_the_allowance_pays_for(allowance, shares):
    front = solve(tiles(), method="two-stage", loss_allowance=allowance, alpha_stages=9)
    assert front.pick(max_loss=allowance).shared == shares


def test_two_stages_trace_a_front_without_an_allowance():
    front = solve(tiles(), method="two-stage", alpha_stages=9)
    assert len(front.levels) >= 4
    for point in front.levels:
        assert point.loss == pytest.approx(known_loss(point.platform), abs=1e-5)
