"""The workbook of one option, and the command that writes it."""

from pathlib import Path
from zipfile import ZipFile

import pytest
from commands import omfamily
from lamp_runs import AWKWARD_NAMES, TOOLING, Lamps, tied_lamps
from openpyxl import load_workbook

from omfamily import ResultsError, load_results
from omfamily.report import save_workbook
from omfamily.results.wording import printable


def sheets(path):
    return {sheet.title: list(sheet.values) for sheet in load_workbook(path)}


def test_the_workbook_holds_the_recommended_family(tmp_path):
    results = load_results(Lamps(costs=TOOLING).whole().save(tmp_path))
    book = sheets(save_workbook(results, tmp_path / "new folder" / "a.xlsx"))
    summary = dict(book["Summary"])
    assert [summary[key] for key in ("Option", "Distinct parts", "Saving")] == ["2", 5, 12000]
    assert summary["Where"] == "desk's reach, 5% high"
    assert book["Who uses what"] == [
        ("Product", "shade", "stem", "bulb"),
        ("desk", "shade A", "stem A", "bulb A"),
        ("bedside", "shade A", "stem A", "bulb A"),
        ("floor", "shade for floor", "stem for floor", None),
    ]
    heading, *parts = book["Parts list"]
    assert heading[6:] == ("Tooling", "radius (cm)", "height (cm)", "filament")
    assert parts[2] == ("stem A", "stem", "yes", "desk, bedside", 2, 2, 12000, None, 42, None)
    assert sum(part[6] for part in parts) == summary["Tooling"] == 34300
    assert book["Designs against targets"][2] == pytest.approx(
        ("desk", "reach", "cm", 42, "exactly", 40, None, 0.05, "5% high", 40)
    )
    assert book["Dimensions"][1] == ("desk", 10, 42, "[1, 2]")
    assert [row[-1] for row in book["Options"][1:3]] == [None, "this workbook, recommended"]


def test_any_point_of_the_run_can_be_saved_but_none_of_another(tmp_path):
    results = load_results(tied_lamps().save(tmp_path))
    (other,) = results.alternatives(results.front.levels[0])
    book = sheets(save_workbook(results, tmp_path / "a.xlsx", other))
    assert book["Who uses what"][1] == ("desk", "shade for desk", "stem A", "bulb A")
    assert (book["Options"][2][0], book["Options"][2][-1]) == (
        "1b",
        "this workbook, as good as option 1",
    )
    foreign = load_results(Lamps().whole().save(tmp_path / "other")).front.levels[-1]
    with pytest.raises(ResultsError, match="not one of this run's options"):
        save_workbook(results, tmp_path / "b.xlsx", foreign)


@pytest.mark.parametrize("names", [AWKWARD_NAMES, ["#N/A", "007", "=SUM(A1)"]])
def test_names_stay_text(tmp_path, names):
    results = load_results(Lamps(names).whole().save(tmp_path))
    book = load_workbook(save_workbook(results, tmp_path / "a.xlsx"))
    assert [cell.value for cell in book["Who uses what"]["A"][1:]] == list(map(printable, names))
    assert {cell.data_type for sheet in book for row in sheet for cell in row} == {"s", "n"}


def test_text_that_a_cell_cannot_hold_as_it_is(tmp_path):
    results = load_results(Lamps(["a_x0041_", "\uffff", "long" * 9000]).whole().save(tmp_path))
    path = save_workbook(results, tmp_path / "a.xlsx")
    with ZipFile(path) as archive:
        assert any(b"a_x005F_x0041_" in archive.read(name) for name in archive.namelist())
    *_, (unusual, *_), (long, *_) = sheets(path)["Who uses what"]
    assert (unusual, len(long), long[-1]) == (r"\uffff", 32767, "…")


def test_numbers_are_stored_whole_but_shown_short_and_wrapped_rows_have_room(tmp_path):
    results = load_results(Lamps().whole().save(tmp_path))
    book = load_workbook(save_workbook(results, tmp_path / "a.xlsx", results.front.levels[2]))
    radius, height = book["Dimensions"]["B2"], book["Dimensions"]["C2"]
    assert radius.value == pytest.approx(32 / 3, rel=1e-14)
    assert (radius.number_format, height.number_format) == ("#,##0.000", "#,##0")
    summary = load_workbook(save_workbook(results, tmp_path / "b.xlsx"))["Summary"]
    assert 120 < len(summary["B4"].value) < 180
    assert summary.row_dimensions[4].height >= 3 * 15


def test_export_replaces_a_workbook_only_when_told_to(tmp_path):
    Lamps().whole().save(tmp_path / "out")
    path = tmp_path / "out" / "family.xlsx"
    path.write_text("my notes")
    assert "--force" in omfamily(tmp_path, "export", "out", status=2).err
    omfamily(tmp_path, "export", "out", "--out", "out/cases.sql", "--force", status=2)
    assert path.read_text() == "my notes"
    outcome = omfamily(tmp_path, "export", "out", "--parts", 4, "--force")
    assert outcome.out.split() == [str(Path("out/family.xlsx"))]
    assert dict(sheets(path)["Summary"])["Recommended"] == "No: that is option 2."
    omfamily(tmp_path, "export", "out", "--max-miss", "11.5%", "--force")
    assert "Yes. Of the options that keep every miss within 11.5%" in sheets(path)["Summary"][3][1]
