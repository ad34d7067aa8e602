"""Local processes, a Dask cluster and MPI ranks, each as a `concurrent.futures.Executor`."""

import logging
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, InvalidStateError
from contextlib import contextmanager, suppress
from functools import partial
from multiprocessing import resource_tracker
from typing import Any

from omfamily._base.interrupts import STOP_SIGNALS, ignore_stop_signals
from omfamily.errors import StudyError

CONNECT_SECONDS = 10.0
NO_WORKER_SECONDS = 60.0  # time enough for Dask to restart a worker, or for the first to join

# OpenMDAO would spread each Problem over all MPI ranks, which needs PETSc.
SERIAL_OPENMDAO = {"OPENMDAO_USE_MPI": "0"}
_ONE_THREAD = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"], "1"
)


@contextmanager
def local_executor(workers: int) -> Iterator[Executor]:
    """Give processes that start at the first task and never outlive the block or their parent."""
    from loky import ProcessPoolExecutor

    pool = ProcessPoolExecutor(
        workers,
        initializer=_start_local_worker,
        initargs=(os.getpid(),),
        env=_ONE_THREAD | SERIAL_OPENMDAO,
    )

    def submit(*args: Any, **kwargs: Any) -> Future[Any]:
        with _stop_signals_blocked():
            return pool.submit(*args, **kwargs)

    try:
        yield _Relay(submit)
    finally:
        pool.shutdown(kill_workers=True)


@contextmanager
def dask_executor(address: str) -> Iterator[Executor]:
    """Give the workers of a running Dask cluster. Tasks fail if the cluster is lost."""
    try:
        from distributed import Client
    except ImportError:
        raise StudyError("--scheduler needs Dask: install omfamily's 'dask' extra") from None

    with _silenced("distributed"):
        try:
            client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise StudyError(f"cannot reach a Dask scheduler at {address!r}: {error}") from None
        relay = _Relay(client.get_executor(pure=False).submit)
        finished = threading.Event()
        threading.Thread(target=_watch_cluster, args=(client, relay, finished), daemon=True).start()
        try:
            yield relay
        finally:
            finished.set()
            with suppress(OSError):
                client.close(timeout=CONNECT_SECONDS)


def launched_by_mpi() -> bool:
    """Say whether this process is one of several that an MPI launcher started."""
    sizes = ["PMI_SIZE", "OMPI_COMM_WORLD_SIZE"]
    if "PMIX_RANK" in os.environ:
        sizes.append("SLURM_STEP_NUM_TASKS")
    return any(os.environ.get(name, "1") != "1" for name in sizes)


@contextmanager
def mpi_executor() -> Iterator[Executor | None]:
    """On rank 0, give the other ranks. They serve until its block ends, and then get None."""
    os.environ.update(SERIAL_OPENMDAO)
    try:
        from mpi4py import MPI
        from mpi4py.futures import MPICommExecutor
    except (ImportError, RuntimeError):
        raise StudyError(
            "running under MPI needs mpi4py and an MPI library: install omfamily's 'mpi' extra"
        ) from None

    if MPI.COMM_WORLD.size == 1:
        raise StudyError("the MPI launcher and mpi4py belong to different MPI libraries")
    if MPI.COMM_WORLD.rank:
        ignore_stop_signals()
    pool: Any
    with MPICommExecutor() as pool:
        if pool is None:
            yield None
            return
        try:
            yield _Relay(pool.submit)
        finally:
            pool.shutdown(cancel_futures=True)


class _Relay(Executor):
    """Stands between the driver and an engine, so that either side may give up on a task.

    An engine never sees a future cancelled under it, which loky does not survive at shutdown.
    """

    def __init__(self, submit: Callable[..., Future[Any]]) -> None:
        self._submit = submit
        self._waiting: set[Future[Any]] = set()
        self._broken: str | None = None

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        future: Future[Any] = Future()
        self._waiting.add(future)
        future.add_done_callback(self._waiting.discard)
        if self._broken:
            raise BrokenExecutor(self._broken)
        self._submit(fn, *args, **kwargs).add_done_callback(partial(self._pass_on, future))
        return future

    def fail(self, reason: str) -> None:
        """End every waiting task with an error, and refuse new ones."""
        self._broken = reason
        for future in self._waiting.copy():
            with suppress(InvalidStateError):
                future.set_exception(BrokenExecutor(reason))

    @staticmethod
    def _pass_on(future: Future[Any], done: Future[Any]) -> None:
        with suppress(InvalidStateError):
            if done.cancelled():
                future.set_exception(BrokenExecutor("the cluster dropped a task"))
            elif (error := done.exception()) is None:
                future.set_result(done.result())
            elif type(error).__name__ == "KilledWorker":  # Dask's, after its own retries
                future.set_exception(BrokenExecutor("a task ended each Dask worker that ran it"))
            else:
                future.set_exception(error)


def _watch_cluster(client: Any, relay: _Relay, finished: threading.Event) -> None:
    """Dask itself would wait for ever for a worker."""
    last_seen = time.monotonic()
    while not finished.wait(min(1.0, NO_WORKER_SECONDS)):
        try:
            if client.sync(client.scheduler.ncores, callback_timeout=NO_WORKER_SECONDS):
                last_seen = time.monotonic()
        except Exception:  # a closed client fails in many ways
            relay.fail("the Dask scheduler no longer answers")
            return
        if time.monotonic() - last_seen > NO_WORKER_SECONDS:
            relay.fail(f"the Dask cluster has had no worker for {NO_WORKER_SECONDS:g} seconds")
            return


def _start_local_worker(parent: int) -> None:
    ignore_stop_signals()
    if os.name == "posix":
        signal.pthread_sigmask(signal.SIG_UNBLOCK, STOP_SIGNALS)
    threading.Thread(target=_exit_with, args=(parent,), daemon=True).start()


def _exit_with(parent: int) -> None:
    import psutil

    # An orphan gets a new parent on POSIX; on Windows it keeps the number of the dead one.
    while os.getppid() == parent if os.name == "posix" else psutil.pid_exists(parent):
        time.sleep(0.25)
    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            child.kill()
    os._exit(1)


@contextmanager
def _stop_signals_blocked() -> Iterator[None]:
    """A new worker inherits the mask, which covers it until it can ignore the signals itself."""
    if os.name != "posix":
        yield
        return
    resource_tracker.ensure_running()  # starting it would clear the mask
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


@contextmanager
def _silenced(name: str) -> Iterator[None]:
    """Dask logs a traceback for each lost connection, which we report in one line."""
    logger = logging.getLogger(name)
    level = logger.level
    logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        logger.setLevel(level)
