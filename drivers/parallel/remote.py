"""Bundles in other processes: what is sent to a worker, and what the worker keeps."""

import os
import pickle
import sys
import threading
import time
import uuid
import zlib
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import chdir, contextmanager, nullcontext
from functools import cache
from math import inf
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle
from threadpoolctl import ThreadpoolController

from omfamily._base.model_warnings import collected
from omfamily._base.watchdog import POLL_SECONDS, TimeUp, calling_model, ended_at, stop_requests
from omfamily._base.workspace import WORKER, Workspace, current_workspace
from omfamily.drivers.parallel.worker import ABANDONED, Job, Limits, Outcome, run_bundle
from omfamily.errors import ModelError

ANSWER_SECONDS = 0.5  # for a worker to give a call up and say so: several polls of its watchdog


class Parcel(NamedTuple):
    """Something pickled, whose content travels only when a worker has asked for it."""

    key: str
    content: bytes | None

    @classmethod
    def of(cls, thing: Any) -> "Parcel":
        try:
            return cls(uuid.uuid4().hex, zlib.compress(cloudpickle.dumps(thing), 1))
        except Exception as error:
            raise ModelError(f"the model cannot be sent to workers: {error}") from error

    def light(self) -> "Parcel":
        return Parcel(self.key, None)


class Task(NamedTuple):
    """`limits` and `sent` are on the clock of the `sender`, which may not be the worker's."""

    sender: str
    sent: float
    search_path: list[str]
    workspace: Workspace | None
    space: Parcel
    recipe: Parcel
    jobs: Sequence[Job]
    limits: Limits


class Courier:
    """Takes bundles to an Executor's workers, and brings their outcomes back."""

    space: Parcel
    recipe: Parcel

    def __init__(self, executor: Executor) -> None:
        self._executor, self._workspace = executor, current_workspace.get()
        self._name = uuid.uuid4().hex
        _couriers_here[self._name] = os.getpid()
        self._under_way: dict[object, tuple[Task, Future[Outcome | None]]] = {}

    def send(self, jobs: Sequence[Job], limits: Limits) -> Callable[[], Outcome]:
        """Submit a bundle, and return the function that waits for it."""
        search_path = [str(entry) for entry in sys.path]
        parcels = self.space, self.recipe
        task = Task(self._name, time.time(), search_path, self._workspace, *parcels, jobs, limits)
        light = task._replace(space=self.space.light(), recipe=self.recipe.light())
        self._under_way[ticket := object()] = task, self._executor.submit(run_task, light)
        return lambda: self._collect(ticket)

    def cancel(self) -> None:
        while self._under_way:
            self._under_way.popitem()[1][1].cancel()

    def _collect(self, ticket: object) -> Outcome:
        cutoff = self._under_way[ticket][0].limits.cutoff
        try:
            with ended_at(cutoff + ANSWER_SECONDS):
                while not (outcome := self._outcome(ticket)):
                    self._wait()
        except TimeUp:
            return Outcome(
                ABANDONED, 0, 0, "" if stop_requests else "a worker did not answer in time"
            )
        del self._under_way[ticket]
        return outcome

    def _outcome(self, ticket: object) -> Outcome | None:
        future = self._under_way[ticket][1]
        return future.result() if future.done() else None

    def _wait(self) -> None:
        """Wait for any task, so that a worker which lacks a parcel is not left idle."""
        unanswered = []
        for ticket, (task, future) in self._under_way.items():
            if not future.done():
                unanswered.append(future)
            elif not future.cancelled() and not future.exception() and not future.result():
                again = self._executor.submit(run_task, task._replace(sent=time.time()))
                unanswered.append(again)
                self._under_way[ticket] = task, again
        wait(unanswered, POLL_SECONDS, FIRST_COMPLETED)


_couriers_here: dict[str, int] = {}  # with the process, since a forked worker inherits this
# What a worker keeps from task to task.
_spaces: dict[str, Any] = {}
_evaluators: dict[str, Any] = {}
_directories: dict[Workspace, Path] = {}
_least_delays: dict[str, float] = {}
# OpenMDAO keeps process-wide state, and a Dask worker may run several threads.
_one_at_a_time = threading.Lock()
_thread_pools = cache(ThreadpoolController)  # finding them takes milliseconds


def warm_up() -> None:
    """A first task for a worker. To receive it is to import this module, and so OpenMDAO."""
    _thread_pools()


def run_task(task: Task) -> Outcome | None:
    """Run a bundle in a worker, or return None to ask for the parcels that were left out.

    A set-up Problem cannot travel, so each worker builds its own.
    """
    task = task._replace(limits=task.limits.later_by(_clock_offset(task)))
    with _one_at_a_time:
        if time.time() > task.limits.deadline:
            return Outcome("time limit", 0, 0)
        for parcel, kept in ((task.space, _spaces), (task.recipe, _evaluators)):
            if parcel.content is None and parcel.key not in kept:
                return None
        sys.path.extend(entry for entry in task.search_path if entry not in sys.path)
        workspace, token = task.workspace, current_workspace.set(task.workspace)
        # A thread of the run's own process would move the run too, even after it has ended.
        is_thread = _couriers_here.get(task.sender) == os.getpid()
        is_apart = workspace and workspace.sources and not is_thread
        try:
            with _inside(workspace) if workspace and is_apart else nullcontext():
                if is_thread:
                    return _run(task)
                with collected() as warned:
                    return _run(task)._replace(model_warnings=tuple(warned))
        finally:
            current_workspace.reset(token)


def _clock_offset(task: Task) -> float:
    """Return how far this machine's clock is ahead of the sender's, by NTP's minimum filter.

    A task's apparent delay is that offset plus its wait in a queue, so the least delay is nearest.
    A new worker's first tasks may have waited long, but it sends those back for their parcels.
    """
    steady = time.monotonic()  # this machine's own clock may be set during the run
    delay = min(steady - task.sent, _least_delays.get(task.sender, inf))
    _least_delays[task.sender] = delay
    return time.time() - steady + delay


@contextmanager
def _inside(workspace: Workspace) -> Iterator[None]:
    """Only for one task: the worker may outlive the run, and its directory."""
    workspace.step_out()
    if workspace not in _directories:
        _directories.clear()
        _directories[workspace] = workspace.new_directory(WORKER)
    with chdir(_directories[workspace]):
        yield
        _directories[workspace] = Path.cwd()  # the model may have moved


def _run(task: Task) -> Outcome:
    try:
        with calling_model(task.limits.cutoff):
            space = _unpacked(task.space, _spaces, lambda space: space)
            evaluator = _unpacked(task.recipe, _evaluators, lambda recipe: recipe())
    except TimeUp:
        return Outcome(ABANDONED, 0, 0)
    with _thread_pools().limit(limits=1):
        return run_bundle(space, evaluator, task.jobs, task.limits)


def _unpacked(parcel: Parcel, kept: dict[str, Any], build: Callable[[Any], Any]) -> Any:
    if parcel.key not in kept:
        kept.clear()
        kept[parcel.key] = build(pickle.loads(zlib.decompress(parcel.content or b"")))
    return kept[parcel.key]
