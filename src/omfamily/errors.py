"""Errors whose message is enough for a user: the command prints them without a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches


class OmfamilyError(Exception):
    """Base of every error that omfamily raises on purpose."""


class StudyError(OmfamilyError, ValueError):
    """The study or an option is wrong. Raised before any optimisation."""


class ModelError(OmfamilyError, RuntimeError):
    """The product model failed, or a worker that ran it was lost."""


class ResultsError(OmfamilyError):
    """Results cannot be read or written."""


def unknown(kind: str, word: str, known: Iterable[str]) -> str:
    """Say that `word` is not one of `known`, with the likeliest correction."""
    choices = {name.casefold(): name for name in known}
    typed = str(word).casefold()
    transposed = [name for name in choices if sorted(name) == sorted(typed)]
    close = get_close_matches(typed, transposed, n=1) or get_close_matches(typed, choices, n=1)
    if close:
        return f"unknown {kind} {word!r}; did you mean {choices[close[0]]!r}?"
    listed = ", ".join(map(repr, list(choices.values())[:12]))
    more = ", …" if len(choices) > 12 else ""
    return f"unknown {kind} {word!r}; " + (
        f"choose from {listed}{more}" if listed else "none exist"
    )


class FamilyWarning(UserWarning):
    """Something that the user should know, but that does not stop the run."""
