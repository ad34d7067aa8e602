"""A family's distinct parts, with letters that follow a part from one option to the next."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from string import ascii_uppercase

import numpy as np

from omfamily.results.front import Point
from omfamily.spec.description import ComponentInfo
from omfamily.spec.slots import Slots

OWN = -1  # a part that is used in one place only

Place = tuple[str, str]  # a product, and its component
Kinds = Mapping[str, Sequence[ComponentInfo]]  # a module's components, or a component by itself
Numbering = dict[Place, int]  # the number of a shared part among those of its kind


@dataclass(frozen=True)
class Part:
    """`label` tells it from the others of its kind: a letter, a catalogue's name, or nothing."""

    kind: str
    number: int
    label: str
    places: Sequence[Place]

    @property
    def name(self) -> str:
        """Such as "spring A", "wire M2.5", or "spring for travel" if only travel uses it."""
        return f"{self.kind} {self.label or f'for {self.users[0]}'}"

    @property
    def users(self) -> list[str]:
        """The products; in a module, each with the component that it uses the part as."""
        return [p if c == self.kind else f"{p} ({c})" for p, c in self.places]


def places_by_part(point: Point, kind: str) -> list[list[Place]]:
    """Return where each distinct part of one kind is used."""
    if kind in point.modules:
        return [[(product, place) for product, place in part] for part in point.modules[kind]]
    return [[(product, kind) for product in part] for part in point.platform[kind]]


def platform_labels(slots: Slots, parts: Iterable[Iterable[Sequence[Place]]]) -> np.ndarray:
    """Turn each kind's parts into kinds × slots: the first slot that has the same part, or -1."""
    labels = np.full(slots.has.shape, -1)
    slot = {slots.place(k, s): s for k, s in np.argwhere(slots.has).tolist()}
    for k, own in enumerate(parts):
        for places in own:
            used = [slot[place] for place in places]
            labels[k, used] = min(used)
    return labels


def list_parts(point: Point, kinds: Kinds, numbering: Numbering) -> list[Part]:
    """Return every distinct part: kind by kind, the shared ones first."""
    parts = []
    for kind in kinds:
        groups = places_by_part(point, kind)
        groups.sort(key=lambda places: numbering.get(places[0], len(numbering)))
        named = [point.part_names.get(places[0][1], {}).get(places[0][0]) for places in groups]
        times = Counter(named)
        for places, name in zip(groups, named, strict=True):
            number = numbering.get(places[0], OWN)
            label = "" if number == OWN else letter(number)
            if name is not None:  # a rule can keep two parts of one name apart
                label = name if times[name] == 1 else f"{name} ({label or places[0][0]})"
            parts.append(Part(kind, number, label, places))
    return parts


def number_parts(point: Point, kinds: Kinds, neighbour: Numbering) -> Numbering:
    """Give each shared part the number that most of its users have in a neighbouring option."""
    numbering: Numbering = {}
    for kind in kinds:
        shared = [part for part in places_by_part(point, kind) if len(part) > 1]
        overlaps = Counter(
            (i, neighbour[place])
            for i, part in enumerate(shared)
            for place in part
            if place in neighbour
        )
        numbers: dict[int, int] = {}
        taken = set()
        for (i, old), _ in overlaps.most_common():
            if i not in numbers and old not in taken:
                numbers[i] = old
                taken.add(old)
        free = (n for n in range(len(shared)) if n not in taken)
        for i, part in enumerate(shared):
            numbering |= dict.fromkeys(part, numbers[i] if i in numbers else next(free))
    return numbering


def letter(number: int) -> str:
    """Return A to Z, then AA and so on."""
    rest, last = divmod(number, len(ascii_uppercase))
    return (letter(rest - 1) if rest else "") + ascii_uppercase[last]
