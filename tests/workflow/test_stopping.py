"""Ctrl-C, kill -9, limits and failures, and --resume after each."""

import random
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing
from functools import partial

import openmdao.api as om
import pytest
from commands import (
    ALL_STAGES,
    ENDS_ONLY,
    RESULT_FILES,
    RUN,
    Command,
    assert_valid,
    contents,
    front_in,
    losses,
    omfamily,
    write_study,
)
from mishaps import KILLED, WINDOWS, WINE, kill_at_rename

from omfamily import load_results
from omfamily._base.interrupts import interruptible, uninterrupted

pytest_plugins = ["finished_run"]

ASKED_TO_END = signal.SIGBREAK if WINDOWS else signal.SIGTERM
NOT_IN_WINE = pytest.mark.skipif(WINE, reason="Wine 8 cannot send Ctrl-Break")


def recorded_cases(folder):
    database = folder / "out" / "cases.sql"
    if not database.exists():
        return []
    count = load_results(database).case_count
    with closing(sqlite3.connect(f"{database.as_uri()}?immutable=1", uri=True)) as connection:
        return connection.execute("SELECT * FROM driver_iterations LIMIT ?", [count]).fetchall()


def assert_resumes(folder, finished, arguments=("run", "study.toml", "--out", "out")):
    earlier = recorded_cases(folder)
    omfamily(write_study(folder), *arguments, "--resume")
    front = front_in(folder)
    assert_valid(front)
    assert front["stop_reason"] == "converged"
    assert all(a < b + 1e-5 for a, b in zip(losses(front), losses(finished.front), strict=True))
    assert recorded_cases(folder)[: len(earlier)] == earlier
    assert list(contents(folder / "out")) == RESULT_FILES


def stop_midway(folder, finished, action, status):
    write_study(folder, f"if count == {finished.calls * 2 // 3}: {action}")
    return omfamily(folder, *RUN, status=status)


@pytest.mark.parametrize(
    ("action", "status", "reason"),
    [
        ("mishaps.press_ctrl_c()", 130, "interrupted"),
        ("raise SystemExit('no licence')", 1, "failed"),
    ],
)
def test_a_stop_leaves_the_front_so_far(finished, tmp_path, action, status, reason):
    assert "--resume" in stop_midway(tmp_path, finished, action, status).err
    front = front_in(tmp_path)
    assert_valid(front)
    assert front["stop_reason"] == reason
    assert list(contents(tmp_path / "out")) == RESULT_FILES
    assert_resumes(tmp_path, finished)


@pytest.mark.parametrize("name", ["press_ctrl_c", pytest.param("ask_to_end", marks=NOT_IN_WINE)])
def test_a_signal_before_the_first_case_leaves_nothing(tmp_path, name):
    before = contents(write_study(tmp_path, f"mishaps.{name}()"))
    assert omfamily(tmp_path, *RUN, "--quiet", status=130).err == "Interrupted.\n"
    assert contents(tmp_path) == before


def test_a_limit_holds_only_for_the_command_that_gives_it(finished, tmp_path):
    limit = finished.front["evaluations"] // 2
    omfamily(write_study(tmp_path), *RUN, "--max-evaluations", limit)
    assert front_in(tmp_path)["stop_reason"] == "evaluation limit"
    assert_resumes(tmp_path, finished)


@pytest.mark.parametrize("seed", range(2))
def test_kills_at_random_moments_then_resume(searched, tmp_path, seed):
    generator = random.Random(seed)
    for flags in ([], ["--resume"]):
        # The pause lets the recorder commit, and the kill then falls at any point of its cycle.
        pause, lag = generator.randrange(searched.calls - 10), generator.randrange(1, 10)
        kill = f"""
            time.sleep({generator.uniform(0.25, 0.5)} * (count == {pause}))
            if count == {pause + lag}:
                mishaps.kill_the_run()
        """
        earlier = recorded_cases(tmp_path)
        status = Command(write_study(tmp_path, kill), *ALL_STAGES, *flags).wait().status
        assert status == KILLED or (flags and status == 0)  # the rest may take fewer calls
        assert recorded_cases(tmp_path)[: len(earlier)] == earlier
    assert_resumes(tmp_path, searched, ALL_STAGES)
    names = om.CaseReader(tmp_path / "out" / "cases.sql").list_cases(out_stream=None)
    assert len(set(names)) == len(recorded_cases(tmp_path))


@pytest.mark.parametrize("number", range(len(RESULT_FILES)))
def test_a_kill_as_each_file_is_put_in_place(finished, tmp_path, number):
    out = finished.copy_to(tmp_path)
    kill = partial(kill_at_rename, number)
    omfamily(tmp_path, *ENDS_ONLY, "--force", status=KILLED, prepare=kill)
    whole = {name: text for name, text in contents(out).items() if name in RESULT_FILES}
    assert len(whole) == number
    omfamily(tmp_path, *ENDS_ONLY, "--resume")
    assert_valid(front_in(tmp_path))
    after = contents(out)
    assert list(after) == RESULT_FILES
    assert all(after[name] == whole[name] for name in whole.keys() & {"front.json", "front.csv"})


def test_a_kill_in_the_middle_of_a_commit(finished, tmp_path):
    stop_midway(tmp_path, finished, "mishaps.press_ctrl_c()", 130)
    earlier = recorded_cases(tmp_path)
    half_written = """if True:
        import os, sqlite3
        connection = sqlite3.connect("out/cases.sql")
        connection.execute("PRAGMA cache_size = 1")
        connection.execute("UPDATE driver_iterations SET msg = 'torn', inputs = zeroblob(50000)")
        os.kill(os.getpid(), 9)
    """
    subprocess.run([sys.executable, "-c", half_written], cwd=tmp_path)
    assert (tmp_path / "out" / "cases.sql-journal").exists()
    assert b"torn" in (tmp_path / "out" / "cases.sql").read_bytes()
    omfamily(write_study(tmp_path), *RUN, "--resume")
    assert recorded_cases(tmp_path)[: len(earlier)] == earlier
    assert list(contents(tmp_path / "out")) == RESULT_FILES


@pytest.mark.parametrize(
    ("file", "old", "new", "flags"),
    [
        ("study.toml", "volume = 3.5", "volume = 3.6", []),
        ("study.toml", "upper = 4.0", "upper = 5.0", []),
        ("study.toml", '"large"', '"huge"', []),
        ("model.py", '"] = gauge / radius', '"] = 1.01 * gauge / radius', []),
        ("model.py", "", "", ["--seed", 1]),
        ("model.py", "", "", ["--no-search"]),
    ],
)
def test_resume_refuses_a_change(finished, tmp_path, file, old, new, flags):
    before = contents(out := finished.copy_to(tmp_path))
    (tmp_path / file).write_text((tmp_path / file).read_text().replace(old, new))
    assert "cannot resume" in omfamily(tmp_path, *RUN, "--resume", *flags, status=2).err
    assert contents(out) == before


def test_resuming_a_finished_run_in_another_place_only_restores_its_files(finished, tmp_path):
    before = contents(out := finished.copy_to(tmp_path))
    (out / "front.json").unlink()
    assert omfamily(tmp_path, *RUN, "--resume").out == finished.outcome.out
    after = contents(out)
    assert all(after[name] == before[name] for name in ("cases.sql", "front.json"))


def test_more_effort_takes_a_finished_run_further(searched, tmp_path):
    searched.copy_to(tmp_path)
    omfamily(tmp_path, *ALL_STAGES, "--resume", "--effort", 0.31)
    assert load_results(tmp_path / "out").options["effort"] == 0.31
    assert front_in(tmp_path)["evaluations"] > searched.front["evaluations"]


def test_a_signal_waits_for_a_step_that_must_be_whole():
    steps = []
    with pytest.raises(KeyboardInterrupt), interruptible():
        with uninterrupted():
            signal.raise_signal(ASKED_TO_END)
            steps.append("finished")
        steps.append("went on")
    assert steps == ["finished"]
    assert signal.getsignal(ASKED_TO_END) == signal.SIG_DFL


def test_an_interrupt_that_a_library_disguises_is_still_an_interrupt():
    with pytest.raises(KeyboardInterrupt), interruptible():
        try:
            signal.raise_signal(ASKED_TO_END)
        except KeyboardInterrupt:
            raise ImportError("initialization failed") from None
