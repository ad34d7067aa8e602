"""The code in the tutorial and the study reference runs, and so does `omfamily new`."""

import json
import re
import runpy
import shlex
from pathlib import Path

import pytest
from places import DOCS
from typer.testing import CliRunner

from omfamily import load_results
from omfamily.cli.commands import app
from omfamily.drivers.settings import Settings
from omfamily.study.schema import StudyFile


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)


def omfamily(arguments):
    result = CliRunner().invoke(app, shlex.split(arguments), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def follow(page):
    """Save each block under the name in its first line, run the commands, return their output."""
    printed = []
    blocks = re.findall(r"^```(\w+)\n(.*?)^```", (DOCS / page).read_text("utf-8"), re.M | re.S)
    for language, code in blocks:
        if language == "sh":
            printed += [omfamily(line.removeprefix("omfamily")) for line in code.splitlines()]
        elif language != "console":
            with open(re.match(r"# ([\w.]+)", code)[1], "a", encoding="utf-8") as file:
                file.write(code)
    return printed


@pytest.mark.filterwarnings("error::omfamily.errors.FamilyWarning")
def test_the_tutorials_script_and_study_give_one_front(monkeypatch):
    monkeypatch.setattr(Settings, "effort", 0.02)
    printed = follow("your-own-model.md")
    scripted = runpy.run_path("shelves.py")["front"]
    studied = load_results("shelves").front
    assert [p.platform for p in scripted.levels] == [p.platform for p in studied.levels]
    assert [p.loss for p in scripted.levels] == pytest.approx([p.loss for p in studied.levels])
    assert scripted.levels[0].loss < 1e-5
    assert 0 < scripted.pick(max_loss=0.1).shared < scripted.levels[-1].shared == 4
    assert "profile" in printed[-1]


def test_the_study_reference():
    printed = follow("studies.md")
    (point,) = load_results("proposal").front.levels
    assert point.platform["pivot"] == [["classic"], ["slim", "compact"]]
    assert point.designs["classic"]["spring_rate"] == 100
    assert point.saving == 2 * 12_000 + 15_000 + 4_000
    slim = json.loads(printed[-1])["products"][1]["targets"]
    assert slim == {"capacity": {"at_least": pytest.approx(319.23, abs=0.01)}, "aspect_ratio": 0.8}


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
    assert len(json.loads(omfamily("check mine/study.toml --json"))["rules"]) == 1
    assert {file.name for file in study.parent.iterdir()} == {"model.py", "study.toml"}
