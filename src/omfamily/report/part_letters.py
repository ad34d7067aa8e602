"""Letters for shared parts, which follow a part from one front point to the next."""

from collections import Counter
from collections.abc import Sequence
from string import ascii_uppercase

from omfamily.results.front import Point

OWN = -1  # a part that no other product uses

Numbering = dict[str, dict[str, int]]  # component -> product -> its part's number, or OWN


def number_parts(points: Sequence[Point]) -> list[Numbering]:
    """Number each component's shared parts from zero, at every point."""
    numberings: list[Numbering] = []
    above: Numbering = {}
    # From the top down, so that the parts which last longest get the first letters.
    for point in reversed(points):
        above = {
            component: _follow(parts, above.get(component, {}))
            for component, parts in point.platform.items()
        }
        numberings.append(above)
    return numberings[::-1]


def letter(part: int) -> str:
    """Return A to Z, then AA and so on."""
    rest, last = divmod(part, len(ascii_uppercase))
    return (letter(rest - 1) if rest else "") + ascii_uppercase[last]


def _follow(parts: Sequence[Sequence[str]], before: dict[str, int]) -> dict[str, int]:
    """Give each shared part the number that most of its products had, if that is still free."""
    shared = [part for part in parts if len(part) > 1]
    overlaps = Counter(
        (i, before[product])
        for i, part in enumerate(shared)
        for product in part
        if before.get(product, OWN) != OWN
    )
    numbers: dict[int, int] = {}
    for (i, old), _ in overlaps.most_common():
        if i not in numbers and old not in numbers.values():
            numbers[i] = old
    free = (n for n in range(len(shared)) if n not in numbers.values())
    for i in range(len(shared)):
        if i not in numbers:
            numbers[i] = next(free)
    own = {part[0]: OWN for part in parts if len(part) == 1}
    return own | {product: numbers[i] for i, part in enumerate(shared) for product in part}
