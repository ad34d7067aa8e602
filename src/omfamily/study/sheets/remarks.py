"""An account of how a sheet was read, so that nothing in it is dropped in silence."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from omfamily.errors import FamilyWarning, StudyError

MOST_NAMED = 12  # in one warning


@dataclass(frozen=True)
class Skipped:
    place: str
    text: str
    reason: str
    matters: bool  # whether it may change the result, and so is worth a warning


@dataclass
class Reading:
    """columns: the place, heading and meaning of each column that was used.

    doubts: choices between readings, of which the user is warned.
    """

    path: Path
    worksheet: str | None = None
    layout: str = ""
    columns: list[tuple[str, str, str]] = field(default_factory=list)
    skipped: list[Skipped] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    def skip(self, place: str, text: str, reason: str, matters: bool = True) -> None:
        self.skipped.append(Skipped(place, text, reason, matters))

    def doubt(self, message: str) -> None:
        if message not in self.doubts:
            self.doubts.append(message)

    @contextmanager
    def told(self) -> Iterator[None]:
        """Warn once for each reason to skip, also when an error follows that it may explain."""
        try:
            yield
        finally:
            reasons: dict[str, list[str]] = {}
            for item in self.skipped:
                if item.matters:
                    text = f" ({brief(item.text)})" if item.text else ""
                    reasons.setdefault(item.reason, []).append(item.place + text)
            skips = [f"skipped {listed(items)}: {reason}" for reason, items in reasons.items()]
            for message in [*skips, *self.doubts]:
                warnings.warn(f"{self.path}: {message}", FamilyWarning, stacklevel=2)


def brief(text: str) -> str:
    return repr(text if len(text) <= 120 else f"{text[:119]}…")


def listed(items: list[str]) -> str:
    more = len(items) - MOST_NAMED
    return ", ".join(items[:MOST_NAMED]) + (f" and {more:,} more" if more > 0 else "")


@contextmanager
def at(place: str) -> Iterator[None]:
    """Put a place in front of errors."""
    try:
        yield
    except StudyError as error:
        raise StudyError(f"{place}: {error}") from None
