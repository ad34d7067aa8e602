"""What a run tells the process that supervises it, if one does."""

from collections.abc import Callable
from dataclasses import dataclass, field
from math import inf
from pathlib import Path
from typing import Any


@dataclass
class Whereabouts:
    """What is needed to end a run that cannot end itself, and to save its work."""

    kill_at: float = inf
    folder: Path | None = None
    new_folders: list[Path] = field(default_factory=list)
    recording: bool = False  # the folder's database is this run's
    writing: bool = False  # the model will not be called again
    status: int | None = None


listeners: list[Callable[[dict[str, Any]], None]] = []


def announce(**facts: Any) -> None:
    """Set fields of the supervisor's Whereabouts."""
    for listener in listeners:
        listener(facts)
