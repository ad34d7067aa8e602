"""The fronts of the built-in studies against the paper's and the best known."""

import json
import runpy

import motor_oracle
import pytest
import scale_oracle
from places import ROOT
from tiles import solve

from omfamily import load_results, load_study

pytestmark = pytest.mark.filterwarnings("ignore::omfamily.errors.FamilyWarning")


def read(path):
    return json.loads((ROOT / path).read_text(encoding="utf-8"))


def test_the_example_script_finds_the_best_known_front(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(ROOT / "cases" / "run_three_scales.py"), run_name="__main__")
    assert "8 shares  CI 0.667  loss 0.844%" in capsys.readouterr().out
    assert [path.name for path in tmp_path.iterdir()] == ["cases.sql"]
    front = load_results(tmp_path / "cases.sql").front
    assert scale_oracle.faults(load_study("three_scales"), front) == []
    for level, best in enumerate(read("benchmarks/reference/three_scales.json")["loss"]):
        assert front.at_level(level).loss <= 1.002 * best


@pytest.mark.parametrize("method", ["alad", "dqa", "all-in-one"])
def test_the_continuation_alone_matches_or_beats_the_paper(method):
    family = load_study("three_scales")
    front = solve(family, method=method, search=False, alpha_stages=9)
    assert scale_oracle.faults(family, front) == []
    for table in read("tests/samples/paper_designs.json")["tables"]:
        assert front.at_level(table["stated_level"]).loss <= table["loss_recomputed"]


def test_ten_scales_by_continuation_at_a_few_levels():
    family = load_study("ten_scales")
    front = solve(family, search=False, alpha_stages=9, levels=[20, 30, 40, 48])
    assert scale_oracle.faults(family, front) == []
    assert front.at_level(30).loss < 0.04


def test_a_short_search_of_ten_scales_is_near_the_best_known():
    family = load_study("ten_scales")
    front = solve(family, effort=0.15)
    assert scale_oracle.faults(family, front) == []
    best = read("benchmarks/reference/ten_scales.json")["loss"]
    assert front.mean_loss <= 1.2 * sum(best) / len(best)


def test_motors_report_the_levels_that_have_no_design():
    family = load_study("ten_motors")
    front = solve(family, effort=0.03)
    assert motor_oracle.faults(family, front) == []
    top = front.levels[-1].shared
    assert top >= 54
    assert [level["shared"] for level in front.infeasible] == list(range(top + 1, 64))
    assert front.infeasible[-1]["constraint"] in ("torque", "power")
