"""The recommendation and its words claim no more than the run found."""

import json
from dataclasses import replace

import numpy as np
import pytest
from lamp_runs import PLATFORMS, TOOLING, Lamps, many_lamps, tied_lamps

from omfamily import Front, ResultsError, StudyError, load_results
from omfamily.report import sentences
from omfamily.report.content import options_on_page
from omfamily.report.front_json import front_content
from omfamily.report.notes import all_notes, counting_notes
from omfamily.report.reasons import why
from omfamily.report.review import Review
from omfamily.report.selection import Selection
from omfamily.results.recommendation import by_limit, recommend


@pytest.fixture
def review(tmp_path):
    return lambda lamps: Review(load_results(lamps.save(tmp_path)))


def advice(review, limit=0.05):
    option = recommend(review.options, limit).option
    return "; ".join(sentences.headline(review, option)), *why(review, limit)


def aiming_at(product, **targets):
    """Return a run in which one lamp has targets that it misses even alone."""
    lamps = Lamps().whole()
    for name, value in targets.items():
        own = lamps.cases[0][0]["study"]["products"][product]["targets"]
        own[name] |= {"value": value, "scale": value}
    return lamps


def test_the_fewest_parts_within_the_limit_are_recommended(review):
    lamps = review(Lamps().whole())
    assert advice(lamps) == (
        "5 parts in place of 6; the worst miss is desk's reach, 5% high",
        "Of the options that keep every miss within 5%, it has the fewest parts.",
        "In option 3, with 4 parts, floor's width would be 11.1% low.",
    )
    assert advice(lamps, 0.049)[0] == "6 parts, as many as bespoke; every target is met"
    assert advice(lamps, None)[1] == "It has the fewest parts of the 4 options."


def test_sharing_that_the_bespoke_family_lacks_can_be_free(review):
    lamps = Lamps()
    lamps.wanted["filament"][1] += 1  # which no target depends on
    lamps = review(lamps.whole())
    assert advice(lamps)[-1] == "Option 1, with 6 parts, costs nothing in performance."
    headline, *_, free = advice(lamps, 0.049)
    assert headline == "6 parts in place of 7; every target is met"
    assert free == "Its sharing costs nothing in performance."


def test_tooling_is_named_as_what_is_saved(review):
    assert advice(review(Lamps(costs=TOOLING).whole()))[:3] == (
        "5 parts in place of 6, saving 12,000 in tooling; the worst miss is desk's reach, 5% high",
        "Of the options that keep every miss within 5%, it saves the most tooling.",
        "Option 3, with 4 parts, would save 5,000 more, but floor's width would be 11.1% low.",
    )


def test_a_miss_that_is_there_alone_is_named_and_excuses_no_other(review):
    lamps = review(aiming_at(2, reach=100))
    assert advice(lamps)[:3] == (
        "5 parts in place of 6; the worst miss is floor's reach, 50% low",
        "No option keeps every miss within 5%: even with nothing shared, floor's reach is 50% low. "
        "Of those that add at most 1% to the worst miss and 5% to any other, this one has the "
        "fewest parts.",
        "In option 3, with 4 parts, floor's width would be 11.1% low.",
    )
    assert "floor misses a target even with nothing shared" in all_notes(lamps)[0]


def test_a_limit_that_only_the_bespoke_family_keeps_gives_the_closest(review):
    assert advice(review(Lamps().whole((4, 5)))) == (
        "4 parts in place of 6; the worst miss is floor's width, 11.1% low",
        "No option keeps every miss within 5%. This one comes closest.",
    )


def test_nothing_is_free_without_a_bespoke_design_to_compare_with(review):
    lamps = Lamps().start().solved(PLATFORMS[0], "alone", feasible=False)
    assert advice(review(lamps.front([PLATFORMS[2]]).end()))[1:] == (
        "It is the only option that this run gives, and it keeps every miss within 5%.",
    )


def test_sharing_nothing_can_be_the_recommendation(review):
    headline = advice(review(Lamps().whole((0, 4))))[0]
    assert headline == "8 parts, none shared; every target is met"


@pytest.mark.parametrize("reach", [50, 52, 60, 100])
def test_the_steps_that_the_page_follows_agree_with_the_rule_at_any_limit(review, reach):
    options = review(aiming_at(2, reach=reach)).options
    steps = by_limit(options)
    for limit in np.random.default_rng(0).uniform(0, 0.6, 200):
        assert [found for least, found in steps if least <= limit][-1] == recommend(options, limit)


def test_a_percentage_of_a_scale_says_so(review):
    lamps = Lamps().whole()
    lamps.cases[0][0]["study"]["products"][0]["targets"]["reach"]["scale"] = 10
    lamps = review(lamps)
    said = sentences.miss_values(lamps, lamps.options[1], lamps.options[1].worst)
    assert said == "desk's reach is 42 cm against a target of 40, on a scale of 10"


@pytest.mark.parametrize(
    ("gap", "said"),
    [
        (None, "The best found, not proved the best"),
        (0.0, "Proved optimal for this much sharing (gap 0)"),
        (1e-7, "Proved within 0.01% of the optimum for this much sharing"),
        (0.02341, "Proved within 2.35% of the optimum for this much sharing"),
    ],
)
def test_a_gap_is_never_rounded_down(review, gap, said):
    lamps = review(Lamps().start().front([PLATFORMS[2]], gap=gap).end())
    assert sentences.assurances(lamps, lamps.recommended)[1][1] == said


def test_a_proof_in_a_run_that_a_limit_ended_says_so(review):
    lamps = review(Lamps().start().front([PLATFORMS[2]], gap=0.0).end("time limit"))
    said = sentences.assurances(lamps, lamps.recommended)[1][1]
    assert said == "The run was cut short, but had proved this option first (gap 0)"


def test_only_the_front_of_a_confirmed_run_is_called_confirmed(review):
    lamps = review(tied_lamps())

    def confirmed():
        return [sentences.assurances(lamps, lamps.option(label))[0][0] for label in ("1", "1b")]

    assert confirmed() == [False, False]
    lamps.front = replace(lamps.front, confirmed=True)
    assert confirmed() == [True, False]


def test_an_equally_good_platform_is_listed_once_and_has_the_same_loss(review):
    lamps = review(tied_lamps())
    (other,) = lamps.alternatives(lamps.options[0])
    assert (other.label, other.parts, other.point.loss) == ("1b", 6, 0)
    assert other.point.platform["stem"] == [["desk", "bedside"], ["floor"]]


def test_flags_choose_an_option(review):
    lamps = review(Lamps().whole())
    for flags, label in [
        ({}, "2"),
        ({"option": " 4"}, "4"),
        ({"parts": 4}, "3"),
        ({"parts": 99}, "1"),
        ({"level": 3}, "2"),
        ({"max_deviation": 0.115}, "3"),
        ({"max_deviation": 0.115, "max_loss": 0.01}, "1"),
    ]:
        assert Selection(**flags).find(lamps).label == label
    for flags, message in [
        ({"option": "5"}, "from 1 to 4"),
        ({"option": ""}, "from 1 to 4"),
        ({"option": "1b"}, "choose from 1$"),
        ({"parts": 2}, "the fewest is 3"),
        ({"cheapest": True}, "no unit_cost"),
    ]:
        with pytest.raises(ResultsError, match=message):
            Selection(**flags).find(lamps)
    with pytest.raises(StudyError, match="--level cannot be combined with --cheapest"):
        Selection(level=0, cheapest=True)


def test_a_limit_that_nothing_keeps_names_the_closest(review):
    with pytest.raises(ResultsError, match=r"option 1 has the least worst miss, 11\.1%"):
        Selection(max_deviation=0.01).find(review(Lamps().whole((4, 5))))


def test_a_page_with_too_many_designs_keeps_the_ends_and_the_recommended(review, monkeypatch):
    monkeypatch.setattr("omfamily.report.content.MOST_DESIGNS", 1)
    monkeypatch.setattr("omfamily.report.content.FEWEST_OPTIONS", 4)
    lamps = review(many_lamps(20))
    shown = options_on_page(lamps, 0.05)
    assert len(shown) == 4
    assert {lamps.options[0], lamps.options[-1]} < set(shown)
    assert recommend(shown, 0.05) == recommend(lamps.options, 0.05)


def test_a_product_named_by_numbers_is_set_apart_from_the_amounts(review):
    headline = advice(review(Lamps(["80 28", "80 29", "100 28"]).whole()))[0]
    assert headline.endswith('the worst miss is reach of "80 28", 5% high')


def test_equal_parts_of_the_bespoke_family_are_one_part(review):
    lamps = review(Lamps(costs=TOOLING).whole())
    assert lamps.bespoke is lamps.options[0]
    assert [option.saving for option in lamps.options] == [0, 12000, 17000, 29000]
    assert lamps.options[0].point.saving == 5300
    assert counting_notes(lamps)[0].endswith("the bespoke family has 6 parts, not 8.")


def test_front_json_has_the_numbers_the_net_savings_and_the_recommendation(review):
    lamps = review(Lamps(costs=TOOLING).whole())
    content = json.loads(json.dumps(front_content(lamps)))
    assert [content["levels"][1][key] for key in ("option", "saving", "net_saving")] == [
        2,
        17300,
        12000,
    ]
    assert content["recommendation"] == {
        "option": 2,
        "max_miss": 0.05,
        "basis": "within",
        "why": " ".join(why(lamps, 0.05)),
    }
    assert Front.from_dict(content).to_dict() == lamps.front.to_dict()


@pytest.mark.parametrize(("reason", "warns"), [("converged", False), ("time limit", True)])
def test_a_gap_that_an_early_stop_left_is_pointed_out(review, reason, warns):
    said = advice(review(Lamps().whole((0, 4), stop_reason=reason)))
    assert ("A longer run may find a better one between 4 and 8 parts." in said) == warns
