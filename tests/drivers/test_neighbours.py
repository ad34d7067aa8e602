"""An option's next mergers and best splits, against formulas and against runs of one platform."""

from dataclasses import replace
from itertools import chain, combinations

import pytest
from shelves import shelf_family
from tiles import BOUNDS, PARTITIONS, changed, known_loss, solve, tiles

import omfamily as of
from omfamily.drivers import neighbours
from omfamily.drivers.search.evolution import Evolution

APART = [["a"], ["b"], ["c"]]


def merged(platform, merger):
    rest = [part for part in platform[merger["component"]] if part not in merger["parts"]]
    return platform | {merger["component"]: [*rest, sorted(chain(*merger["parts"]))]}


def divided(platform, split):
    rest = [part for part in platform[split["component"]] if part != split["products"]]
    return platform | {split["component"]: rest + split["into"]}


def solved_splits(point):
    return [split for split in point.splits if not split["estimate"]]


def causes(step):
    return {(own["product"], own["kind"], own["name"]) for own in step["resists"]}


@pytest.mark.parametrize("frugal", [False, True])
def test_each_step_is_the_best_of_its_component_and_has_its_true_loss(frugal):
    front = solve(tiles(), frugal=frugal)
    answered = [point for point in front.levels if point.mergers or solved_splits(point)]
    assert len(answered) == 1 if frugal else len(answered) >= 3
    assert front.pick(max_deviation=0.05) in answered
    for point in answered:
        steps = [(own, merged(point.platform, own)) for own in point.mergers]
        steps += [(own, divided(point.platform, own)) for own in solved_splits(point)]
        assert len(steps) == sum((len(p) > 1) + (len(p) < 3) for p in point.platform.values())
        for step, platform in steps:
            name = step["component"]
            rivals = [
                known_loss(platform | {name: parts})
                for parts in PARTITIONS
                if len(parts) == len(platform[name])
            ]
            assert step["after"]["loss"] == pytest.approx(known_loss(platform), abs=1e-4)
            assert step["after"]["loss"] == pytest.approx(min(rivals), abs=1e-4)
            aim = {"face": "area", "core": "stiffness"}[name]
            assert [own[1:] for own in causes(step)] == [("target", aim)] * 2


def test_a_merger_names_the_constraint_and_the_cost_and_matches_a_run_of_its_platform():
    family = shelf_family(costs={"nose": 500, "tail": 500})
    point = solve(family).cheapest()
    assert [own["component"] for own in point.mergers] == ["nose", "tail"]
    for merger, limit in zip(point.mergers, ("fore", "aft"), strict=True):
        (given,) = solve(family, platform=merged(point.platform, merger)).levels
        assert merger["after"]["total_cost"] == pytest.approx(given.total_cost, rel=1e-6)
        assert causes(merger) == {("light", "target", "cost"), ("heavy", "constraint", limit)}
        assert not given.mergers


def test_a_limit_on_a_total_can_forbid_a_merger():
    totals = {"all_steel": of.Total(sum="steel", upper=1500)}
    nose, tail = solve(shelf_family(totals=totals)).levels[0].mergers
    assert nose["after"] is None and nose["parts"] == [["light"], ["heavy"]]
    assert {name for *_, name in causes(nose)} <= {"all_steel", "fore"} and nose["resists"]
    assert tail["after"]["total_cost"] == pytest.approx(3630 + 1000 * 2.2, rel=1e-6)


def test_rules_and_bounds_are_named():
    rules = [of.NeverShare("face", ["a", "b", "c"]), of.MustShare("core", ["a", "b", "c"])]
    (point,) = solve(tiles(rules=rules), method="exhaustive").levels
    assert causes(point.mergers[0]) == {(None, "rule", "never_share")}
    assert causes(point.splits[0]) == {(None, "rule", "must_share")}
    assert point.mergers[0]["parts"] is point.splits[0]["into"] is None


def test_a_bound_that_holds_a_shared_part_resists():
    products = changed(c={"variables": {"side": of.Variable(lower=2.9)}})
    rules = [of.MustShare("face", ["a", "b"]), of.MustShare("core", ["a", "b", "c"])]
    (merger,) = solve(tiles(products, rules)).levels[0].mergers
    assert ("c", "bound", "side") in causes(merger)


@pytest.mark.filterwarnings("ignore:.*even alone")
@pytest.mark.parametrize("method", ["selection", "recombination", "alad"])
def test_stock_sizes_match_runs_of_their_platforms(method):
    sizes = replace(BOUNDS, step=0.25)
    family = tiles(variables={"side": sizes, "thickness": sizes})
    point = next(own for own in solve(family, method=method).levels if own.mergers)
    for merger in point.mergers:
        (given,) = solve(family, platform=merged(point.platform, merger), method="selection").levels
        assert merger["after"]["loss"] == pytest.approx(given.loss, abs=1e-9)
        if method == "selection" and given.loss > point.loss + 1e-6:
            aim = {"face": "area", "core": "stiffness"}[merger["component"]]
            assert ("target", aim) in {own[1:] for own in causes(merger)}


def test_the_front_takes_a_neighbour_that_beats_it(monkeypatch):
    monkeypatch.setattr(Evolution, "search", lambda *_: None)
    monkeypatch.setattr("omfamily.drivers.pipeline.descend", lambda _: None)
    monkeypatch.setattr("omfamily.drivers.pipeline.is_enumerable", lambda *_: False)
    front = solve(tiles(), method="none")
    assert front.confirmed
    pairs = [[list(two), [n for n in "abc" if n not in two]] for two in combinations("abc", 2)]
    best = min(known_loss({"face": parts, "core": APART}) for parts in pairs)
    best = min(best, *(known_loss({"face": APART, "core": parts}) for parts in pairs))
    assert front.at_level(1).loss == pytest.approx(best, abs=1e-5)


def test_a_large_family_keeps_its_estimates(monkeypatch):
    monkeypatch.setattr(neighbours, "MOST_PRODUCTS", 2)
    points = solve(tiles()).levels
    assert not any(point.mergers or solved_splits(point) for point in points)
    assert [split["estimate"] for split in points[-1].splits] == [True, True]


@pytest.mark.filterwarnings("ignore:.*even alone")
def test_a_predicted_table_answers_without_branching_on_the_model(monkeypatch):
    sizes = replace(BOUNDS, step=0.05)
    family = tiles(variables={"side": sizes, "thickness": sizes})
    answered = solve(family, method="recombination")
    assert any(point.mergers for point in answered.levels)
    monkeypatch.setattr(neighbours, "MOST_PRODUCTS", 0)
    assert answered.evaluations < 1.3 * solve(family, method="recombination").evaluations
