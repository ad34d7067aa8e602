"""Keep a process and its descendants from outliving the one that answers for them."""

import ctypes
import os
import signal
import sys
import threading
import time

import psutil

from omfamily._base.watchdog import kill_all

_PR_SET_PDEATHSIG, _PR_SET_CHILD_SUBREAPER = 1, 36


def end_with(parent: int) -> None:
    """Have a thread end this process and its children when `parent` is gone."""

    def watch() -> None:
        # An orphan gets a new parent on POSIX; on Windows it keeps the number of the dead one.
        while os.getppid() == parent if os.name == "posix" else psutil.pid_exists(parent):
            time.sleep(0.25)
        kill_descendants()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def die_with(parent: int) -> None:
    """Like `end_with`, but on Linux at once, even in the middle of compiled code."""
    _prctl(_PR_SET_PDEATHSIG, getattr(signal, "SIGKILL", 0))
    end_with(parent)


def adopt_orphans() -> None:
    """On Linux, remain the ancestor of a descendant whose parent has died."""
    _prctl(_PR_SET_CHILD_SUBREAPER, 1)


def kill_descendants() -> None:
    """Spare only Python's resource trackers, which end once they have freed what the rest held."""
    children = psutil.Process().children(recursive=True)
    kill_all([child for child in children if not _tracks_resources(child)])


def _tracks_resources(process: psutil.Process) -> bool:
    try:
        return any("resource_tracker" in word for word in process.cmdline())
    except (psutil.Error, OSError):
        return False


def _prctl(option: int, value: int) -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(option, ctypes.c_ulong(value), 0, 0, 0)
