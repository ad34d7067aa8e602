"""Run the command in real processes, forked if possible from one that has done the imports."""

import importlib.util
import json
import logging
import multiprocessing
import os
import pickle
import re
import signal
import subprocess
import sys
import tempfile
import textwrap
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil
import pytest
import windows_command
from mishaps import COMMAND_PID, WINDOWS
from places import DOCS, SAMPLES

CANS = SAMPLES / "cans"
SCRIPT = str(Path(sys.executable).with_name("omfamily.exe" if WINDOWS else "omfamily"))
RESULT_FILES = ["cases.sql", "front.csv", "front.json", "n2.html", "report.html"]
SHORT = ("--method", "exhaustive")  # the quickest sure way to the cans' best front
RUN = ("run", "study.toml", *SHORT, "--out", "out")
ENDS_ONLY = (*RUN, "--method", "none", "--no-search")
ALL_STAGES = (*RUN, "--method", "alad", "--effort", "0.3")
PATIENCE = 180  # seconds; only a hang takes this long
_PRELOADED = ["pytest", "omfamily.cli.commands", "omfamily.workflow.runner", "omfamily.study"]


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


class _Forked:
    """`omfamily ARGUMENTS` in `folder`, in a process group of its own, after `prepare()`."""

    def __init__(self, folder, *arguments, prepare=None):
        self._logs = tempfile.TemporaryDirectory()
        forks = multiprocessing.get_context("forkserver")
        forks.set_forkserver_preload(_PRELOADED)
        self.process = forks.Process(
            target=_as_command, args=(folder, list(map(str, arguments)), self._logs.name, prepare)
        )
        self.process.start()

    def wait(self):
        self.process.join(PATIENCE)
        if self.process.is_alive():
            os.killpg(self.process.pid, signal.SIGKILL)
            pytest.fail("the command hangs")
        with self._logs as logs:
            out, err = (Path(logs, name).read_text("utf-8") for name in ("1", "2"))
        assert "Traceback" not in err, err
        return Outcome(self.process.exitcode, out, err)


class _Started:
    """The same on Windows, in a hidden console of its own, which keeps its Ctrl-C from pytest."""

    def __init__(self, folder, *arguments, prepare=None):
        prepared = {windows_command.PREPARE: pickle.dumps(prepare).hex()} if prepare else {}
        self.process = subprocess.Popen(
            [sys.executable, windows_command.__file__, *map(str, arguments)],
            cwd=folder,
            env=os.environ | prepared,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            encoding="locale",
            creationflags=subprocess.CREATE_NO_WINDOW,
        )

    def wait(self):
        try:
            out, err = self.process.communicate(timeout=PATIENCE)
        except subprocess.TimeoutExpired:
            self.process.kill()
            pytest.fail("the command hangs")
        assert "Traceback" not in err, err
        return Outcome(self.process.returncode, out, err)


Command = _Started if WINDOWS else _Forked


def omfamily(folder, *arguments, status=0, prepare=None):
    outcome = Command(folder, *arguments, prepare=prepare).wait()
    assert outcome.status == status, outcome.err
    return outcome


def _as_command(folder, arguments, logs, prepare):
    from omfamily.cli import main

    os.setsid()
    os.environ[COMMAND_PID] = str(os.getpid())
    os.chdir(folder)
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job would ignore it
    for descriptor in (1, 2):
        os.dup2(os.open(Path(logs, str(descriptor)), os.O_WRONLY | os.O_CREAT), descriptor)
    sys.argv = ["omfamily", *arguments]
    if prepare:
        prepare()
    main()


def write_study(folder, on_call="pass", extra=""):
    """Write the cans. Each call of the model runs `on_call`, which can use `count`."""
    folder.mkdir(parents=True, exist_ok=True)
    hook = textwrap.indent(textwrap.dedent(on_call), "    ")
    imports = "mishaps, " * ("mishaps." in hook) + "os, signal, time"
    (folder / "model.py").write_text(
        (CANS / "model.py").read_text()
        + f"\nimport {imports}\nfrom pathlib import Path\n"
        + "HERE, MAIN = Path(__file__).parent, os.getpid()\n"
        + f"def on_call(count):\n{hook}\n"
    )
    (folder / "study.toml").write_text((CANS / "study.toml").read_text() + extra, "utf-8")
    return folder


def front_in(folder):
    return json.loads((folder / "out" / "front.json").read_text("utf-8"))


def losses(front):
    """Return the least loss with at least 0, 1, 2, ... shares."""
    return [
        min(level["loss"] for level in front["levels"] if level["shared"] >= shares)
        for shares in range(front["max_shared"] + 1)
    ]


def assert_valid(front):
    """Check the front of the cans against their equations, written out again."""
    targets = {"small": (1.5, 1.0, 1.5), "medium": (1.8, 1.1, 1.8), "large": (3.5, 1.2, 1.6)}
    variable_of = {"lid": "radius", "wall": "height", "sheet": "gauge"}
    assert front["levels"]
    for level in front["levels"]:
        designs, squares = level["designs"], []
        for name, wanted in targets.items():
            radius, height, gauge = (designs[name][v] for v in variable_of.values())
            assert height / radius <= 2.5 + 1e-6
            found = radius**2 * height, gauge / radius, height / radius
            squares += [(a / b - 1) ** 2 for a, b in zip(found, wanted, strict=True)]
        assert level["loss"] == pytest.approx((sum(squares) / 9) ** 0.5, abs=1e-9)
        assert level["shared"] == sum(3 - len(parts) for parts in level["platform"].values())
        for component, parts in level["platform"].items():
            for users in parts:
                assert len({designs[user][variable_of[component]] for user in users}) == 1


def contents(folder):
    """Return the bytes of every file under a folder, hidden ones too."""
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() if path.is_file() else None
        for path in sorted(folder.rglob("*"))
    }


def code_in(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text("utf-8"), re.DOTALL)


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)


def has_ended(pid):
    with suppress(psutil.NoSuchProcess):
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    return True


def has_symbolic_links():
    """Windows allows them only to some users, and Wine 8 only pretends to make them."""
    with tempfile.TemporaryDirectory() as folder:
        with suppress(OSError):
            Path(folder, "link").symlink_to("target")
        return bool(os.listdir(folder))


def require(found, what):
    """Skip a test that needs something optional, except in CI, which installs it all."""
    if not found:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{what} is not installed")
    return found


def require_module(name):
    require(importlib.util.find_spec(name), name)


def dask_cluster(workers):
    """Return a real cluster of processes, on loopback only."""
    require_module("distributed")
    from distributed import LocalCluster

    return LocalCluster(
        n_workers=workers,
        threads_per_worker=2,
        host="127.0.0.1",
        dashboard_address=None,
        silence_logs=logging.CRITICAL,
    )
