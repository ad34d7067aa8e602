"""What may befall a run, on each system. Models and commands import this, so it imports little."""

import ctypes
import errno
import itertools
import os
import signal
import subprocess
import sys
import time

WINDOWS = sys.platform == "win32"
WINE = WINDOWS and hasattr(ctypes.CDLL("ntdll"), "wine_get_version")
COMMAND_PID = "OMFAMILY_TEST_COMMAND"  # in the environment
KILLED = 9 if WINDOWS else -9  # the status of a process that `kill` has ended
FOR_EVER = 999  # seconds, which outlast the tests' patience


def press_ctrl_c():
    _tell_every_process(signal.CTRL_C_EVENT if WINDOWS else signal.SIGINT)


def ask_to_end():
    """Send what a batch system sends, or press Ctrl-Break."""
    _tell_every_process(signal.CTRL_BREAK_EVENT if WINDOWS else signal.SIGTERM)


def _tell_every_process(number):
    os.kill(0, number)  # those of the group, or of the console
    if WINDOWS:
        time.sleep(1)  # it arrives later, on another thread


def kill(pid):
    os.kill(pid, abs(KILLED))


def kill_the_supervisor():
    kill(int(os.environ[COMMAND_PID]))


def kill_the_run():
    if WINDOWS:
        kill_the_supervisor()
    kill(os.getpid() if WINDOWS else 0)


def hang_in_compiled_code():
    """Hold the GIL, and heed no signal."""
    if WINDOWS:
        ctypes.PyDLL("kernel32").Sleep(1000 * FOR_EVER)
    else:
        mutex, library = ctypes.create_string_buffer(128), ctypes.PyDLL(None)
        library.pthread_mutex_lock(mutex)
        library.pthread_mutex_lock(mutex)


def hang_in_a_program(pid_file):
    """Wait for a shell, which waits for the program."""
    if WINDOWS:
        code = f"import os, time; print(os.getpid(), flush=True); time.sleep({FOR_EVER})"
        os.system(f'""{sys.executable}" -c "{code}" > "{pid_file}""')
    else:
        os.system(f"sleep {FOR_EVER} & echo $! > {pid_file}; wait")


def leave_a_program(pid_file):
    command = [sys.executable, "-S", "-c", f"import time; time.sleep({FOR_EVER})"]
    program = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    pid_file.write_text(str(program.pid))


# The rest prepare the processes of a command, before it starts.


def impatient(fork=not WINDOWS):
    from omfamily._base import time_limit
    from omfamily.cli import supervisor

    time_limit.SLACK_SECONDS = time_limit.LEAST_SECONDS = 1.0
    supervisor.STOP_SECONDS, supervisor.CAN_FORK = 0.3, fork
    if WINDOWS and os.environ[COMMAND_PID] != str(os.getpid()):
        _start_the_clock_after_the_imports()


def _start_the_clock_after_the_imports():
    """A forked command has them done already."""
    import omfamily.study
    import omfamily.workflow.runner

    command = omfamily.cli._command
    omfamily.cli._command = lambda _: command(time.time())


def kill_at_rename(number):
    renames = itertools.count()

    def hook(event, arguments):
        if event == "os.rename" and ".omfamily-" in str(arguments[0]) and next(renames) == number:
            kill_the_run()

    sys.addaudithook(hook)


def limit_file_size(size):
    """Windows has no such limit, so there the fault is raised as a larger file is flushed."""
    if not WINDOWS:
        import resource

        resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))
        return

    def flush(descriptor):
        if os.fstat(descriptor).st_size > size:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    os.fsync = flush


def spoil_the_output():
    """Only Linux has a device that is always full; elsewhere it is opened for reading."""
    device = ("/dev/full", os.O_WRONLY) if sys.platform == "linux" else (os.devnull, os.O_RDONLY)
    os.dup2(os.open(*device), 1)


def refuse_to_move(name):
    """Refuse, as Windows does, to move or remove a file that a spreadsheet has open."""

    def hook(event, arguments):
        if event in ("os.rename", "os.remove") and any(str(a).endswith(name) for a in arguments):
            raise PermissionError(13, "The file is being used by another process")

    sys.addaudithook(hook)
