"""Models that never return, and models that take the process with them."""

import os
import signal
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

from omfamily import ModelError, load_study, run
from omfamily._base import time_limit, watchdog
from omfamily._base.watchdog import TimeUp, calling_model, ended_at, shielded
from omfamily.cli import supervisor

pytest_plugins = ["finished_run"]

# Each outlasts the tests' patience.
IN_PYTHON = "[0 for _ in iter(int, 1) if False]"
IN_A_PROGRAM = "os.system(f'sleep 999 & echo $! > {HERE}/program; wait')"
IN_C = "import ctypes; m = ctypes.create_string_buffer(128); c = ctypes.PyDLL(None)"
IN_C += "; c.pthread_mutex_lock(m); c.pthread_mutex_lock(m)"  # holds the GIL, and heeds no signal
CTRL_C = "os.kill(os.getppid(), signal.SIGINT)"


def impatient(fork=True):
    time_limit.SLACK_SECONDS = time_limit.LEAST_SECONDS = 1.0
    supervisor.STOP_SECONDS, supervisor.CAN_FORK = 0.3, fork


def midway(folder, finished, action):
    return write_study(folder, f"if count >= {finished.calls // 3}: {action}")


@pytest.mark.parametrize("hang", [IN_A_PROGRAM, IN_C], ids=["a program", "C"])
def test_a_hang_ends_at_the_time_limit_with_the_front_so_far(finished, tmp_path, hang):
    midway(tmp_path, finished, hang)
    outcome = omfamily(tmp_path, *RUN, "--time-limit", 4, prepare=impatient)
    front = front_in(tmp_path)
    assert_valid(front)
    assert front["stop_reason"] == "time limit"
    assert ("ended from outside" in outcome.err) == (hang == IN_C)
    assert list(contents(tmp_path / "out")) == RESULT_FILES
    if hang == IN_A_PROGRAM:
        wait_until(lambda: has_ended(int((tmp_path / "program").read_text())))


@pytest.mark.parametrize("hang", [IN_PYTHON, IN_C], ids=["Python", "C"])
def test_a_hang_in_the_set_up_ends_at_the_time_limit_and_leaves_nothing(tmp_path, hang):
    before = contents(write_study(tmp_path, hang))
    outcome = omfamily(tmp_path, *RUN, "--time-limit", 0.1, status=1, prepare=impatient)
    assert "time limit" in outcome.err
    assert contents(tmp_path) == before


def test_ctrl_c_ends_a_hang_in_compiled_code(finished, tmp_path):
    deaf = "signal.signal(signal.SIGTERM, signal.SIG_IGN)"
    midway(tmp_path, finished, f"{deaf}; {CTRL_C}; {IN_C}")
    assert "--resume" in omfamily(tmp_path, *RUN, status=130, prepare=impatient).err
    assert_valid(front_in(tmp_path))
    assert front_in(tmp_path)["stop_reason"] == "interrupted"


@pytest.mark.parametrize(
    ("crash", "message"),
    [
        ("os.abort()", "SIGABRT"),
        ("import ctypes; ctypes.string_at(0)", "model.py, line"),
        ("os._exit(0)", "ended abruptly, with status 0"),
    ],
)
def test_a_crash_leaves_a_message_and_a_run_that_resumes(finished, tmp_path, crash, message):
    outcome = omfamily(midway(tmp_path, finished, crash), *RUN, status=1)
    assert message in outcome.err
    assert "--resume" in outcome.err
    assert_valid(front_in(tmp_path))
    assert front_in(tmp_path)["stop_reason"] == "failed"
    assert list(contents(tmp_path / "out")) == RESULT_FILES
    omfamily(write_study(tmp_path), *RUN, "--resume")
    assert losses(front_in(tmp_path)) == pytest.approx(losses(finished.front), abs=1e-5)


@pytest.mark.parametrize("fork", [True, False], ids=["fork", "spawn, as on Windows"])
def test_a_crash_at_the_start_spares_earlier_results(finished, tmp_path, fork):
    before = contents(out := finished.copy_to(tmp_path))
    write_study(tmp_path, "os.abort()")
    outcome = omfamily(tmp_path, *RUN, "--force", status=1, prepare=partial(impatient, fork))
    assert "crashed" in outcome.err
    assert contents(out) == before


def test_what_a_model_returns_after_catching_the_stop_is_not_used():
    with pytest.raises(TimeUp), calling_model(time.time() + 0.05):
        try:
            time.sleep(999)
        except BaseException:
            answer = "a penalty"
    assert answer == "a penalty"
    assert "OMFAMILY_CALL" not in os.environ


def test_a_shielded_step_is_finished_before_the_block_around_it_ends():
    steps = []
    with pytest.raises(TimeUp), ended_at(time.time() + 0.05):
        with shielded():
            time.sleep(3 * watchdog.POLL_SECONDS)
            steps.append("finished")
        signal.pause()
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
    before = contents(write_study(tmp_path, "time.sleep(999)"))
    with pytest.raises(ModelError, match=r"time limit of 0\.1 s"):
        run(load_study(tmp_path / "study.toml"), tmp_path / "out", time_limit=0.1)
    assert contents(tmp_path) == before
