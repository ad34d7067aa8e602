"""The code in docs/results.md and docs/report.md runs, and their tables name every field."""

import shlex
from dataclasses import fields
from pathlib import Path

import pytest
from commands import DOCS, code_in
from typer.testing import CliRunner

import omfamily as of
from omfamily.cli.commands import app

pytestmark = pytest.mark.filterwarnings("ignore::omfamily.errors.FamilyWarning")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("docs")
    of.run(of.load_study("three_scales"), folder / "results", levels=[10], search=False)
    return folder


def follow(page):
    for block in code_in(page, "sh"):
        for line in block.splitlines():
            result = CliRunner().invoke(app, shlex.split(line, comments=True)[1:])
            assert result.exit_code == 0, result.output
    names = {}
    for block in code_in(page, "python"):
        exec(block, names)
    return names


def test_the_page_on_results(folder, monkeypatch):
    monkeypatch.chdir(folder)
    names = follow("results.md")
    assert names["option"].shared >= 10
    assert names["capacity"].shape == names["table"]["analog.capacity"].shape
    assert names["saved"].levels[0].designs == names["results"].front.levels[0].designs

    page = (DOCS / "results.md").read_text("utf-8")
    keys = [field.name for kind in (of.Front, of.Point) for field in fields(kind)]
    assert [key for key in [*keys, *names["results"].history] if f"`{key}`" not in page] == []


def test_the_page_on_the_report(folder, monkeypatch):
    monkeypatch.chdir(folder)
    names = follow("report.md")
    assert sorted(path.name for path in Path("figures").iterdir()) == [
        f"{figure}.{kind}" for figure in ("front", "grid") for kind in ("pdf", "svg")
    ]
    assert 'href="results/n2.html"' in Path("review.html").read_text("utf-8")
    (shape,) = names["draw_board"]({"width": 2.0, "depth": 1.0})
    assert (shape.component, shape.points[2]) == ("board", (2.0, 1.0))
