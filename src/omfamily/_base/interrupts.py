"""Ctrl-C, and the SIGTERM that a batch system sends, as one orderly KeyboardInterrupt."""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from omfamily.errors import ResultsError

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)
INTERRUPTED = 130  # the exit status after either
# Launchers forward a signal that the process has had already; the echo must not cut the wrap-up.
_ECHO_SECONDS = 3.0
_arrivals: list[float] = []


@contextmanager
def interruptible() -> Iterator[None]:
    """Raise KeyboardInterrupt on either signal, unless the program has its own use for it."""
    before = len(_arrivals)

    def interrupt(*_: object) -> None:
        if len(_arrivals) == before or time.monotonic() - _arrivals[-1] > _ECHO_SECONDS:
            _arrivals.append(time.monotonic())
            raise KeyboardInterrupt

    with _handling(interrupt, lambda old: old in (signal.SIG_DFL, signal.default_int_handler)):
        try:
            yield
        except Exception as error:
            if len(_arrivals) > before and not isinstance(error, ResultsError):
                raise KeyboardInterrupt from error  # extension modules disguise an interrupt
            raise


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold both signals back until the block has ended."""
    held: list[int] = []
    with _handling(lambda number, _: held.append(number), callable):
        yield
    if held:
        signal.raise_signal(held[0])


def ignore_stop_signals() -> None:
    """For a worker, which the main process ends once it has saved the front."""
    for number in STOP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)


@contextmanager
def _handling(handler: Callable[..., None], replaces: Callable[[Any], bool]) -> Iterator[None]:
    on_main_thread = threading.current_thread() is threading.main_thread()
    previous = {
        number: signal.signal(number, handler)
        for number in STOP_SIGNALS
        if on_main_thread and replaces(signal.getsignal(number))
    }
    try:
        yield
    finally:
        for number, old in previous.items():
            signal.signal(number, old)
