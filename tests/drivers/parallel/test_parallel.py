"""The same front from local workers, a Dask cluster and MPI, and what a lost worker costs."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from commands import (
    ALL_STAGES,
    PATIENCE,
    RESULT_FILES,
    RUN,
    SCRIPT,
    SHORT,
    assert_valid,
    code_in,
    contents,
    dask_cluster,
    front_in,
    has_ended,
    losses,
    omfamily,
    require,
    require_module,
    wait_until,
    write_study,
)
from mishaps import KILLED, WINDOWS

pytest_plugins = ["finished_run"]

# Each process but the main one leaves its number, and the first to get so far does `action`.
IN_WORKERS = """
    if os.getpid() != MAIN:
        (HERE / f"worker-{{os.getpid()}}").touch()
        if count >= {count} and not (HERE / "done").exists():
            (HERE / "done").touch()
            {action}
"""


def in_workers(folder, count=0, action="pass"):
    return write_study(folder, IN_WORKERS.format(count=count, action=action))


def workers_seen(folder):
    return [int(path.name.removeprefix("worker-")) for path in folder.glob("worker-*")]


def test_local_workers_give_the_same_front_and_leave_nothing_behind(searched, tmp_path):
    outcome = omfamily(in_workers(tmp_path, action="print('hello')"), *ALL_STAGES, "--workers", 2)
    assert front_in(tmp_path) == searched.front
    assert outcome.out == searched.outcome.out
    assert list(contents(tmp_path / "out")) == RESULT_FILES
    assert workers_seen(tmp_path)
    assert all(map(has_ended, workers_seen(tmp_path)))


@pytest.mark.parametrize(
    ("action", "status", "message"),
    [
        ("mishaps.kill(os.getpid())", 1, "a worker was lost"),
        ("mishaps.press_ctrl_c()", 130, "Interrupted"),
    ],
)
def test_a_dying_worker_or_ctrl_c_is_a_resumable_stop(finished, tmp_path, action, status, message):
    in_workers(tmp_path, finished.calls // 3, action)
    outcome = omfamily(tmp_path, *RUN, "--workers", 2, status=status)
    assert message in outcome.err
    assert "--resume" in outcome.err
    assert_valid(front_in(tmp_path))
    assert all(map(has_ended, workers_seen(tmp_path)))
    omfamily(tmp_path, *RUN, "--resume")
    assert losses(front_in(tmp_path)) == pytest.approx(losses(finished.front), abs=1e-5)


def test_busy_workers_do_not_outlive_a_killed_run(tmp_path):
    in_workers(tmp_path, action="mishaps.kill_the_supervisor(); time.sleep(600)")
    omfamily(tmp_path, *RUN, "--workers", 2, status=KILLED)
    assert workers_seen(tmp_path)
    wait_until(lambda: all(map(has_ended, workers_seen(tmp_path))))


def test_a_dask_cluster_gives_the_same_front_although_a_worker_dies(finished, tmp_path):
    in_workers(tmp_path, finished.calls // 10, "os._exit(1)")
    with dask_cluster(1) as cluster:
        omfamily(tmp_path, *RUN, "--scheduler", cluster.scheduler_address)
    assert (tmp_path / "done").exists()
    assert len(workers_seen(tmp_path)) == 2  # Dask started another
    assert front_in(tmp_path) == finished.front


@pytest.mark.skipif(WINDOWS, reason="Slurm and its shell scripts are not for Windows")
def test_the_documented_slurm_job_gives_the_same_front_under_mpiexec(finished, tmp_path):
    require_module("mpi4py")
    search_path = os.pathsep.join([str(Path(SCRIPT).parent), os.environ["PATH"]])
    require(shutil.which("mpiexec", path=search_path), "mpiexec")
    (job,) = code_in("parallel.md", "bash")
    shared_memory_only = {"UCX_TLS": "self,sm"}
    done = subprocess.run(
        ["bash", "-ec", job.replace("--out results", " ".join([*SHORT, "--out out"]))],
        cwd=in_workers(tmp_path),
        env=os.environ | shared_memory_only | {"PATH": search_path, "SLURM_NTASKS": "2"},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=PATIENCE,
    )
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("Who shares what") == 1
    assert len(workers_seen(tmp_path)) == 1
    assert front_in(tmp_path) == finished.front
    assert list(contents(tmp_path / "out")) == RESULT_FILES


def test_the_documented_executor_gives_the_same_front(finished, tmp_path):
    (script,) = code_in("parallel.md", "python")
    short = script.replace('"results"', '"out", method="exhaustive"')
    (in_workers(tmp_path) / "script.py").write_text(short)
    subprocess.run([sys.executable, "script.py"], cwd=tmp_path, check=True, timeout=PATIENCE)
    assert workers_seen(tmp_path)
    assert front_in(tmp_path) == finished.front
