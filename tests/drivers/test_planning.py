"""Costs, rules, carry-over parts, a given platform and picking, against the tiles' known front."""

import pytest
from tiles import NAMES, all_platforms, assert_known_front, changed, known_loss, solve, tiles

import omfamily as of

pytestmark = pytest.mark.filterwarnings("ignore:.*alone:omfamily.FamilyWarning")


def together(platform, component, one, other):
    return any({one, other} <= set(part) for part in platform[component])


@pytest.mark.parametrize("costs", [{"face": 900, "core": 100}, {"face": 0, "core": 1}])
def test_costs_trade_money_saved_against_loss(costs):
    front = solve(tiles(costs=costs), effort=0.2)
    assert_known_front(front, costs=costs)
    last = front.levels[-1]
    assert (last.saving, last.metrics["weighted_ci"]) == (2 * sum(costs.values()), 1)


RULES = {
    "must share": ([of.MustShare("face", ["a", "c"])], lambda p: together(p, "face", "a", "c")),
    "never share": (
        [of.NeverShare("core", ["b", "c"])],
        lambda p: not together(p, "core", "b", "c"),
    ),
    "parts of one component": ([of.MaxParts(2, "face")], lambda p: len(p["face"]) <= 2),
    "parts in all": ([of.MaxParts(3)], lambda p: len(p["face"]) + len(p["core"]) <= 3),
    "all three": (
        [
            of.MustShare("core", ["a", "b"]),
            of.NeverShare("face", ["a", "b"]),
            of.MaxParts(2, "face"),
        ],
        lambda p: (
            together(p, "core", "a", "b")
            and not together(p, "face", "a", "b")
            and len(p["face"]) <= 2
        ),
    ),
}


@pytest.mark.parametrize("name", RULES)
def test_rules_give_the_best_front_that_obeys_them(name):
    rules, allowed = RULES[name]
    assert_known_front(solve(tiles(rules=rules)), allowed)


@pytest.mark.parametrize(
    "method", ["alad", "dqa", "all-in-one", "exhaustive", "two-stage", "khire-messac"]
)
def test_every_method_obeys_the_rules_without_the_search(method):
    rules, allowed = RULES["all three"]
    front = solve(tiles(rules=rules), method=method, search=False)
    assert front.levels
    for point in front.levels:
        assert allowed(point.platform)
        assert point.loss == pytest.approx(known_loss(point.platform), abs=2e-5, rel=1e-4)


def test_a_new_product_may_adopt_parts_in_production():
    rules = [
        of.CarryOver("face", ["a"], {"side": 2.1}),
        of.CarryOver("face", ["b"], {"side": 2.3}),
        of.CarryOver("core", ["a", "b"], {"thickness": 1.9}),
    ]
    front = solve(tiles(rules=rules))
    fixed = {("face", "a"): 2.1**2, ("face", "b"): 2.3**2}
    fixed |= {("core", "a"): 1.9**3, ("core", "b"): 1.9**3}
    assert_known_front(front, lambda p: together(p, "core", "a", "b"), fixed)
    assert front.levels[-1].designs["c"] == {"side": 2.3, "thickness": 1.9}


@pytest.mark.parametrize(
    ("family", "message"),
    [
        (tiles(rules=[of.CarryOver("face", ["a"], {"side": 5})]), "outside the bounds"),
        (
            tiles(
                changed(b={"variables": {"side": of.Variable(lower=3)}}),
                [of.CarryOver("face", ["a"], {"side": 2}), of.MustShare("face", ["a", "b"])],
            ),
            "'a' and 'b' are to share 'face', but their bounds do not overlap",
        ),
        (
            tiles(
                changed(b={"variables": {"side": of.Variable(lower=3)}}),
                [of.CarryOver("face", ["a"], {"side": 2}), of.MaxParts(1, "face")],
            ),
            "max_parts for 'face' allows 1",
        ),
        (
            tiles(
                rules=[of.MustShare("core", ["a", "b"])],
                variants={"skin": of.Variant(without=["core"])},
            ),
            "'core'",
        ),
    ],
)
def test_rules_that_the_model_contradicts_are_refused(family, message):
    with pytest.raises(of.StudyError, match=message):
        of.FamilyDriver().check(family)


@pytest.mark.parametrize("platform", all_platforms()[::4])
def test_a_given_platform_is_solved_as_it_stands(platform):
    (point,) = solve(tiles(), platform=platform).levels
    assert point.platform == platform
    assert point.loss == pytest.approx(known_loss(platform), abs=2e-5, rel=1e-4)


def test_what_a_platform_leaves_out_is_not_shared():
    (point,) = solve(tiles(), platform={"core": [["c", "a"]]}).levels
    assert point.platform == {"face": [[name] for name in NAMES], "core": [["a", "c"], ["b"]]}


@pytest.mark.parametrize(
    ("platform", "message"),
    [
        ({"faces": [["a", "b"]]}, "did you mean 'face'"),
        ({"face": [["a", "z"]]}, "unknown product 'z'"),
        ({"face": [["a", "b"], ["a"]]}, "'a' is listed twice"),
        ({"core": [["b", "c"]]}, "a rule forbids it"),
    ],
)
def test_a_faulty_platform_is_refused(platform, message):
    with pytest.raises(of.StudyError, match=message):
        of.FamilyDriver(platform=platform).check(tiles(rules=RULES["never share"][0]))


def test_picking_gives_the_most_sharing_within_the_limits():
    front = solve(tiles())
    # The known losses are 0, 3.8%, 7.4%, 21.1% and 44.7%.
    assert [front.pick(max_loss=loss).shared for loss in (0, 0.05, 0.1, 1)] == [0, 1, 2, 4]
    # Sharing the core of b and c misses by 7.1%; the face of a and b then by 12.2%.
    assert front.pick(max_deviation=0.1).shared == 1
    assert front.pick(max_loss=0.05, max_deviation=0.2).shared == 1
    with pytest.raises(of.ResultsError, match="no design"):
        solve(tiles(rules=[of.MaxParts(2)])).pick(max_loss=0.1)


def test_a_stored_front_may_gain_keys_but_not_lose_them():
    front = solve(tiles(), platform={"core": [["a", "b"]]})
    content = front.to_dict()
    content["levels"][0]["added_later"] = 1
    assert of.Front.from_dict(content).levels[0].designs == front.levels[0].designs
    del content["levels"][0]["loss"]
    with pytest.raises(of.ResultsError, match="'loss'"):
        of.Front.from_dict(content)
