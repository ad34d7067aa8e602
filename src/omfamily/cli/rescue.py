"""End a command whose process hung or crashed as if it had stopped in order."""

import os
import re
import signal
import warnings

from omfamily._base.tracebacks import is_installed
from omfamily.cli.failures import explained
from omfamily.cli.supervisor import Supervisor
from omfamily.cli.terminal import prepare_terminal
from omfamily.errors import FamilyWarning, ModelError

# The exit statuses by which Windows tells of a crash.
_ABORTED = 3
_FAULTS = range(0xC0000000, 0xD0000000)
_FAULT_NAMES = {0xC0000005: "access violation", 0xC00000FD: "stack overflow"}


@explained()
def rescue(ended: Supervisor) -> None:
    """Write the front so far, and exit with the status that the cause has."""
    from omfamily.cli.run_command import present
    from omfamily.workflow.result_files import RESUME_NOTE, salvage

    prepare_terminal()
    stop: BaseException
    if ended.interrupted:
        stop, reason = KeyboardInterrupt(), "interrupted"
    elif ended.killed:
        stop, reason = ModelError("the model did not return within the time limit"), "time limit"
    else:
        cause = cause_of_death(ended.exit_code, ended.crash_report)
        stop, reason = ModelError(f"the process that ran the model {cause}"), "failed"
    folder = ended.run.folder
    results = salvage(ended.run, reason)
    if folder is None or results is None:
        raise stop
    if reason != "time limit":
        stop.add_note(RESUME_NOTE.format(folder))
        raise stop
    warnings.warn(
        "the run had to be ended from outside at its time limit, so its front is as it was "
        "recorded, and is not confirmed",
        FamilyWarning,
        stacklevel=1,
    )
    present(results, folder, quiet=False)


def cause_of_death(exit_code: int, crash_report: str) -> str:
    """Say how a process ended and, from what faulthandler wrote, in which line of the user's."""
    # On Windows it also reports faults that were then handled, so only the last one counts.
    last = re.split("(?=Fatal Python error: |Windows fatal exception: )", crash_report)[-1]
    if exit_code == _ABORTED and (fatal := re.match("Fatal Python error: (.*)", last)):
        return f"crashed ({fatal[1]}){_users_frame(last)}"
    if exit_code in _FAULTS:
        fault = _FAULT_NAMES.get(exit_code, f"status 0x{exit_code:X}")
        return f"crashed ({fault}){_users_frame(last)}"
    if exit_code >= 0:
        return f"ended abruptly, with status {exit_code}"
    name = next((known.name for known in signal.Signals if known == -exit_code), str(-exit_code))
    if name == "SIGKILL":
        return "was killed (SIGKILL), perhaps for lack of memory"
    return f"crashed ({name}: {signal.strsignal(-exit_code)}){_users_frame(last)}"


def _users_frame(dump: str) -> str:
    """Find the innermost line of the user's code."""
    for file, line in re.findall(r'File "(.*)", line (\d+) in', dump):
        if not is_installed(file) and os.path.basename(file) != "omfamily":
            return f" ({file}, line {line})"
    return ""
