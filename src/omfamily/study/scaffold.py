"""The model and study that `omfamily new` writes."""

import os
from importlib.resources import files
from pathlib import Path

from omfamily.errors import StudyError

TEMPLATES = ("study.toml", "model.py")


def write_starter(directory: str | os.PathLike[str]) -> list[Path]:
    """Write the files, the study first, or none of them. Nothing is ever replaced."""
    paths = [Path(directory) / name for name in TEMPLATES]
    for path in filter(os.path.lexists, paths):
        raise StudyError(f"{path} already exists; choose another folder")
    written: list[Path] = []
    try:
        Path(directory).mkdir(parents=True, exist_ok=True)
        for path in paths:
            with path.open("xb") as file:
                written.append(path)
                file.write((files("omfamily.study") / "starter" / path.name).read_bytes())
    except OSError as error:
        for path in written:
            path.unlink()
        raise StudyError(f"cannot write to {directory}: {error.strerror}") from None
    return paths
