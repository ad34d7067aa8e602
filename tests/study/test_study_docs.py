"""The code in the pages on models and studies runs, and so does `omfamily new`."""

import json
import re
import runpy
from pathlib import Path

import pytest
from manual import blocks_in, follow, omfamily
from places import DOCS

from omfamily import load_results
from omfamily.drivers.settings import Settings
from omfamily.errors import FamilyWarning
from omfamily.study.schema import StudyFile


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)


@pytest.mark.filterwarnings("error::omfamily.errors.FamilyWarning")
def test_the_script_finds_the_tutorials_family(monkeypatch):
    monkeypatch.setattr(Settings, "effort", 0.02)
    Path("hoist.py").write_text(dict(blocks_in("tutorial.md"))["python"], "utf-8")
    follow("your-own-model.md")
    names = runpy.run_path("hoists.py")
    assert names["best"].total_cost == pytest.approx(895_390, rel=1e-5)
    assert names["garage"].get_val("gearbox_use") < 0.7  # it has the Builder's gearbox


def test_the_study_reference():
    follow("studies.md")
    (point,) = load_results("proposal").front.levels
    assert point.platform["pivot"] == [["classic"], ["slim", "compact"]]
    assert point.designs["classic"]["spring_rate"] == 100
    assert point.saving == 2 * 12_000 + 15_000 + 4_000


def test_check_prints_a_sheet_as_it_was_understood():
    with pytest.warns(FamilyWarning, match="Price|Average"):
        shown, as_json = follow("sheets.md")
    shown = " ".join(shown.split())
    assert "column D Capacity max target capacity, at most, in kg" in shown
    assert "column G Price skipped" in shown
    assert "row 5 Average skipped: it sums up the others" in shown
    assert "classic analog 286.6 to 308.65 1 130.2" in shown
    classic, slim = (product["targets"] for product in json.loads(as_json)["products"])
    assert classic["capacity"] == pytest.approx({"at_least": 286.60, "at_most": 308.65}, abs=0.01)
    assert slim == {"capacity": {"at_least": pytest.approx(319.67, abs=0.01)}, "aspect_ratio": 0.8}


def test_check_prints_a_table_of_designs_without_its_workings():
    Path("t.csv").write_text("size,pump,cost\n[b]S,1,10\n[b]S,2,12\nL,2,15\n")
    Path("t.toml").write_text(
        'table = { file = "t.csv", product = ["size"], cost = "cost" }\n'
        'components = { pump = ["pump"] }\nmax_parts = [{ count = 1 }]'
    )
    shown = " ".join(omfamily("check t.toml").split())
    assert "3 feasible designs" in shown
    assert "Products: [b]S, L" in shown
    assert "Rule: at most 1 part in all." in shown
    first = json.loads(omfamily("check t.toml --json"))["products"][0]
    assert (first["targets"], first["parameters"]) == ({"cost": "minimize"}, {})


def test_the_reference_lists_every_key():
    table = (DOCS / "studies.md").read_text("utf-8").partition("## Keys")[2].partition("## ")[0]
    first_cells = " ".join(re.findall(r"^\| (`.*?) \|", table, re.M))
    assert set(re.findall(r"`\[*(\w+)", first_cells)) == set(StudyFile.model_fields)


@pytest.mark.filterwarnings("error::omfamily.errors.FamilyWarning")
def test_the_starter_runs_as_it_is_and_with_its_suggestions():
    omfamily("new mine")
    omfamily("run mine/study.toml --out plain --quiet --effort 0.1")
    points = load_results("plain").front.levels
    costs = {point.shared: point.total_cost for point in points}
    cheapest = min(points, key=lambda point: point.total_cost)
    assert 0 < cheapest.shared < 8  # some sharing pays, and sharing everything does not
    assert cheapest.total_cost < 0.95 * costs[0] < 0.95 * costs[8]

    study = Path("mine/study.toml")
    study.write_text(re.sub(r"^# (\[|\w+ = )", r"\1", study.read_text(), flags=re.M))
    shown = " ".join(omfamily("check mine/study.toml").split())
    assert "flat 4,000 minimise 0.08 9000" in shown
    assert "power (kW) one of 1.5, 2, 3, 4 9,000" in shown
    assert "Rule: flat, guest house never share a part for element." in shown
    assert {file.name for file in study.parent.iterdir()} == {"model.py", "study.toml"}


@pytest.mark.filterwarnings("error::omfamily.errors.FamilyWarning")
def test_the_page_on_conditions():
    checked, _, shown = (" ".join(text.split()) for text in follow("conditions.md"))
    assert "house fire 0 lift 36, flow 0.02 load_ratio" in checked
    assert "motor for house fire (load_ratio)" in shown
    alone = load_results("pumps").front.levels[0]
    day, night, _ = (own["cost"] for own in alone.conditions["house"].values())
    assert alone.attributes["house"]["cost"] == pytest.approx((2 * day + night) / 3)
    assert alone.constraints["house"]["load_ratio"]["fire"] == pytest.approx(1.1)
    assert "head_ratio in night" in alone.active["house"] and "night" not in str(alone.sized_by)


@pytest.mark.filterwarnings("error::omfamily.errors.FamilyWarning")
def test_the_page_on_totals(monkeypatch):
    monkeypatch.setattr(Settings, "effort", 0.1)
    follow("totals.md")
    cheapest = load_results("pipes").front.cheapest()
    assert cheapest.totals["fleet_power"] == pytest.approx(4) and cheapest.shared > 0
    assert cheapest.marginals["fleet_power"] < 0 and "steel" not in cheapest.marginals
    Path("quiet.toml").write_text(Path("quiet.toml").read_text() + Path("pipes.toml").read_text())
    Path("own.toml").write_text("platform = {}")
    omfamily("run quiet.toml --out quiet --platform own.toml")
    assert load_results("quiet").front.levels[0].totals["noise"] == pytest.approx(33)


@pytest.mark.filterwarnings("error::omfamily.errors.FamilyWarning")
def test_the_page_on_markets(monkeypatch):
    monkeypatch.setattr(Settings, "effort", 0.3)
    follow("market.md")
    best = load_results("flasks").front.most_profitable()
    assert [*best.prices] == ["first", "second"] and best.platform["lid"] == [["first", "second"]]
