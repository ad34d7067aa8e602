"""Totals and a family model's objective, through the page, the terminal and the workbook."""

import openmdao.api as om
import pytest
from commands import omfamily
from openpyxl import load_workbook
from shelves import shelf_family

from omfamily import Total, run
from omfamily.report import save_figures, save_workbook
from omfamily.report.review import Review
from omfamily.report.selection import Selection
from omfamily.report.totals import totals_panel
from omfamily.results.wording import infeasible_notes


class Freight(om.ExplicitComponent):
    def setup(self):
        self.add_input("cost", shape=2)
        self.add_output("freight", units="kg")
        self.add_objective("freight")
        self.declare_partials("*", "*", method="cs")

    def compute(self, inputs, outputs):
        outputs["freight"] = 30 + inputs["cost"].sum()


@pytest.fixture(scope="module")
def limited(tmp_path_factory):
    """The fronts need 1,210 in all. Each unit of steel beyond that costs 1."""
    totals = {"ballast": Total(sum="steel", lower=1500), "usual": Total(mean="cost")}
    folder = tmp_path_factory.mktemp("limited")
    family = shelf_family(totals=totals, costs={"nose": 100, "tail": 100}, currency="$")
    return folder, run(family, folder, method="exhaustive")


@pytest.fixture(scope="module")
def aimed(tmp_path_factory):
    """The freight is 39.3 unshared, 40.4 with one nose, and 42.6 with one tail as well."""
    folder = tmp_path_factory.mktemp("aimed")
    family = shelf_family(family_model=Freight, costs={"nose": 2000, "tail": 3000})
    return folder, run(family, folder, method="exhaustive")


def test_a_total_has_its_margin_and_the_cost_of_its_limit(limited, report):
    folder, results = limited
    said = "lowering it by 15 would save about $15"
    page = report(folder)
    assert page.rows("#totals") == [
        f"ballast sum of steel over all units 1500 at least 1500 at the limit {said}",
        "usual mean of cost over all units 3.5636 – – –",
    ]
    assert "keeps the limits on totals" in page.text("#sharing")
    assert "not checked again" in page.text("#what-if")
    assert page.rows("#mergers")[1] == (
        "tail light with heavy +$2,100 light's cost against the limit on heavy's aft"
    )
    assert "Totals of the family" in omfamily(folder, "show", ".").out
    book = load_workbook(save_workbook(results, folder / "family.xlsx"))
    ballast = [cell.value for cell in book["Totals"][3]]
    assert ballast[2:] == [pytest.approx(1500), "at least 1500", "at the limit", said]
    assert book["Why not shared"]["C4"].value == pytest.approx(2100)


def test_a_limit_with_room_costs_nothing(limited):
    review = Review(limited[1])
    assert totals_panel(review, review.options[-1].point).rows[0][-1] == "nothing at the margin"


def test_a_note_names_the_total_that_cannot_be_met():
    level = {"shared": 2, "product": None, "constraint": "fleet_power", "violation": 0.25}
    assert infeasible_notes([level], 4) == [
        "With 2 parts: no feasible design found; the family's fleet_power passes its limit by 0.25."
    ]


def test_an_objective_is_shown_by_its_name_and_the_limit_is_on_it(aimed, report):
    folder, results = aimed
    page = report(folder)
    assert page.text("#cost") == "freight is 40.4 kg, 2.8% behind the best"
    assert "keep freight within 5% of the best, it has the lowest total cost" in page.text("#why")
    assert "freight (kg): less is better" in page.text("#curve")
    assert "miss" not in page.text("header").lower() + page.text("#options").lower()
    page.fill("#limit", "10")
    assert page.text("#cost") == "freight is 42.6 kg, 8.4% behind the best"
    review = Review(results)
    assert Selection(max_loss=0.01).find(review) is review.options[0]
    assert "freight (kg)" in omfamily(folder, "show", ".").out
    summary = dict(load_workbook(save_workbook(results, folder / "a.xlsx"))["Summary"].values)
    assert summary["freight (kg)"] == pytest.approx(40.4) and "Worst miss" not in summary
    front, _ = save_figures(results, folder, file_format="svg")
    assert "freight (kg)" in front.read_text("utf-8")
