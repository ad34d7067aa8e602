"""Models that never return, and models that take the process with them."""

import os
import threading
import time
from functools import partial

import pytest
from commands import (
    RESULT_FILES,
    RUN,
    assert_valid,
    contents,
    front_in,
    has_ended,
    losses,
    omfamily,
    wait_until,
    write_study,
)
from mishaps import KILLED, WINDOWS, impatient

from omfamily import ModelError, load_study, run
from omfamily._base import time_limit, watchdog
from omfamily._base.interrupts import interruptible
from omfamily._base.watchdog import TimeUp, calling_model, ended_at, shielded
from omfamily.cli.rescue import cause_of_death

pytest_plugins = ["finished_run"]

# Each outlasts the tests' patience.
IN_PYTHON = "[0 for _ in iter(int, 1) if False]"
IN_A_SLEEP = "time.sleep(999)"
IN_A_PROGRAM = "mishaps.hang_in_a_program(HERE / 'program')"
IN_C = "mishaps.hang_in_compiled_code()"
TIME_TO_MIDWAY = 15 if WINDOWS else 4  # seconds; a new process has more to load than a fork


def midway(folder, finished, action):
    return write_study(folder, f"if count >= {finished.calls // 3}: {action}")


def wait_for_the_end_of(pid_file):
    wait_until(partial(has_ended, int(pid_file.read_text())))


@pytest.mark.parametrize("hang", [IN_A_PROGRAM, IN_C], ids=["a program", "C"])
def test_a_hang_ends_at_the_time_limit_with_the_front_so_far(finished, tmp_path, hang):
    midway(tmp_path, finished, hang)
    outcome = omfamily(tmp_path, *RUN, "--time-limit", TIME_TO_MIDWAY, prepare=impatient)
    front = front_in(tmp_path)
    assert_valid(front)
    assert front["stop_reason"] == "time limit"
    assert ("ended from outside" in outcome.err) == (hang == IN_C)
    assert list(contents(tmp_path / "out")) == RESULT_FILES
    if hang == IN_A_PROGRAM:
        wait_for_the_end_of(tmp_path / "program")


@pytest.mark.parametrize("hang", [IN_PYTHON, IN_C], ids=["Python", "C"])
def test_a_hang_in_the_set_up_ends_at_the_time_limit_and_leaves_nothing(tmp_path, hang):
    before = contents(write_study(tmp_path, hang))
    outcome = omfamily(tmp_path, *RUN, "--time-limit", 0.1, status=1, prepare=impatient)
    assert "time limit" in outcome.err
    assert contents(tmp_path) == before


def test_ctrl_c_ends_a_hang_in_compiled_code(finished, tmp_path):
    deaf = "[signal.signal(stop, signal.SIG_IGN) for stop in (signal.SIGINT, signal.SIGTERM)]"
    midway(tmp_path, finished, f"{deaf}; mishaps.press_ctrl_c(); {IN_C}")
    assert "--resume" in omfamily(tmp_path, *RUN, status=130, prepare=impatient).err
    assert_valid(front_in(tmp_path))
    assert front_in(tmp_path)["stop_reason"] == "interrupted"


def test_a_hang_in_compiled_code_does_not_outlive_a_killed_command(tmp_path):
    leave_pid = "(HERE / 'run').write_text(str(os.getpid()))"
    write_study(tmp_path, f"{leave_pid}; mishaps.kill_the_supervisor(); {IN_C}")
    omfamily(tmp_path, *RUN, status=KILLED)
    wait_for_the_end_of(tmp_path / "run")


@pytest.mark.parametrize(
    ("crash", "message"),
    [
        ("os.abort()", "crashed (Aborted)" if WINDOWS else "SIGABRT"),
        ("import faulthandler; faulthandler._sigsegv()", "model.py, line"),
        ("os._exit(0)", "ended abruptly, with status 0"),
    ],
)
def test_a_crash_leaves_a_message_and_a_run_that_resumes(finished, tmp_path, crash, message):
    midway(tmp_path, finished, f"mishaps.leave_a_program(HERE / 'program'); {crash}")
    outcome = omfamily(tmp_path, *RUN, status=1)
    wait_for_the_end_of(tmp_path / "program")
    assert message in outcome.err
    assert "--resume" in outcome.err
    assert_valid(front_in(tmp_path))
    assert front_in(tmp_path)["stop_reason"] == "failed"
    assert list(contents(tmp_path / "out")) == RESULT_FILES
    omfamily(write_study(tmp_path), *RUN, "--resume")
    assert losses(front_in(tmp_path)) == pytest.approx(losses(finished.front), abs=1e-5)


@pytest.mark.parametrize("start", ["spawn"] if WINDOWS else ["fork", "spawn"])
def test_a_crash_at_the_start_spares_earlier_results(finished, tmp_path, start):
    before = contents(out := finished.copy_to(tmp_path))
    write_study(tmp_path, "os.abort()")
    prepare = partial(impatient, fork=start == "fork")
    outcome = omfamily(tmp_path, *RUN, "--force", status=1, prepare=prepare)
    assert "crashed" in outcome.err
    assert "model.py, line" in outcome.err
    assert contents(out) == before


HANDLED = 'Windows fatal exception: code 0x8001010d\n\n  File "excel.py", line 2 in open\n'
FATAL = 'Windows fatal exception: access violation\n\n  File "model.py", line 7 in compute\n'


@pytest.mark.parametrize(
    ("status", "report", "cause"),
    [
        (0xC0000005, HANDLED + FATAL, "crashed (access violation) (model.py, line 7)"),
        (0xC0000409, "", "crashed (status 0xC0000409)"),
        (3, HANDLED, "ended abruptly, with status 3"),
    ],
    ids=["a fault", "an unnamed one", "Fortran's STOP 3"],
)
def test_the_statuses_of_windows_are_put_in_words(status, report, cause):
    assert cause_of_death(status, report) == cause


def test_what_a_model_returns_after_catching_the_stop_is_not_used():
    with pytest.raises(TimeUp), interruptible(), calling_model(time.time() + 0.05):
        try:
            time.sleep(999)
        except BaseException:
            answer = "a penalty"
    assert answer == "a penalty"
    assert "OMFAMILY_CALL" not in os.environ


def test_a_shielded_step_is_finished_before_the_block_around_it_ends():
    steps = []
    with pytest.raises(TimeUp), interruptible(), ended_at(time.time() + 0.05):
        with shielded():
            time.sleep(3 * watchdog.POLL_SECONDS)
            steps.append("finished")
        time.sleep(999)
    assert steps == ["finished"]


def test_a_call_is_ended_in_any_thread():
    def call():
        with pytest.raises(TimeUp), calling_model(time.time() + 0.05):
            while True:
                time.sleep(0.01)
        ended.set()

    ended = threading.Event()
    threading.Thread(target=call, daemon=True).start()
    wait_until(ended.is_set)


def test_from_python_a_hang_in_the_set_up_is_an_error_and_leaves_nothing(tmp_path, monkeypatch):
    for name in ("SLACK_SECONDS", "LEAST_SECONDS"):
        monkeypatch.setattr(time_limit, name, 0.3)
    before = contents(write_study(tmp_path, IN_A_SLEEP))
    with pytest.raises(ModelError, match=r"time limit of 0\.1 s"):
        run(load_study(tmp_path / "study.toml"), tmp_path / "out", time_limit=0.1)
    assert contents(tmp_path) == before
