"""Ctrl-C, Ctrl-Break and the SIGTERM of a batch system, as one orderly KeyboardInterrupt."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import inf
from typing import Any

from omfamily._base.watchdog import TimeUp, Wakeable, shielded, stop_requests
from omfamily.errors import ResultsError

STOP_SIGNALS = [stop for stop in signal.Signals if stop.name in ("SIGINT", "SIGTERM", "SIGBREAK")]
INTERRUPTED = 130  # the exit status after any of them
# Launchers forward a signal that the process has had already; the echo must not cut the wrap-up.
_ECHO_SECONDS = 3.0


@contextmanager
def interruptible() -> Iterator[None]:
    """Raise KeyboardInterrupt on a stop signal, unless the program has its own use for it."""
    before, raised = len(stop_requests), [-inf]

    def interrupt(*_: object) -> None:
        if time.monotonic() - raised[-1] > _ECHO_SECONDS:
            raised.append(time.monotonic())
            stop_requests.append(time.time())
            raise KeyboardInterrupt

    with _handling(interrupt, lambda old: old in (signal.SIG_DFL, signal.default_int_handler)):
        try:
            yield
        except (Exception, TimeUp) as error:
            if len(stop_requests) > before and not isinstance(error, ResultsError):
                raise KeyboardInterrupt from error  # a model or extension may disguise an interrupt
            raise
        finally:
            del stop_requests[before:]


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold the stop signals and the time limit back until the block has ended.

    A model that is called in the block is still watched, and a signal then cuts its time short.
    """
    held: dict[float, int] = {}

    def hold(number: int, _: object) -> None:
        held[now := time.time()] = number
        stop_requests.append(now)

    try:
        with shielded(), _handling(hold, callable):
            yield
    finally:
        stop_requests[:] = [moment for moment in stop_requests if moment not in held]
    if held:
        signal.raise_signal(held[min(held)])


def ignore_stop_signals() -> None:
    """For a worker, which the main process ends once it has saved the front."""
    for number in STOP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)


@contextmanager
def stop_signals_blocked() -> Iterator[None]:
    """A new process inherits the mask, which covers it until it can handle the signals itself."""
    if os.name != "posix":
        yield
        return
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def unblock_stop_signals() -> None:
    if os.name == "posix":
        signal.pthread_sigmask(signal.SIG_UNBLOCK, STOP_SIGNALS)


@contextmanager
def _handling(handler: Callable[..., None], replaces: Callable[[Any], bool]) -> Iterator[None]:
    on_main_thread = threading.current_thread() is threading.main_thread()
    previous = {
        number: signal.signal(number, Wakeable(handler))
        for number in STOP_SIGNALS
        if on_main_thread and replaces(signal.getsignal(number))
    }
    try:
        yield
    finally:
        for number, old in previous.items():
            signal.signal(number, old)
