"""The words that open the report claim no more than the run found."""

import pytest
from lamp_runs import PLATFORMS, Lamps

from omfamily import load_results
from omfamily.report.answer import answer, unshared_loss


@pytest.fixture
def words(tmp_path):
    def words(lamps):
        results = load_results(lamps.save(tmp_path))
        found = answer(results.front, unshared_loss(results))
        return found.free, found.headline, *found.sentences

    return words


def test_free_sharing_and_the_climb_are_named(words):
    assert words(Lamps().whole()) == (
        True,
        "2 of 5 possible shares cost nothing",
        "With 2 shares, a commonality index (CI) of 0.40, the loss is 0.000%: "
        "no more than with nothing shared.",
        "The loss begins to climb at 3 shares, where it is 2.759%.",
        "Sharing everything takes it to 8.799%.",
    )


def test_a_slight_loss_is_neither_free_nor_the_climb(words):
    lamps = Lamps()
    lamps.wanted["height"][1] = 40.1
    _, headline, _, slight, climb, _ = words(lamps.whole())
    assert headline.startswith("2 of 5")
    assert slight.endswith("up to 3 shares, where it is 0.072%.")
    assert climb.startswith("The loss begins to climb at 4 shares")


def test_where_nothing_is_free_the_headline_is_what_nearly_is(words):
    lamps = Lamps()
    lamps.wanted["radius"][1], lamps.wanted["height"][1] = 10.001, 40.1
    free, headline, opening, climb = words(lamps.whole((0, 2, 3, 5)))
    assert (free, headline) == (False, "3 of 5 possible shares cost almost nothing")
    assert opening.endswith("the loss is 0.072%, against 0.000% with nothing shared.")
    assert climb.startswith("The loss begins to climb between 3 and 5 shares")


def test_money_saved_is_named(words):
    lamps = Lamps(costs={"shade": 5000, "stem": 12000, "bulb": 300}).whole((2, 3, 4))
    *_, opening, _, top = words(lamps)
    assert opening.endswith("It saves 5,300 in tooling.")
    assert top == "The front ends at 4 shares, where it is 6.558% and 22,300 is saved."


def test_chosen_levels_are_not_called_free(words):
    free, headline, opening, *_ = words(Lamps().whole((4, 5)))
    assert (free, headline) == (False, "4 of 5 possible shares cost a loss of 6.558%")
    assert opening.endswith("against 0.000% with nothing shared.")


def test_nothing_is_free_without_an_unshared_design_to_compare_with(words):
    lamps = Lamps().start().solved(PLATFORMS[0], feasible=False).front([PLATFORMS[3]]).end()
    assert words(lamps)[:2] == (False, "3 of 5 possible shares cost a loss of 2.759%")


def test_a_front_that_climbs_at_once_says_so(words):
    assert words(Lamps().whole((0, 3)))[:2] == (False, "No sharing was found that costs nothing")


def test_a_run_that_has_only_begun_may_yet_find_a_design(words):
    assert words(Lamps().start()) == (False, "No feasible design has been found yet")
