"""The command, for a system that cannot fork. The child that it spawns imports this file again."""

import ctypes
import os
import pickle

from mishaps import COMMAND_PID

PREPARE = "OMFAMILY_TEST_PREPARE"  # in the environment: a pickled function

if __name__ == "__main__":
    os.environ[COMMAND_PID] = str(os.getpid())
    ctypes.windll.kernel32.SetConsoleCtrlHandler(None, False)  # a background job ignores Ctrl-C
if PREPARE in os.environ:
    pickle.loads(bytes.fromhex(os.environ[PREPARE]))()
if __name__ == "__main__":
    from omfamily.cli import main

    main()
