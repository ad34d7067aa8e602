"""Which attribute and level a text names: "price: 15", "finish_steel", "Volume (L)"."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from omfamily.errors import StudyError
from omfamily.spec.market import NONE, PRICE
from omfamily.study.sheets.cells import Cell
from omfamily.study.sheets.part_worths.words import PRICE_NAME, Spellings, means_nothing
from omfamily.study.sheets.remarks import Reading, brief
from omfamily.study.sheets.values.numerals import NUMERAL, normalised
from omfamily.study.sheets.values.vocabulary import Term
from omfamily.study.words import CURRENCY, closest_spelling, trim

LONGEST = 200
QUANTITY = re.compile(
    rf"(?P<before>(?:{CURRENCY})?) ?(?P<numeral>{NUMERAL}) ?"
    r"(?P<after>(?:[^\W\d_]|[%°\"'$€£¥₹₩₽₺])(?:[^\d]|(?<=[^\W\d]|[*^])[1-4])*)?"
)
WITH_UNITS = re.compile(r"(.+?) ?(?:\((?:in )?(.+)\)|\[(.+)\])")
MARKED = re.compile(r"(.+?) ?(?:[:=|]+| - |__) ?(.+)")
BRACKETED = re.compile(r"(.+?) ?(?:\[(?:T\.)?([^\[\]]+)\]|\(([^()]+)\))")
GLUED = re.compile(r"(.*[^\W\d_])([0-9]+(?:[.,][0-9]+)?)")  # as R names a factor's columns
GAP = re.compile(r"(?<![_ .-])(?:\.+|[_ -])")  # R writes "price: 15" as "price..15"


class Label(NamedTuple):
    """What one part-worth is for. `units` are those stated apart from the level, if any."""

    attribute: str
    level: Cell | None = None
    units: str = ""


NOTHING = Label(NONE)


def is_quantity(cell: Cell) -> bool:
    return cell.number is not None or bool(QUANTITY.fullmatch(normalised(cell.text[:LONGEST])))


class Labels:
    """Reads labels. `terms` are the model's names, where they are known."""

    def __init__(self, terms: Mapping[str, Term]) -> None:
        self.terms, self._spelt = terms, Spellings()
        self._attributes: dict[str, tuple[str, str]] = {}

    def attribute(self, text: str) -> tuple[str, str]:
        """Return the name as the model spells it, and the units that follow it."""
        if text not in self._attributes:
            name, units = trim(text).removesuffix(":"), ""
            found = WITH_UNITS.fullmatch(name[:LONGEST])
            if found and name not in self.terms:
                name, units = found[1], found[2] or found[3]
            if price := PRICE_NAME.fullmatch(name):
                name, units = PRICE, units or price[1] or ""
            else:
                name = closest_spelling(name, self.terms) or self._spelt(name)
            self._attributes[text] = name, normalised(units)
        return self._attributes[text]

    def is_known(self, text: str) -> bool:
        return (name := self.attribute(text)[0]) == PRICE or name in self.terms

    def of(self, attribute: Cell, level: Cell | None) -> Label:
        """Read an attribute and a level that stand in cells of their own."""
        if means_nothing(attribute.text):
            return NOTHING
        if level is None:
            raise _without_level(attribute)
        name, units = self.attribute(attribute.text)
        return Label(name, level, units)

    def continuing(
        self, attribute: Cell, earlier: Cell | None, level: Cell, reading: Reading
    ) -> Label:
        """Read a level whose attribute is left blank. `earlier` is the level before it."""
        if not means_nothing(level.text):
            return self.of(attribute, level)
        if earlier and is_quantity(earlier):
            if (name := self.attribute(attribute.text)[0]) != PRICE:
                reading.doubt(
                    f"{brief(level.text)} after the levels of {name!r} was read as buying nothing; "
                    "if so, write 'none' as its attribute"
                )
            return NOTHING
        raise StudyError(
            f"{level.place}: {brief(level.text)} may be a level of {brief(attribute.text)} or the "
            "choice of buying nothing; write its attribute, or 'none' as its attribute"
        )

    def is_price_level(self, cell: Cell) -> bool:
        splits = self._splits(cell.text)
        return any(self.attribute(name)[0] == PRICE and re.search(r"\d", at) for name, at in splits)

    def joined(self, cells: Iterable[Cell]) -> dict[str, Label]:
        """Read, by their text, the cells that name both an attribute and a level, or nothing."""
        distinct: dict[str, Cell] = {}
        for cell in cells:
            distinct.setdefault(cell.text, cell)
        splits = {text: self._splits(text) for text in distinct}
        uses = Counter(self.attribute(name)[0] for own in splits.values() for name, _ in own)
        labels = {}
        for text, cell in distinct.items():
            own = splits[text]
            if means_nothing(text):
                labels[text] = NOTHING
            elif self.is_known(text) and not own:  # a slope, perhaps, which gives no range
                raise _without_level(cell)
            elif own := [
                (name, level)
                for name, level in own
                # One column alone, such as "Age group" or "Q1", is no attribute.
                if uses[self.attribute(name)[0]] > 1 or self.is_known(name) or _marked(text)
            ]:
                name, level = _only(own, cell)
                labels[text] = self.of(cell._replace(text=name), Cell(cell.row, cell.column, level))
        _refuse_doubtful_signs(labels)
        return labels

    def _splits(self, text: str) -> list[tuple[str, str]]:
        """Return the likeliest ways to cut a text into an attribute and a level."""
        if len(text := normalised(text)) > LONGEST:
            return []
        if split := _marked(text):
            return [split]
        if (found := BRACKETED.fullmatch(text)) and QUANTITY.fullmatch(found[2] or found[3]):
            return [(found[1], found[2] or found[3])]
        cuts = [(text[: gap.start()], text[gap.end() :]) for gap in GAP.finditer(text)]
        cuts = [(name, level) for name, level in cuts if name and level]
        if glued := GLUED.fullmatch(text):  # then a point in it is a decimal one
            cuts = [cut for cut in cuts if len(cut[0]) < len(glued[1])] + [(glued[1], glued[2])]
        numeric = [cut for cut in cuts if QUANTITY.fullmatch(cut[1])]
        if found and found[2] and not self._known(numeric):
            return [(found[1], found[2])]
        return self._known(numeric) or self._known(cuts) or numeric[:1] or cuts

    def _known(self, cuts: list[tuple[str, str]]) -> list[tuple[str, str]]:
        """Return the cut with the longest attribute that the model has, if there is one."""
        return [cut for cut in cuts if self.is_known(cut[0])][-1:]


def _marked(text: str) -> tuple[str, str] | None:
    found = MARKED.fullmatch(normalised(text))
    return (found[1], found[2]) if found else None


def _refuse_doubtful_signs(labels: Mapping[str, Label]) -> None:
    """The dash of "tilt-5" parts it from its level, unless another is written as "tilt5"."""
    dashed = {
        text: label.level
        for text, label in labels.items()
        if label.level
        and is_quantity(label.level)
        and normalised(text).endswith(f"-{label.level.text}")
    }
    others = {label.attribute for text, label in labels.items() if text not in dashed}
    for text, level in dashed.items():
        if (name := labels[text].attribute) in others:
            raise StudyError(
                f"{level.place}: {brief(text)} may be '{name}: {level.text}' or "
                f"'{name}: -{level.text}'; write it with the colon"
            )


def _without_level(cell: Cell) -> StudyError:
    return StudyError(
        f"{cell.place}: {brief(cell.text)} has no level; "
        "give a utility for each of at least two levels"
    )


def _only(splits: list[tuple[str, str]], cell: Cell) -> tuple[str, str]:
    if len(splits) > 1:
        one, other = (brief(": ".join(split)) for split in splits[:2])
        raise StudyError(
            f"{cell.place}: {brief(cell.text)} may be {one} or {other}; write it with the colon"
        )
    return splits[0]
