"""A Windows job: a process and all that it starts, which Windows otherwise does not keep track of.

Neither psutil nor the standard library offers one.
"""

import ctypes
import sys
import time
from ctypes import c_int64, c_size_t, c_uint32, c_void_p
from typing import Any

END_SECONDS = 1.0  # for killed processes to let go of their files
_ACCOUNTS, _LIMITS = 1, 9  # JobObjectBasicAccountingInformation, JobObjectExtendedLimitInformation
_NO_CRASH_DIALOGUE, _MAY_BREAK_AWAY, _KILL_ON_CLOSE = 0x400, 0x800, 0x2000


class _Limits(ctypes.Structure):
    _fields_ = (
        ("times", c_int64 * 2),
        ("flags", c_uint32),
        ("working_set", c_size_t * 2),
        ("processes", c_uint32),
        ("affinity", c_size_t),
        ("priorities", c_uint32 * 2),
        ("transfers", c_int64 * 6),
        ("memory", c_size_t * 4),
    )


class _Accounts(ctypes.Structure):
    _fields_ = (
        ("times", c_int64 * 4),
        ("page_faults", c_uint32),
        ("started", c_uint32),
        ("active", c_uint32),
        ("terminated", c_uint32),
    )


class Job:
    """Its processes are killed when this one ends, however it ends, unless they are released.

    If Windows refuses a job, it holds nothing, and the run goes on without this safeguard.
    """

    def __init__(self, process_handle: int) -> None:
        self._kernel = _kernel()
        self._kernel.CreateJobObjectW.restype = c_void_p
        self._handle = c_void_p(self._kernel.CreateJobObjectW(None, None))
        self._limit(_NO_CRASH_DIALOGUE | _MAY_BREAK_AWAY | _KILL_ON_CLOSE)
        self._kernel.AssignProcessToJobObject(self._handle, c_void_p(process_handle))

    def kill(self) -> None:
        self._kernel.TerminateJobObject(self._handle, 1)
        deadline = time.monotonic() + END_SECONDS
        while self._active() and time.monotonic() < deadline:
            time.sleep(0.01)

    def release(self) -> None:
        """Let what still runs, such as a licence server that a model started, outlive us."""
        self._limit(_MAY_BREAK_AWAY)
        self._kernel.CloseHandle(self._handle)

    def _limit(self, flags: int) -> None:
        limits = _Limits(flags=flags)
        self._kernel.SetInformationJobObject(
            self._handle, _LIMITS, ctypes.byref(limits), ctypes.sizeof(limits)
        )

    def _active(self) -> int:
        accounts = _Accounts()
        self._kernel.QueryInformationJobObject(
            self._handle, _ACCOUNTS, ctypes.byref(accounts), ctypes.sizeof(accounts), None
        )
        return accounts.active


def _kernel() -> Any:
    if sys.platform == "win32":
        return ctypes.WinDLL("kernel32")
    raise OSError("only Windows has jobs")
