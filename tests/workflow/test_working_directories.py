"""Models that read and write files by relative names."""

import os
import shutil
import stat
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path
from unittest.mock import Mock

import pytest
from commands import (
    ENDS_ONLY,
    RESULT_FILES,
    RUN,
    contents,
    front_in,
    has_symbolic_links,
    omfamily,
    write_study,
)
from convex_families import Vessels

from omfamily import load_study, run
from omfamily._base import mirror

pytest_plugins = ["finished_run"]

USES_FILES = """
    Path("deck.in").write_text(str(os.getpid()))
    Path("data/mesh.txt").write_text(Path("data/mesh.txt").read_text())
    assert Path("beside.txt").exists() and Path("../above.txt").exists()
    time.sleep(0.001)
    assert Path("deck.in").read_text() == str(os.getpid())
"""


@pytest.fixture
def project(tmp_path):
    """The study is not where the user is, and an earlier run of the model has left a deck."""
    write_study(tmp_path / "study", USES_FILES)
    (tmp_path / "here" / "data").mkdir(parents=True)
    for name in ("here/deck.in", "here/data/mesh.txt", "study/beside.txt", "above.txt"):
        (tmp_path / name).write_text(name)
    return tmp_path


def outside_results(folder):
    return {name: text for name, text in contents(folder).items() if "here/out" not in name}


def test_workers_do_not_meet_each_others_files(finished, project):
    before = contents(project)
    omfamily(project / "here", "run", "../study/study.toml", *RUN[2:], "--workers", 2)
    assert front_in(project / "here") == finished.front
    assert outside_results(project) == before
    out = project / "here" / "out"
    assert sorted(os.listdir(out)) == sorted([*RESULT_FILES, "model-files"])
    decks = {path.parent.name: path.read_text() for path in out.glob("model-files/*/deck.in")}
    assert {"main", "worker-1"} <= decks.keys()
    assert len(set(decks.values())) == len(decks)
    assert not list(out.rglob("beside.txt"))


def test_a_run_from_python_returns_to_its_directory_and_reports_from_there(project, monkeypatch):
    monkeypatch.chdir(project / "here")
    before, places = contents(project), set()
    options = {"method": "none", "search": False, "progress": lambda *_: places.add(Path.cwd())}
    run(load_study("../study/study.toml"), "out", **options)
    assert places == {Path.cwd()} == {project / "here"}
    assert outside_results(project) == before


def test_check_and_n2_leave_only_the_page(project):
    before = contents(project)
    omfamily(project / "here", "check", "../study/study.toml")
    omfamily(project / "here", "n2", "../study/study.toml")
    (project / "here" / "n2.html").unlink()
    assert contents(project) == before


def test_results_may_go_in_the_folder_that_the_model_reads(tmp_path):
    write_study(tmp_path, "assert Path('study.toml').exists()")
    omfamily(tmp_path, *ENDS_ONLY, "--out", ".")
    assert list(contents(tmp_path)) == sorted([*RESULT_FILES, "model.py", "study.toml"])


@pytest.mark.skipif(not has_symbolic_links(), reason="this system makes no symbolic links")
def test_what_is_too_large_to_copy_is_linked_unless_the_model_writes_it(tmp_path, monkeypatch):
    monkeypatch.setattr(mirror, "COPIED_BYTES", 10)
    (source := tmp_path / "source" / "env").mkdir(parents=True)
    sizes = {"small": 5, "large": 50, "written": 50, "env/pyvenv.cfg": 1}
    for name, size in sizes.items():
        (source.parent / name).write_bytes(bytes(size))
        os.utime(source.parent / name, (0, 2000 if name == "written" else 0))
    (home := tmp_path / "home").mkdir()
    inside = mirror.mirror([source.parent], home, since=1000, skipped=home)
    assert {path.name for path in inside.iterdir() if path.is_symlink()} == {"large", "env"}
    assert {name: (inside / name).stat().st_size for name in sizes} == sizes


def test_without_symbolic_links_files_are_found_and_can_be_removed(tmp_path, monkeypatch):
    """Windows refuses most users a link, and everyone the removal of a read-only file."""
    monkeypatch.setattr(Path, "symlink_to", Mock(side_effect=PermissionError))
    (source := tmp_path / "project" / "source").mkdir(parents=True)
    names = ["deck", ".hidden", "../above"]
    for name in names:
        (source / name).write_text(name)
        (source / name).chmod(stat.S_IREAD)
    (home := tmp_path / "home").mkdir()
    inside = mirror.mirror([source], home, since=time.time(), skipped=home)
    assert [(inside / name).read_text() for name in names] == names
    shutil.rmtree(home)
    assert not any((source / name).stat().st_mode & stat.S_IWRITE for name in names)


def test_a_linked_file_that_another_program_changes_is_not_the_models(tmp_path, monkeypatch):
    monkeypatch.setattr(Path, "symlink_to", Mock(side_effect=PermissionError))
    (source := tmp_path / "project" / "source").mkdir(parents=True)
    (source.parent / "letter").write_text("Dear")
    (home := tmp_path / "home").mkdir()
    inside = mirror.mirror([source], home, since=time.time(), skipped=home)
    (source.parent / "letter").write_text("Dear Sir")
    (inside / "deck").write_text("the model's")
    assert (inside.parent / "letter").read_text() == "Dear Sir"
    assert [seen for _, seen in mirror.written_in(home)] == [Path("deck")]


def test_a_callers_executor_is_left_where_the_caller_is(project, monkeypatch):
    monkeypatch.chdir(project / "here")
    with ProcessPoolExecutor(1) as pool:
        run(load_study("../study/study.toml"), "out", method="none", search=False, executor=pool)
        assert pool.submit(os.getcwd).result() == os.getcwd()


def test_threads_as_workers_never_move_the_process(tmp_path, monkeypatch):
    """One that an interruption left running did, into a folder that was then removed."""
    movers, chdir = set(), os.chdir
    monkeypatch.setattr(os, "chdir", lambda to: (movers.add(threading.current_thread()), chdir(to)))
    with ThreadPoolExecutor(2) as threads:
        run(
            Vessels.random(2, seed=0).family(), tmp_path, executor=threads, search=False, levels=[3]
        )
    assert movers == {threading.main_thread()}
