"""End a block that has outlived its time or a Ctrl-C, and the programs that it started.

This works in any process, a script's and a worker's too, and the run goes on to confirm its front.
What does not return to Python is left to the command's supervisor.
"""

import ctypes
import itertools
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from math import inf
from typing import Any

POLL_SECONDS = 0.1  # too short a delay to notice, and too seldom to slow the model
IDLE_POLLS = 20  # after which the thread ends, so that none is left in a user's script
AFTER_STOP_SECONDS = 2.0  # for a block once the user has asked to stop: enough to confirm a front
ATTEMPTS = 50  # a model may catch everything and try again; these last as long as the least slack
_CALL = "OMFAMILY_CALL"  # in the environment, where it marks the programs that one call starts
# A signal also wakes a blocked call. This one has no other use, and is harmless if it comes late.
_WAKE = getattr(signal, "SIGURG", None)


class TimeUp(BaseException):
    """A block was ended from outside. Like KeyboardInterrupt, it passes `except Exception`."""


@dataclass(eq=False)
class Wakeable:
    """A signal's handler that the watchdog may borrow: on Windows only SIGINT ends a sleep."""

    handler: Callable[..., None]
    is_borrowed: bool = False

    def __call__(self, *arguments: object) -> None:
        is_borrowed, self.is_borrowed = self.is_borrowed, False
        (_raise_if_due if is_borrowed else self.handler)(*arguments)


@dataclass(eq=False)
class _Block:
    moment: float | None  # None shields it from the blocks around it
    call: str | None = None
    thread: int = field(default_factory=threading.get_ident)
    attempts: int = 0

    @property
    def overdue(self) -> bool:
        after_stop = min(stop_requests, default=inf) + AFTER_STOP_SECONDS
        return self.moment is not None and time.time() > min(self.moment, after_stop)


stop_requests: list[float] = []  # when Ctrl-C or SIGTERM came; `interrupts` keeps the list
_blocks: list[_Block] = []
_calls = itertools.count()
_watching: list[threading.Thread] = []
if hasattr(os, "register_at_fork"):  # a worker forked in a block is not in it
    os.register_at_fork(after_in_child=_blocks.clear)


@contextmanager
def ended_at(moment: float) -> Iterator[None]:
    """Raise TimeUp in the block at this time. Only the innermost block of a thread is watched.

    Compiled code cannot be stopped until it returns to Python or waits for the system.
    """
    with _watched(_Block(moment)):
        yield


@contextmanager
def calling_model(moment: float) -> Iterator[None]:
    """Like `ended_at`, and also kill the programs that a block which is cut short has started."""
    call, outer = f"{os.getpid()}-{next(_calls)}", os.environ.get(_CALL)
    os.environ[_CALL] = call
    try:
        with _watched(_Block(moment, call)):
            yield
    except (KeyboardInterrupt, TimeUp):
        kill_all(_programs_of(call))
        raise
    finally:
        os.environ.pop(_CALL, None)
        os.environ.update({_CALL: outer} if outer else {})


@contextmanager
def shielded() -> Iterator[None]:
    """Let a block finish although one around it is overdue."""
    _blocks.append(block := _Block(None))
    try:
        yield
    finally:
        _leave(block)


def kill_all(processes: list[Any]) -> None:
    import psutil

    for process in processes:
        with suppress(psutil.Error):
            process.kill()


@contextmanager
def _watched(block: _Block) -> Iterator[None]:
    if block.overdue:
        raise TimeUp
    if _WAKE and _is_main(block) and signal.getsignal(_WAKE) == signal.SIG_DFL:
        signal.signal(_WAKE, _raise_if_due)
    try:
        _blocks.append(block)
        if not (_watching and _watching[0].is_alive()):
            _watching[:] = [threading.Thread(target=_watch, daemon=True)]
            _watching[0].start()
        yield
    except Exception as error:
        if block.attempts:  # the model's answer to TimeUp, or to the death of its program
            raise TimeUp from error
        raise
    finally:
        _leave(block)
    if block.attempts:  # the model caught it, so what it returned means nothing
        raise TimeUp


def _leave(block: _Block) -> None:
    with suppress(ValueError):
        _blocks.remove(block)


def _watch() -> None:
    idle = 0
    while idle < IDLE_POLLS or _blocks:
        time.sleep(POLL_SECONDS)
        idle = 0 if _blocks else idle + 1
        for block in _innermost().values():
            if block.overdue and block.attempts < ATTEMPTS:
                _interrupt(block)


def _innermost() -> dict[int, _Block]:
    return {block.thread: block for block in _blocks.copy()}


def _interrupt(block: _Block) -> None:
    # Listed first: a shell that dies leaves its children with no link to this process.
    programs = _programs_of(block.call) if block.call else []
    if _innermost().get(block.thread) is not block:
        return
    block.attempts += 1
    on_ctrl_c = signal.getsignal(signal.SIGINT) if _is_main(block) and not _WAKE else None
    if _WAKE and _is_main(block) and signal.getsignal(_WAKE) is _raise_if_due:
        signal.pthread_kill(block.thread, _WAKE)
    elif isinstance(on_ctrl_c, Wakeable) and not on_ctrl_c.is_borrowed:
        on_ctrl_c.is_borrowed = True
        signal.raise_signal(signal.SIGINT)
    else:
        thread, error = ctypes.c_ulong(block.thread), ctypes.py_object(TimeUp)
        ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, error)
    kill_all(programs)


def _raise_if_due(*_: object) -> None:
    block = _innermost().get(threading.get_ident())
    if block and block.attempts:
        raise TimeUp


def _is_main(block: _Block) -> bool:
    return block.thread == threading.main_thread().ident


def _programs_of(call: str) -> list[Any]:
    import psutil

    found = []
    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.Error, OSError):  # psutil lets some of Windows' refusals through
            if child.environ().get(_CALL) == call:
                found += [child, *child.children(recursive=True)]
    return found
