"""Values of options, as users type them."""

import math
import os
import re
import shlex
from collections.abc import Sequence
from typing import TYPE_CHECKING

from omfamily.errors import StudyError

if TYPE_CHECKING:
    from omfamily.report.what_if.changes import Change
    from omfamily.report.what_if.costs import Subject

HIGHEST_LEVEL = 100_000
_LEVELS = re.compile(r"\s*([0-9]+)\s*(?:-\s*([0-9]+)\s*)?")
_CHANGE = re.compile(r"([+-][0-9]*\.?[0-9]+)\s*%|([0-9]*\.?[0-9]+(?:[eE][0-9]+)?)")
LARGEST_FIGURE = 1e15


def parse_levels(text: str | None) -> list[int] | None:
    """Read '8,10-12' as [8, 10, 11, 12]."""
    if text is None:
        return None
    ranges = []
    for item in text.split(","):
        if not (match := _LEVELS.fullmatch(item)):
            raise StudyError(f"--levels: {item!r} is not a level or a range, as in 8,10-12")
        first, last = float(match[1]), float(match[2] or match[1])
        if last < first:
            raise StudyError(f"--levels: the range {item!r} runs backwards")
        if last > HIGHEST_LEVEL:
            raise StudyError(f"--levels: {item!r} goes past the limit of {HIGHEST_LEVEL:,}")
        ranges.append((int(first), int(last)))
    levels: list[int] = []
    for low, high in sorted(ranges):
        levels += range(max(low, levels[-1] + 1) if levels else low, high + 1)
    return levels


def parse_fraction(text: str | None, option: str) -> float | None:
    """Read '2%' or '0.02'."""
    if text is None:
        return None
    number, sign, rest = text.strip().partition("%")
    try:
        value = float(number)
    except ValueError:
        value = math.nan
    if rest or not 0 <= value < math.inf:
        raise StudyError(f"{option}: {text!r} is not a fraction such as 2% or 0.02")
    if not sign and value > 1:
        raise StudyError(f"{option}: {text!r} would be {value:.0%}; did you mean {value:g}%?")
    return value / 100 if sign else value


def parse_changes(texts: Sequence[str] | None, subject: "Subject") -> list["Change"]:
    """Read '+20%' for all, and 'NAME=-10%' or 'NAME=5000' for one."""
    from omfamily.report.what_if.changes import Change
    from omfamily.report.what_if.costs import Assumption

    changes = []
    for text in texts or ():
        name, is_named, figure = text.rpartition("=")
        match = _CHANGE.fullmatch(figure.strip())
        if not match or not (is_named or match[1]):
            raise StudyError(
                f"--{subject}: {text!r} is not a change such as +20%, NAME=-10% or NAME=5000"
            )
        amount = 1 + float(match[1]) / 100 if match[1] else float(match[2])
        if not 0 <= amount <= LARGEST_FIGURE:
            raise StudyError(
                f"--{subject}: {text!r} is {'below nothing' if amount < 0 else 'too large'}"
            )
        assumption = Assumption(subject, name if is_named else None)
        changes.append(Change(assumption, amount, is_relative=bool(match[1])))
    return changes


def shell_word(text: str, windows: bool = os.name == "nt") -> str:
    """Quote a path for the user's shell. Windows' cmd knows only double quotes."""
    if not windows:
        return shlex.quote(text)
    return text if re.fullmatch(r"[\w.:\\/-]+", text) else f'"{text}"'
