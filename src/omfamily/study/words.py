"""Matching what people type to the names that a model uses."""

import re
import unicodedata
from collections.abc import Iterable

INVISIBLE = "\u200b\u200c\u200d\u200e\u200f\u2060\ufeff"
NONE_WORDS = {"", "na", "n/a", "<na>", "none", "null", "nil", "\\n", "notarget", "notapplicable"}


def trim(text: str) -> str:
    return text.strip().strip(INVISIBLE).strip()


def fold(text: str) -> str:
    """Drop letter case, spacing and separators: "Aspect ratio" and "aspect_ratio" are one."""
    return re.sub(rf"[\s_.:\-‐-―−{INVISIBLE}]", "", unicodedata.normalize("NFKC", text).casefold())


def closest_spelling(word: str, names: Iterable[str]) -> str | None:
    """Return the one name that `word` spells, exactly or but for case and spacing."""
    known = list(names)
    if trim(word) in known:
        return trim(word)
    alike = [name for name in known if fold(name) == fold(word)]
    return alike[0] if len(alike) == 1 else None


def means_none(text: str) -> bool:
    return fold(text).strip("()") in NONE_WORDS
