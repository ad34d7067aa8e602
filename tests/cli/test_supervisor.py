"""What the supervised child inherits."""

import os
import subprocess
import sys

import pytest
from commands import PATIENCE
from mishaps import WINDOWS

SCRIPT = """
import os, sys
from functools import partial
from omfamily.cli import supervisor

supervisor.CAN_FORK = {fork}
(watcher := supervisor.Supervisor()).watch(partial(os.write, {descriptor}, b"from the child"))
sys.exit(watcher.run.status)
"""


@pytest.mark.skipif(WINDOWS, reason="Windows passes no descriptors by number")
@pytest.mark.parametrize("fork", [True, False], ids=["fork", "spawn, as on macOS"])
def test_the_child_keeps_a_launchers_descriptor(fork):
    """MPICH names one in PMI_FD, and a rank that has lost it leaves the others waiting."""
    ours, theirs = os.pipe()
    command = [sys.executable, "-c", SCRIPT.format(fork=fork, descriptor=theirs)]
    with open(ours, "rb") as launcher:
        with open(theirs, "wb"):
            subprocess.run(command, pass_fds=[theirs], check=True, timeout=PATIENCE)
        assert launcher.read() == b"from the child"
