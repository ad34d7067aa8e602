"""The figures for a paper."""

import warnings

import matplotlib
import numpy as np
import pytest
from lamp_runs import AWKWARD_NAMES, NAMES, TOOLING, Lamps
from matplotlib.figure import Figure

from omfamily import ResultsError, load_results
from omfamily.report import save_figures


@pytest.fixture
def results(tmp_path):
    return load_results(Lamps().whole().save(tmp_path / "run"))


@pytest.fixture
def drawn(tmp_path, monkeypatch):
    """Save a run's figures, and return the axes of the front and of the grid."""
    axes, save = [], Figure.savefig

    def keep(figure, *arguments, **options):
        axes.extend(figure.axes)
        save(figure, *arguments, **options)

    def drawn(lamps, level=None):
        save_figures(load_results(lamps.save(tmp_path)), tmp_path, level, "svg")
        return axes

    monkeypatch.setattr(Figure, "savefig", keep)
    return drawn


@pytest.mark.parametrize(("kind", "mark"), [("pdf", b"%PDF"), ("svg", b"<svg"), ("png", b"PNG")])
def test_each_format_is_written_and_matplotlib_is_left_as_it_was(results, tmp_path, kind, mark):
    folder, settings = tmp_path / "my paper" / "figurés", matplotlib.rcParams.copy()
    written = save_figures(results, folder, file_format=kind)
    assert written == [folder / f"front.{kind}", folder / f"grid.{kind}"]
    assert sorted(folder.iterdir()) == written
    assert all(mark in path.read_bytes()[:300] for path in written)
    assert not any(b"/Type3" in path.read_bytes() for path in written)
    assert matplotlib.rcParams.copy() == settings


def test_the_figures_show_the_front_and_the_chosen_level(drawn):
    front, grid = drawn(Lamps().whole(), level=4)
    expected = [[0.4, 0], [0.6, 2.759], [0.8, 6.558], [1, 8.799]]
    assert front.lines[-1].get_xydata() == pytest.approx(np.array(expected), abs=1e-3)
    assert [label.get_text() for label in grid.get_yticklabels()] == NAMES
    assert "".join(cell.get_text() for cell in grid.texts) == "AAA" + "AA•" + "AA–"
    assert len({cell.get_facecolor() for cell in grid.patches}) == 3 + 2


def test_with_costs_the_front_is_of_money_saved(drawn):
    front, _ = drawn(Lamps(costs=TOOLING).whole())
    assert front.get_xlabel() == "Tooling cost saved"
    assert list(front.lines[-1].get_xdata()) == [5300, 17300, 22300, 34300]


def test_names_are_not_read_as_mathematics(drawn):
    _, grid = drawn(Lamps(AWKWARD_NAMES).whole())
    assert grid.get_yticklabels()[1].get_text() == AWKWARD_NAMES[1]


def test_a_character_that_the_usual_font_lacks_comes_from_another(drawn):
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "Glyph")
        _, grid = drawn(Lamps(["Ⓐ", "b", "c"]).whole())  # STIX, which Matplotlib brings, has it
    assert len(grid.get_yticklabels()[0].get_fontfamily()) == 2


def test_a_bad_request_writes_nothing(results, tmp_path):
    empty = load_results(Lamps().start().end().save(tmp_path / "empty"))
    for source, options, message in [
        (results, {"file_format": "pgn"}, "unknown figure format 'pgn'"),
        (results, {"level": 6}, "no design with 6 or more shares"),
        (empty, {}, "nothing to draw"),
    ]:
        with pytest.raises(ResultsError, match=message):
            save_figures(source, tmp_path / "figures", **options)
    assert not (tmp_path / "figures").exists()
    with pytest.raises(ResultsError, match=r"cannot write .*cases\.sql"):
        save_figures(results, tmp_path / "run" / "cases.sql")
