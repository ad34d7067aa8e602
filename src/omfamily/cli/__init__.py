"""The `omfamily` command. Each command imports what it needs, so that help comes at once."""

import os
import sys
from contextlib import nullcontext

from omfamily._base.interrupts import INTERRUPTED, interruptible


def main() -> None:
    """Run the command line, and exit with its status."""
    try:
        with interruptible():
            _dispatch()
    except KeyboardInterrupt:  # during the first imports
        sys.exit(INTERRUPTED)


def _dispatch() -> None:
    from omfamily.cli.commands import app
    from omfamily.cli.failures import explained
    from omfamily.cli.terminal import prepare_terminal
    from omfamily.drivers.parallel.executors import SERIAL_OPENMDAO, launched_by_mpi, mpi_executor

    os.environ.update(SERIAL_OPENMDAO)
    prepare_terminal()
    on_ranks = sys.argv[1:2] == ["run"] and launched_by_mpi()
    with explained(), mpi_executor() if on_ranks else nullcontext() as ranks:
        if ranks or not on_ranks:
            app(prog_name="omfamily", obj=ranks)
