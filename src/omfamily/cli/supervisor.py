"""Run a command in a child process, so that no model can hang or crash the one that is waited for.

Python cannot interrupt compiled code, and cannot outlive an abort. This process runs no model: it
passes signals on, ends the child if it must, and writes the front from what was recorded.
"""

import faulthandler
import multiprocessing
import os
import signal
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from math import inf
from multiprocessing import reduction, resource_tracker
from typing import IO, Any

from omfamily._base.interrupts import STOP_SIGNALS, stop_signals_blocked
from omfamily._base.jobs import Job
from omfamily._base.processes import adopt_orphans, die_with, kill_descendants
from omfamily._base.watchdog import AFTER_STOP_SECONDS
from omfamily._base.whereabouts import Whereabouts, announce, listeners

POLL_SECONDS = 0.05  # every command ends up to this much later
STOP_SECONDS = 2 * AFTER_STOP_SECONDS  # after Ctrl-C, so that the child's watchdog acts first
EXIT_SECONDS = 1.5  # for Python's own exit once the child has its status, when its time is up
CAN_FORK = sys.platform == "linux"  # the system libraries of macOS do not survive it


class Supervisor:
    """After `watch`, the fields say how the child ended."""

    def __init__(self) -> None:
        self.run = Whereabouts()
        self.stopped_at = self._status_at = inf
        self.killed = False
        self.exit_code = 0
        self.crash_report = ""  # what faulthandler wrote

    @property
    def interrupted(self) -> bool:
        return self.stopped_at < inf

    def watch(self, command: Callable[[], None]) -> None:
        """Run a command that ends by `sys.exit`, and return when its process is gone."""
        news, announcer = multiprocessing.Pipe(duplex=False)
        adopt_orphans()
        with tempfile.TemporaryFile("w+", encoding="utf-8", errors="replace") as crash_log:
            with stop_signals_blocked():
                child = _start(command, announcer, crash_log)
                job = Job(child.sentinel) if sys.platform == "win32" else None
                for number in STOP_SIGNALS:
                    if signal.getsignal(number) != signal.SIG_IGN:
                        signal.signal(number, lambda *_: self._stop(child.pid))
            while (code := child.exitcode) is None:
                self._listen(news, POLL_SECONDS)
                if time.time() > self._patience():
                    self.killed = True
                    kill_descendants()
            for number in STOP_SIGNALS:
                signal.signal(number, signal.SIG_IGN)
            self._listen(news, 0)
            self.exit_code = code
            if self.run.status is None or self.interrupted:
                (job.kill if job else kill_descendants)()
            if job:
                job.release()
            crash_log.seek(0)
            self.crash_report = crash_log.read()

    def _stop(self, child: int) -> None:
        self.stopped_at = min(self.stopped_at, time.time())
        if os.name == "posix":  # on Windows, Ctrl-C reaches every process of the console
            with suppress(ProcessLookupError):
                os.kill(child, signal.SIGTERM)  # `os.system` would ignore SIGINT

    def _listen(self, news: Any, seconds: float) -> None:
        while _has_news(news, seconds):
            vars(self.run).update(news.recv())
            seconds = 0
            if self.run.status is not None:
                self._status_at = min(self._status_at, time.time())

    def _patience(self) -> float:
        due = min(self.run.kill_at, self.stopped_at + STOP_SECONDS)
        if self.run.status is not None:
            return max(due, self._status_at + EXIT_SECONDS)
        return inf if self.run.writing else due


def _has_news(news: Any, seconds: float) -> bool:
    try:
        return news.poll(seconds)
    except InterruptedError:  # by Ctrl-C; Python takes the wait up again only on POSIX
        return False


class _Fork:
    """Unlike a multiprocessing child, this keeps standard input and runs a model's exit hooks."""

    def __init__(self, pid: int) -> None:
        self.pid = pid

    @property
    def exitcode(self) -> int | None:
        while (ended := os.waitpid(-1, os.WNOHANG))[0]:  # adopted orphans too
            if ended[0] == self.pid:
                return os.waitstatus_to_exitcode(ended[1])
        return None


class _InheritedFiles:
    """Among a spawned child's arguments, keeps open in it what a forked one would have.

    MPICH reaches its launcher through such a descriptor, and so does a shell's `<(...)`.
    """

    def __reduce__(self) -> tuple[Any, ...]:
        are_listed = os.name == "posix" and os.path.isdir("/dev/fd")
        for name in os.listdir("/dev/fd") if are_listed else []:
            with suppress(OSError):  # the listing's own descriptor is closed again
                # Python passes its resource tracker's by itself, and refuses one that comes twice.
                if os.get_inheritable(int(name)) and int(name) != resource_tracker.getfd():
                    reduction.DupFd(int(name))  # while a child is spawned, it keeps its number
        return _InheritedFiles, ()


def _start(command: Callable[[], None], announcer: Any, crash_log: IO[str]) -> Any:
    arguments = command, announcer, os.getpid()
    if not CAN_FORK:
        if os.name == "posix":
            os.set_inheritable(crash_log.fileno(), True)
        child = multiprocessing.get_context("spawn").Process(
            target=_as_spawned_child, args=(crash_log.name, _InheritedFiles(), *arguments)
        )
        child.start()
        return child
    if pid := os.fork():
        return _Fork(pid)
    faulthandler.enable(os.dup(crash_log.fileno()), all_threads=False)
    return _as_child(*arguments)


def _as_spawned_child(crash_log: Any, _: _InheritedFiles, *arguments: Any) -> None:
    """A temporary file is named by its path on Windows, and elsewhere by its descriptor."""
    if sys.platform == "win32":
        crash_log = os.open(crash_log, os.O_WRONLY | os.O_TEMPORARY | os.O_NOINHERIT)
    faulthandler.enable(crash_log, all_threads=False)
    _as_child(*arguments)


def _as_child(command: Callable[[], None], announcer: Any, parent: int) -> None:
    die_with(parent)
    listeners.append(announcer.send)
    status: Any = 1
    try:
        command()
        status = 0
    except SystemExit as exit:
        status = exit.code or 0
        raise
    finally:
        announce(status=status)
    sys.exit(0)
