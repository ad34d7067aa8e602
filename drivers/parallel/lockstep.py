"""Advance many generators together, so that what they ask for can be answered in one go."""

from collections.abc import Callable, Generator, Sequence
from typing import Any


class Halt(Exception):
    """A limit was reached; the work in hand is dropped."""


def run_together(
    generators: Sequence[Generator[Any, Any, Any]], answer: Callable[[list[Any]], list[Any]]
) -> list[Any]:
    """Run the generators to their ends and return their results, in order."""
    results: list[Any] = [None] * len(generators)
    replies: dict[int, Any] = dict.fromkeys(range(len(generators)))
    while replies:
        requests = {}
        for number, reply in replies.items():
            try:
                requests[number] = generators[number].send(reply)
            except StopIteration as finished:
                results[number] = finished.value
        answers = answer(list(requests.values())) if requests else []
        replies = dict(zip(requests, answers, strict=True))
    return results
