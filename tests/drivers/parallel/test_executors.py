"""The engines on their own, with no driver."""

import os
import socket
import time
from concurrent.futures import BrokenExecutor

import pytest
from commands import PATIENCE, dask_cluster, has_ended, require_module

from omfamily import StudyError
from omfamily.drivers.parallel import executors


def test_local_workers_have_one_thread_and_end_with_the_block():
    with executors.local_executor(1) as pool:
        pid = pool.submit(os.getpid).result(PATIENCE)
        assert pool.submit(os.getenv, "OPENBLAS_NUM_THREADS").result(PATIENCE) == "1"
        with pytest.raises(ZeroDivisionError):
            pool.submit(divmod, 1, 0).result(PATIENCE)
        pool.submit(time.sleep, 3600)
        assert pool.submit(time.sleep, 3600).cancel()
    assert pid != os.getpid()
    assert has_ended(pid)


@pytest.mark.parametrize(
    ("environment", "expected"),
    [
        ({}, False),
        ({"PMI_SIZE": "1"}, False),
        ({"PMI_SIZE": "4"}, True),
        ({"OMPI_COMM_WORLD_SIZE": "2"}, True),
        ({"SLURM_NTASKS": "8", "SLURM_STEP_NUM_TASKS": "8"}, False),
        ({"PMIX_RANK": "0", "SLURM_STEP_NUM_TASKS": "8"}, True),
    ],
)
def test_an_mpi_launcher_is_recognised(monkeypatch, environment, expected):
    monkeypatch.setattr(os, "environ", environment)
    assert executors.launched_by_mpi() is expected


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    require_module("distributed")
    monkeypatch.setattr(executors, "CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(StudyError, match=address), executors.dask_executor(address):
            pass


@pytest.mark.parametrize("lost", ["workers", "scheduler"])
def test_a_lost_cluster_fails_its_tasks_and_does_not_hang(monkeypatch, lost):
    monkeypatch.setattr(executors, "NO_WORKER_SECONDS", 0.3 if lost == "workers" else PATIENCE)
    with (
        dask_cluster(0) as cluster,
        executors.dask_executor(cluster.scheduler_address) as pool,
        pytest.raises(BrokenExecutor),
    ):
        task = pool.submit(os.getpid)
        if lost == "scheduler":
            cluster.close()
        task.result(PATIENCE)
