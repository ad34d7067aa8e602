"""Running the Python that a study names."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from importlib import import_module, invalidate_caches
from pathlib import Path
from types import ModuleType
from typing import Any
from zlib import crc32

import cloudpickle

from omfamily._base.tracebacks import users_line
from omfamily.errors import StudyError, unknown
from omfamily.study.files import PlacedError, errors_in, read_bytes, resolve

BUILT_IN = {"scale": "omfamily.cases.scale:MODEL", "motor": "omfamily.cases.motor:MODEL"}

# The modules that earlier studies imported from their own folders.
_siblings: dict[str, ModuleType] = {}


def import_object(reference: str, folder: Path, key: str = "model") -> Any:
    """Return what "file.py:name", "package.module:name" or a built-in model's name stands for.

    key: the study's, which errors name.
    """
    source, _, name = BUILT_IN.get(reference, reference).rpartition(":")
    source, name = source.strip(), name.strip()
    if not source or not name.isidentifier():
        if reference.endswith(".py"):
            raise StudyError(f"{key}: say which object in the file it is, as '{reference}:name'")
        raise StudyError(
            f"{unknown(key, reference, BUILT_IN if key == 'model' else ())} "
            "(your own is written 'my_model.py:name' or 'package.module:name')"
        )
    if reference in BUILT_IN:
        module = import_module(source)
    elif source.endswith(".py"):
        module = _run_file(resolve(source, folder))
    else:
        with _imports_from(folder), users_code(f"{key} {reference!r}"):
            module = import_module(source)
    if not hasattr(module, name):
        public = [key for key in vars(module) if not key.startswith("_")]
        raise StudyError(f"{key}: {source} has an {unknown('name', name, public)}")
    return getattr(module, name)


@contextmanager
def users_code(place: str) -> Iterator[None]:
    """Report a failure by its file and line, and keep prints out of the command's results."""
    try:
        with redirect_stdout(sys.stderr):
            yield
    except SyntaxError as error:
        raise PlacedError(f"{error.filename}: line {error.lineno}: {error.msg}") from error
    except (Exception, SystemExit) as error:
        problem = f"{type(error).__name__}: {error}"
        if not (line := users_line(error)):
            raise StudyError(f"{place}: {problem}") from error
        raise PlacedError(f"{line.filename}: line {line.lineno}: {problem}") from error


def _run_file(path: Path) -> ModuleType:
    with errors_in(path):
        source = read_bytes(path)
    path = path.resolve()
    # Two studies may both call their file model.py, and a user's scipy.py must shadow nothing.
    module = ModuleType(f"_omfamily_model_{crc32(bytes(path)):08x}")
    module.__file__ = str(path)
    with _imports_from(path.parent), users_code(str(path)):
        sys.modules[module.__name__] = module
        exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    cloudpickle.register_pickle_by_value(module)
    return module


@contextmanager
def _imports_from(folder: Path) -> Iterator[None]:
    """Let code import its neighbours afresh, leave no __pycache__, and send them to workers."""
    folder = folder.resolve()
    while _siblings:
        name, module = _siblings.popitem()
        if sys.modules.get(name) is module:
            cloudpickle.unregister_pickle_by_value(module)
            del sys.modules[name]
    # The folder stays on the path, for imports inside a Group's setup.
    sys.path[:] = [str(folder), *(entry for entry in sys.path if entry != str(folder))]
    invalidate_caches()
    before, wrote_none = set(sys.modules), sys.dont_write_bytecode
    sys.dont_write_bytecode = True
    try:
        yield
    finally:
        sys.dont_write_bytecode = wrote_none
        for name in set(sys.modules) - before:
            file = Path(getattr(sys.modules[name], "__file__", None) or "")
            top = folder / name.partition(".")[0]
            if file.suffix == ".py" and (file.with_suffix("") == top or top in file.parents):
                _siblings[name] = sys.modules[name]
                cloudpickle.register_pickle_by_value(sys.modules[name])
