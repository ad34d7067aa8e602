"""A real run with a unit cost, quantities and a module, through the page, terminal and workbook."""

import pytest
from commands import omfamily
from openpyxl import load_workbook
from shelves import shelf_family

from omfamily import Learning, MaxParts, run
from omfamily.report import save_workbook, sentences
from omfamily.report.reasons import why
from omfamily.report.review import Review
from omfamily.report.selection import Selection


@pytest.fixture(scope="module")
def shelves(tmp_path_factory):
    """The places need 1 and 2 (1,000 units), and 2.1 and 4.2 (100 units).

    Bespoke, that is 3,630 + 4 × 500. One bracket of 2.1 for two places adds 100 and saves 500.
    """
    family = shelf_family(costs={"bracket": 500}, modules={"bracket": ["nose", "tail"]})
    folder = tmp_path_factory.mktemp("shelves")
    return folder, run(family, folder, method="exhaustive")


def test_the_page_recommends_the_cheapest_and_splits_its_cost(shelves, report):
    page = report(shelves[0])
    assert page.text("h1") == "3 parts in place of 4, saving 400; the total cost is 5,230"
    assert "units 3,730 + tooling 1,500" in page.text("#figures")
    assert page.rows("#grid") == ["light own 1 bracket A 2.1", "heavy bracket A 2.1 own 4.2"]
    assert page.rows("#parts")[0] == "bracket A heavy (nose), light (tail) front 2.1 1,100 500"
    units, tooling = (
        page.get_attribute(f".stack.chosen .{kind}", "height") for kind in ("units", "tooling")
    )
    assert float(units) / float(tooling) == pytest.approx(3730 / 1500, rel=1e-4)
    page.unfold("#specialists")
    assert page.rows("#solved-splits")[0].startswith("bracket ")
    page.fill("#limit", "3")
    assert page.text("h1") == "4 parts, none shared; the total cost is 5,630"
    assert "would save 400 more, but light's cost would be 3.33% above bespoke" in page.text("#why")


def test_show_prints_the_cheapest(shelves):
    shown = " ".join(omfamily(shelves[0], "show", ".", "--cheapest").out.split())
    assert shown.startswith("Option 2: 3 parts in place of 4, saving 400; the total cost is 5,230.")
    assert "A: heavy (nose) + light (tail)" in shown


def test_the_workbook_counts_a_module_once(shelves, tmp_path):
    book = load_workbook(save_workbook(shelves[1], tmp_path / "a.xlsx"))
    _, *parts = book["Parts list"].values
    assert [part[5:] for part in parts] == [
        pytest.approx(figures, rel=1e-5)
        for figures in [(1100, 500, 2.1), (1000, 500, 1), (100, 500, 4.2)]
    ]


def test_a_cost_is_shown_after_economies_of_scale_and_a_dearer_family_is_explained(tmp_path):
    learning = {"nose": Learning("steel", 0.9, units=550)}
    family = shelf_family(learning=learning, rules=[MaxParts(2)])
    review = Review(run(family, tmp_path, method="exhaustive"))
    option = review.recommended
    assert "light's cost is 6.09 against" in sentences.miss_values(review, option, option.worst)
    assert sentences.headline(review, option)[0].endswith(" more than bespoke")
    assert why(review, None)[-1] == (
        "The bespoke family would cost less, but the study limits the number of parts."
    )


def test_a_limit_gives_the_cheapest_or_where_sharing_only_costs_the_fewest_parts(shelves, tmp_path):
    assert Selection(max_deviation=10).find(Review(shelves[1])).parts == 3
    review = Review(run(shelf_family(), tmp_path, method="exhaustive"))
    assert [review.recommended.parts, Selection(max_deviation=0.5).find(review).parts] == [4, 3]
    assert why(review, 0.5) == [
        "Of the options that keep every unit cost within 50% of bespoke, it has the fewest parts.",
        "In option 3, with 2 parts, light's cost would be 110% above bespoke.",
    ]
