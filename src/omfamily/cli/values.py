"""Values of options, as users type them."""

import math
import re

from omfamily.errors import StudyError

HIGHEST_LEVEL = 100_000
_LEVELS = re.compile(r"\s*([0-9]+)\s*(?:-\s*([0-9]+)\s*)?")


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
