"""A private likeness of a folder, in which a program may write, and what it wrote there."""

import json
import os
import shutil
import stat
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

# Files are copied, since a link would be written through. Past these limits they are linked.
COPIED_BYTES = 100_000_000
COPIED_ENTRIES = 2_000
LEVELS_UP = 2  # so that "../data" is found
OWN_PREFIX = ".omfamily"
_NOT_COPIED = {"pyvenv.cfg", "conda-meta", "cases.sql"}  # they mark environments and results
_MANIFEST = "manifest.json"


def mirror(sources: Sequence[Path], home: Path, since: float, skipped: Path | None) -> Path:
    """Fill the empty folder `home`, and return the folder in it that stands for the sources.

    Of two files with one name, the earlier source's is used. A file that has changed after `since`
    is taken for one that the program writes, and is copied whatever its size.
    """
    first, top = sources[0], home / "files"
    above = list(first.parents)[:LEVELS_UP]
    inside = top / first.relative_to(above[-1]) if above else top
    inside.mkdir(parents=True)
    for parent, likeness in zip(above, inside.parents, strict=False):
        for entry in _entries(parent, skipped)[:COPIED_ENTRIES]:
            _link(entry, likeness / entry.name)
    for source in sources:
        _fill(source, inside, since, skipped)
    manifest = {"inside": str(inside.relative_to(top)), "files": dict(_stamps(top))}
    (home / _MANIFEST).write_text(json.dumps(manifest), encoding="utf-8")
    return inside


def written_in(home: Path) -> Iterator[tuple[Path, Path]]:
    """Yield each file that is new or changed since `mirror`, and its path as the program saw it."""
    try:
        manifest = json.loads((home / _MANIFEST).read_text(encoding="utf-8"))
    except (OSError, ValueError):  # its process ended before the program ran
        return
    for name, stamp in _stamps(home / "files"):
        # A hard link, like a symbolic one, is the user's file, which anyone may have changed.
        is_link = name in manifest["files"] and (home / "files" / name).stat().st_nlink > 1
        if manifest["files"].get(name) != stamp and not is_link:
            path, inside = Path(name), manifest["inside"]
            seen = path.relative_to(inside) if path.is_relative_to(inside) else path
            yield home / "files" / path, seen


def _fill(source: Path, inside: Path, since: float, skipped: Path | None) -> None:
    """Go breadth first, and small files first: those are what a model rewrites."""
    room, places = COPIED_BYTES, COPIED_ENTRIES
    waiting = deque([(_entries(source, skipped), inside)])
    while waiting:
        entries, folder = waiting.popleft()
        for entry in sorted(entries, key=_size):
            likeness = folder / entry.name
            if os.path.lexists(likeness):
                continue
            with suppress(OSError):
                if entry.name.startswith((".", "__pycache__")):
                    pass
                elif entry.is_file():
                    if (places > 0 and _size(entry) <= room) or entry.stat().st_mtime > since:
                        room, places = room - _size(entry), places - (folder == inside)
                        _copy(entry, likeness)
                elif entry.is_dir() and not entry.is_symlink():
                    own = _entries(Path(entry), skipped)
                    if len(own) < places and _NOT_COPIED.isdisjoint(e.name for e in own):
                        places -= len(own)
                        likeness.mkdir()
                        waiting.append((own, likeness))
            _link(entry, likeness)


def _entries(folder: Path, skipped: Path | None) -> list[os.DirEntry[str]]:
    try:
        with os.scandir(folder) as entries:
            left_out = str(skipped)
            return [e for e in entries if not e.name.startswith(OWN_PREFIX) and e.path != left_out]
    except OSError:
        return []


def _size(entry: os.DirEntry[str]) -> int:
    try:
        return entry.stat().st_size if entry.is_file() else COPIED_BYTES + 1
    except OSError:
        return 0


def _link(entry: os.DirEntry[str], likeness: Path) -> None:
    if os.path.lexists(likeness):
        return
    # Windows allows symbolic links only to some users, and some file systems have no links.
    with suppress(OSError):
        likeness.symlink_to(entry.path, target_is_directory=entry.is_dir())
    with suppress(OSError):
        if os.path.lexists(likeness):
            return
        if os.name == "nt" and not os.access(entry, os.W_OK):
            _copy(entry, likeness)  # a link would share the mark that forbids its removal
        else:
            likeness.hardlink_to(entry.path)


def _copy(entry: os.DirEntry[str], likeness: Path) -> None:
    shutil.copy2(entry, likeness)
    if os.name == "nt":  # Windows does not remove a read-only file
        likeness.chmod(stat.S_IWRITE)


def _stamps(top: Path) -> Iterator[tuple[str, list[int]]]:
    for folder, _, names in os.walk(top):
        for name in names:
            path = os.path.join(folder, name)
            if not os.path.islink(path):
                status = os.stat(path)
                yield os.path.relpath(path, top), [status.st_size, status.st_mtime_ns]
