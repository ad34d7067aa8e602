"""What a run may replace in its folder, and what happens when it cannot write there."""

import ctypes
import os
import sys
from functools import partial
from pathlib import Path, PureWindowsPath

import pytest
from commands import (
    ENDS_ONLY,
    RESULT_FILES,
    RUN,
    Command,
    assert_valid,
    contents,
    front_in,
    has_symbolic_links,
    losses,
    omfamily,
    wait_until,
    write_study,
)
from mishaps import WINDOWS, limit_file_size, refuse_to_move

from omfamily import load_results
from omfamily.results.sqlite_reader import address_of

pytest_plugins = ["finished_run"]


def test_earlier_results_are_not_replaced_without_force(finished, tmp_path):
    before = contents(out := finished.copy_to(tmp_path))
    assert "--force" in omfamily(tmp_path, *RUN, status=2).err
    assert contents(out) == before

    (out / "cases.sql").unlink()
    del before["cases.sql"]
    assert "but no cases.sql" in omfamily(tmp_path, *RUN, "--resume", status=2).err
    assert contents(out) == before


def test_force_replaces_our_files_and_no_others(finished, tmp_path):
    out = finished.copy_to(tmp_path)
    (out / "plots").mkdir()
    for name in ("notes.txt", "front.json.bak", "plots/front.json", ".hidden.tmp"):
        (out / name).write_text(name)
    before = contents(out)
    omfamily(tmp_path, *ENDS_ONLY, "--force")
    after = contents(out)
    assert after.keys() == before.keys()
    assert {name for name in after if after[name] != before[name]} >= {"cases.sql", "front.json"}
    assert all(after[name] == before[name] for name in after.keys() - RESULT_FILES)
    assert load_results(out).options["search"] is False


def test_force_keeps_foreign_files_that_have_our_names(tmp_path):
    (out := write_study(tmp_path) / "out").mkdir()
    for name in ("cases.sql", "front.csv", "n2.html", "n2.kept-1.html"):
        (out / name).write_text(f"my {name}")
    link = Path.symlink_to if has_symbolic_links() else Path.hardlink_to
    link(out / "front.json", tmp_path / "study.toml")
    (out / "report.html").mkdir()
    study = (tmp_path / "study.toml").read_bytes()

    outcome = omfamily(tmp_path, *ENDS_ONLY, "--force")
    assert_valid(front_in(tmp_path))
    assert "kept as cases.kept-1.sql" in outcome.err
    assert {name: text for name, text in contents(out).items() if name not in RESULT_FILES} == {
        "cases.kept-1.sql": b"my cases.sql",
        "front.kept-1.csv": b"my front.csv",
        "front.kept-1.json": study,
        "n2.kept-1.html": b"my n2.kept-1.html",
        "n2.kept-2.html": b"my n2.html",
        "report.kept-1.html": None,
    }


def test_force_with_a_bad_study_loses_nothing(finished, tmp_path):
    before = contents(out := finished.copy_to(tmp_path))
    omfamily(tmp_path, *RUN, "--force", "--levels", 99, status=2)
    write_study(tmp_path, "1 / 0")
    omfamily(tmp_path, *RUN, "--force", status=1)
    assert contents(out) == before


def test_a_second_run_is_refused_and_a_reader_is_not(finished, tmp_path):
    pause = f"""
        if count == {finished.calls // 2}:
            (HERE / "paused").touch()
            while (HERE / "paused").exists():
                time.sleep(0.02)
    """
    first = Command(write_study(tmp_path, pause), *RUN)
    try:
        wait_until((tmp_path / "paused").exists)
        for flags in ([], ["--force"], ["--resume"]):
            assert "another run is writing" in omfamily(tmp_path, *RUN, *flags, status=2).err
        assert "still going" in omfamily(tmp_path, "show", "out").out
    finally:
        (tmp_path / "paused").unlink()
        assert first.wait().status == 0
    assert front_in(tmp_path) == finished.front
    assert list(contents(tmp_path / "out")) == RESULT_FILES


def test_a_model_that_changes_directory_does_not_move_the_results(tmp_path):
    (elsewhere := write_study(tmp_path) / "mesh").mkdir()
    with (tmp_path / "model.py").open("a") as model:
        model.write("os.chdir(HERE / 'mesh')")
    omfamily(tmp_path, *ENDS_ONLY)
    omfamily(tmp_path, "n2", "study.toml")
    assert list(contents(tmp_path / "out")) == RESULT_FILES
    assert contents(elsewhere) == {}


def test_a_disk_that_is_full_at_the_start_spoils_nothing(finished, tmp_path):
    before = contents(finished.copy_to(tmp_path).parent)
    full = partial(limit_file_size, 10_000)
    for arguments in ([*RUN, "--force"], [*RUN[:-1], "new/out"], ["report", "out"]):
        assert "cannot write" in omfamily(tmp_path, *arguments, status=2, prepare=full).err
        assert contents(tmp_path) == before


@pytest.mark.skipif(WINDOWS, reason="Windows has no limit on file sizes that SQLite would meet")
def test_a_disk_that_fills_during_the_run_leaves_it_resumable(finished, tmp_path):
    fill = f"""
        if count == {finished.calls // 2}:
            mishaps.limit_file_size((HERE / "out" / "cases.sql").stat().st_size)
    """
    outcome = omfamily(write_study(tmp_path, fill), *RUN, status=2)
    assert "cases.sql" in outcome.err
    assert "disk full" in outcome.err
    assert list(contents(tmp_path / "out")) == ["cases.sql", "n2.html"]
    omfamily(write_study(tmp_path), *RUN, "--resume")
    assert losses(front_in(tmp_path)) == pytest.approx(losses(finished.front), abs=1e-5)


def _obey_permissions():
    """Root ignores them until it gives up its capabilities."""
    if os.geteuid() == 0:
        version_3, none = (ctypes.c_uint32 * 2)(0x20080522, 0), (ctypes.c_uint32 * 6)()
        assert ctypes.CDLL(None).capset(version_3, none) == 0


@pytest.mark.skipif(WINDOWS, reason="a folder's read-only mark forbids nothing on Windows")
@pytest.mark.skipif(sys.platform == "darwin" and os.geteuid() == 0, reason="root writes anywhere")
def test_a_read_only_folder_can_be_read_but_not_written(finished, tmp_path):
    out = finished.copy_to(tmp_path)
    before = contents(tmp_path)
    out.chmod(0o555)
    try:
        for arguments in ([*RUN, "--force"], [*RUN[:-1], "out/new"], ["report", "out"]):
            outcome = omfamily(tmp_path, *arguments, status=2, prepare=_obey_permissions)
            assert "Permission denied" in outcome.err
        shown = omfamily(tmp_path, "show", "out", prepare=_obey_permissions)
    finally:
        out.chmod(0o755)
    assert shown.out == finished.outcome.out
    assert contents(tmp_path) == before


def test_a_locked_sheet_costs_no_other_file(finished, tmp_path):
    before = contents(out := finished.copy_to(tmp_path))
    locked = None if WINDOWS else partial(refuse_to_move, "front.csv")
    with (out / "front.csv").open("rb"):
        outcome = omfamily(tmp_path, *ENDS_ONLY, "--force", status=2, prepare=locked)
        assert "front.csv" in outcome.err
        assert "close it" in outcome.err
        assert contents(out) == before

        (out / "report.html").unlink()
        assert "close it" in omfamily(tmp_path, *RUN, "--resume", status=2, prepare=locked).err
    assert contents(out).keys() == before.keys()


@pytest.mark.parametrize(
    ("path", "address"),
    [
        (r"\\server\a share\cases.sql", "file:////server/a%20share/cases.sql"),
        (r"C:\runs #1\cases.sql", "file:///C:/runs%20%231/cases.sql"),
    ],
)
def test_a_databases_address_names_no_host(path, address):
    assert address_of(PureWindowsPath(path)) == address


def _lose_the_directory():
    os.rmdir(os.getcwd())


@pytest.mark.skipif(WINDOWS, reason="Windows does not remove a folder that a process is in")
def test_a_folder_that_is_removed_under_the_command_is_named(tmp_path):
    (tmp_path / "gone").mkdir()
    outcome = omfamily(tmp_path / "gone", *RUN, status=2, prepare=_lose_the_directory)
    assert "the current folder no longer exists" in outcome.err
