"""A working directory for each process that runs a model, so that none meets another's files."""

import atexit
import os
import shutil
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, chdir, contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any
from uuid import uuid4

from omfamily._base.files import writing
from omfamily._base.mirror import OWN_PREFIX, mirror, written_in
from omfamily._base.tracebacks import is_installed

SCRATCH = f"{OWN_PREFIX}-work"
KEPT = "model-files"
MAIN, WORKER = "main", "worker"


@dataclass(frozen=True)
class Workspace:
    """Where one run's working directories are made, and the folders whose files they offer.

    A model with no `sources` uses no files, and runs wherever its process is.
    """

    root: Path
    sources: tuple[Path, ...]
    since: float
    owner: int

    def step_out(self) -> None:
        """A worker that was started during the run is in the main process's directory."""
        if os.getpid() != self.owner and Path.cwd().is_relative_to(self.root):
            os.chdir(self.sources[0])

    def new_directory(self, role: str) -> Path:
        """Make one. A worker on a machine that cannot see `root` uses its own temporary folder."""
        shared = os.access(self.root, os.W_OK)
        sources = [source for source in self.sources if source.is_dir()] or [Path.cwd()]
        with writing(self.root):
            home = tempfile.mkdtemp(prefix=f"{role}-", dir=self.root if shared else None)
            if not shared:
                atexit.register(shutil.rmtree, home, ignore_errors=True)
            results = self.root.parent if self.root.name == SCRATCH else None
            return mirror(sources, Path(home), self.since, skipped=results)


current_workspace: ContextVar[Workspace | None] = ContextVar("workspace", default=None)


@contextmanager
def workspace_for(model: Any, results: Path | None = None) -> Iterator[Workspace]:
    """Offer working directories for a model's class or function, unless a caller does already.

    What the model writes in them is kept in the `results` folder, or dropped if there is none.
    """
    if offered := current_workspace.get():
        yield offered
        return
    with ExitStack() as undo:
        if results is None:
            root = Path(tempfile.mkdtemp(prefix=f"{OWN_PREFIX}-"))
            undo.callback(shutil.rmtree, root, ignore_errors=True)
        else:
            root = results.resolve() / SCRATCH
            with writing(root):
                root.mkdir(mode=0o700, exist_ok=True)
            undo.callback(keep_written_files, results)
        workspace = Workspace(root, _sources_of(model), time.time(), os.getpid())
        undo.callback(current_workspace.reset, current_workspace.set(workspace))
        yield workspace


@contextmanager
def working_apart(model: Any, results: Path | None = None) -> Iterator[None]:
    """Move this process to a working directory of its own. Only the main thread may decide that."""
    with workspace_for(model, results) as workspace, ExitStack() as undo:
        if workspace.sources and threading.current_thread() is threading.main_thread():
            if "" in sys.path:  # a module imported late must not come from a copy
                sys.path.insert(sys.path.index(""), os.getcwd())
                undo.callback(sys.path.remove, os.getcwd())
            undo.enter_context(chdir(workspace.new_directory(MAIN)))
        yield


def scratch_folder() -> str:
    """Name a folder, not yet made, for this process's files that nobody wants afterwards."""
    workspace = current_workspace.get()
    if workspace and os.access(workspace.root, os.W_OK):  # it goes even if this process is killed
        return str(workspace.root / f"scratch-{os.getpid()}")
    return _temporary_folder()


@cache
def _temporary_folder() -> str:
    folder = os.path.join(tempfile.gettempdir(), f"omfamily-{uuid4().hex}")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


def keep_written_files(results: Path) -> None:
    """Move what models wrote to `model-files`, and remove their working directories."""
    root = results / SCRATCH
    homes = dict.fromkeys(root.glob(f"{MAIN}-*"), MAIN)
    homes |= {home: f"{WORKER}-{k}" for k, home in enumerate(root.glob(f"{WORKER}-*"), start=1)}
    with suppress(OSError):
        for home, name in homes.items():
            for file, seen in list(written_in(home)):
                with suppress(OSError):
                    (kept := results / KEPT / name / seen).parent.mkdir(parents=True, exist_ok=True)
                    file.replace(kept)
    shutil.rmtree(root, ignore_errors=True)


def _sources_of(model: Any) -> tuple[Path, ...]:
    while isinstance(model, partial):
        model = model.func
    module = getattr(model, "__module__", None) or ""
    if module.partition(".")[0] == "omfamily":
        return ()
    file = getattr(sys.modules.get(module), "__file__", None)
    beside = [Path(file).resolve().parent] if file and not is_installed(file) else []
    return tuple(dict.fromkeys([Path.cwd(), *beside]))
