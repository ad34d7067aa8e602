"""End a command whose process hung or crashed as if it had stopped in order."""

import signal
import warnings

from omfamily.cli.failures import explained
from omfamily.cli.supervisor import Supervisor
from omfamily.cli.terminal import prepare_terminal
from omfamily.errors import FamilyWarning, ModelError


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
        cause = f"{_cause(ended.exit_code)}{ended.crash_place}"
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


def _cause(exit_code: int) -> str:
    if exit_code >= 0:
        return f"ended abruptly, with status {exit_code}"
    name = next((known.name for known in signal.Signals if known == -exit_code), str(-exit_code))
    if name == "SIGKILL":
        return "was killed (SIGKILL), perhaps for lack of memory"
    return f"crashed ({name}: {signal.strsignal(-exit_code)})"
