"""A market's part-worths, and its segments' weights, from a sheet."""

from typing import Any

from omfamily.errors import StudyError
from omfamily.spec.market import PRICE
from omfamily.study.files import errors_in
from omfamily.study.schema import StudyFile
from omfamily.study.sheets.cells import Cell
from omfamily.study.sheets.formats.delimited import USUAL_DECIMAL
from omfamily.study.sheets.formats.sources import Source
from omfamily.study.sheets.part_worths.labels import Label, Labels
from omfamily.study.sheets.part_worths.levels import Stated, read_levels
from omfamily.study.sheets.part_worths.long_form import read_long
from omfamily.study.sheets.part_worths.numbers import Numbers
from omfamily.study.sheets.part_worths.segments import SegmentCells, Segments
from omfamily.study.sheets.part_worths.table import find_table
from omfamily.study.sheets.part_worths.wide_form import read_wide
from omfamily.study.sheets.part_worths.words import means_everyone
from omfamily.study.sheets.remarks import Reading, brief
from omfamily.study.sheets.values.numerals import Numerals
from omfamily.study.sheets.values.vocabulary import Specimens

MAX_BYTES = 20_000_000
MAX_UNPACKED_BYTES = 100_000_000

Places = dict[
    tuple[str, Any], Cell
]  # a segment's utilities by attribute and level; "none" has None


def read_utilities(
    reading: Reading, study: StudyFile, specimens: Specimens | None = None
) -> tuple[dict[str, dict[str, Any]], dict[str, float]]:
    """Return a Market's `utilities`, and its `segments` if the sheet has weights.

    With the model's `specimens`, attributes get the model's spelling, and levels its units.
    """
    terms = {term.name: term for term in specimens.product_words().terms} if specimens else {}
    labels = Labels({name: term for name, term in terms.items() if term.role != "quantity"})
    with errors_in(reading.path), reading.told():
        source = Source(reading.path, study, MAX_BYTES, MAX_UNPACKED_BYTES)
        table = find_table(source, reading, labels)
        reading.worksheet = table.grid.title
        segments = (read_wide if table.is_wide else read_long)(table, labels, reading)
        segments = _without_totals(segments, reading)
        if not segments:
            raise StudyError(f"there are no utilities below row {table.header[-1].number}")

        written = _written_levels(segments)
        numerals = Numerals(study.decimal, USUAL_DECIMAL.get(table.grid.delimiter or ""))
        cells = [cell for own in written.values() for cell, _ in own.values()]
        for own in segments.values():
            cells += [*own.weights, *(cell for _, cell in own.utilities)]
        numbers = Numbers(numerals, cells)
        levels: dict[Any, Any] = {}
        for name, stated in written.items():
            term = None if name == PRICE else labels.terms.get(name)
            read = read_levels(name, stated.values(), term, numerals, reading)
            levels.update(zip(stated, read, strict=True))
        places = {name: _places(own, levels) for name, own in segments.items()}
        utilities = {name: _survey(own, numbers) for name, own in places.items()}
        _expect_complete(places)
        return utilities, _weights(segments, numbers)


def _without_totals(segments: Segments, reading: Reading) -> Segments:
    kept = {name: own for name, own in segments.items() if not means_everyone(name)}
    for name in (name for name in segments if kept and name not in kept):
        reading.skip(segments[name].place, name, "a total or a mean of the other segments")
    return kept or segments


def _spelling(label: Label) -> tuple[Any, ...]:
    """Return what tells one way of writing a level from another, wherever it stands."""
    assert label.level is not None
    return label.attribute, label.units, label.level[2:]


def _written_levels(segments: Segments) -> dict[str, dict[Any, Stated]]:
    """Return, by attribute, the first cell of each spelling: each needs to be read only once."""
    written: dict[str, dict[Any, Stated]] = {}
    for segment in segments.values():
        for label, _ in segment.utilities:
            if label.level:
                own = written.setdefault(label.attribute, {})
                own.setdefault(_spelling(label), (label.level, label.units))
    return written


def _places(segment: SegmentCells, levels: dict[Any, Any]) -> Places:
    places: Places = {}
    for label, cell in segment.utilities:
        key = label.attribute, levels[_spelling(label)] if label.level else None
        if key in places:
            raise StudyError(
                f"{cell.place}: {_named(*key)} already has a utility, in {places[key].place}; "
                "delete one, or tell them apart in a column 'segment'"
            )
        places[key] = cell
    return places


def _survey(places: Places, numbers: Numbers) -> dict[str, Any]:
    survey: dict[str, Any] = {}
    for (attribute, level), cell in places.items():
        if level is None:
            survey[attribute] = numbers.utility(cell)
        else:
            survey.setdefault(attribute, {})[level] = numbers.utility(cell)
    return survey


def _expect_complete(places: dict[str, Places]) -> None:
    """Every segment needs every level. The market's own check could not name the cell."""
    (first, usual), *others = places.items()
    for name, own in others:
        for has, lacks in ((first, name), (name, first)) if own.keys() != usual.keys() else ():
            for key, cell in places[has].items():
                if key not in places[lacks]:
                    raise StudyError(
                        f"{_named(*key)} is missing from segment {brief(lacks)}, but "
                        f"{brief(has)} has it, in {cell.place}; add it, or mend its spelling"
                    )


def _named(attribute: str, level: float | str | None) -> str:
    shown = f"{level:.12g}" if isinstance(level, float) else repr(level)
    return repr(attribute) if level is None else f"the level {shown} of {attribute!r}"


def _weights(segments: Segments, numbers: Numbers) -> dict[str, float]:
    if not any(own.weights for own in segments.values()):
        return {}
    weights = {}
    for name, own in segments.items():
        if not own.weights:
            raise StudyError(f"{own.place}: {brief(name)} has no weight, as others do; give it one")
        first = own.weights[0]
        weights[name] = numbers.weight(first)
        for cell in own.weights:
            if cell.text != first.text and numbers.weight(cell) != weights[name]:
                raise StudyError(
                    f"{cell.place}: the weight of {brief(name)} is {brief(cell.text)} here and "
                    f"{brief(first.text)} in {first.place}; give a segment one weight"
                )
    return weights
