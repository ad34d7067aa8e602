"""Titles, footnotes and comments: text beside a table, which may say what its numbers mean."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

from omfamily.study.sheets.columns import Column
from omfamily.study.sheets.headings import WORD
from omfamily.study.sheets.numerals import normalised
from omfamily.study.sheets.remarks import Reading, brief
from omfamily.study.sheets.units import alike, fitting_units
from omfamily.study.sheets.vocabulary import Term
from omfamily.study.words import fold

TELLING = re.compile(
    r"\b(?:metric|imperial|(?-i:SI)|units?|thousands?|millions?|percent|min(?:im\w+)?|max(?:im\w+)?"
    r"|at (?:least|most)|(?:lower|upper) (?:limit|bound)s?|tolerances?|obsolete|superseded"
    r"|do not use|ignore)\b|[≥≤±]|[x×] ?1,?000",
    re.IGNORECASE,
)
# Words that say of a whole table what its units are.
GENERAL = re.compile(
    r"(?:\W|all|are|is|given|stated|shown|measured|expressed|in|and|the|notes?|nb|targets?|units?"
    r"|values?|figures|numbers|dimensions?|sizes?|lengths?|areas?|volumes?|forces?|loads?|weights?"
    r"|mass(?:es)?|pressures?|times?|temperatures?|metric|imperial|si)*",
    re.IGNORECASE,
)
EVERYDAY = re.compile(
    r"\w|a[mnst]|in|us|me|re|pm|no|st|pt|mt|min|days?|weeks?|months?|years?|points?"
)
LONGEST = 1000


def may_matter(text: str, columns: Iterable[Column]) -> bool:
    """Say whether a note speaks of sides, of scale, or of units other than a column's."""
    return bool(TELLING.search(text[:LONGEST])) or any(
        not alike(units, str(column.marks.units or column.term.units))
        for column in columns
        for units, _, _ in _mentions(text, column.term)
    )


def apply_units(place: str, text: str, columns: list[Column], reading: Reading) -> bool:
    """Give units to the columns without any, if a note plainly states them: "Area in cm²"."""
    applied = False
    terms = {column.term for column in columns}
    for column in columns:
        stated = {
            units: typed
            for units, typed, clause in _mentions(text, column.term)
            if _states(clause, column.term, terms)
        }
        if len(stated) == 1 and not column.marks.units and not column.facets.get("units"):
            ((units, typed),) = stated.items()
            column.marks, applied = replace(column.marks, units=units), True
            if not alike(units, str(column.term.units)):
                reading.doubt(
                    f"{column.term.name} was read in {typed}, as {place} says: {brief(text)}"
                )
    return applied


def _states(lead: str, term: Term, terms: set[Term]) -> bool:
    """Say whether the words before some units make them those of this term."""
    if re.search(r"\d\W*$|\b(?:not|was|were|previously|formerly|old)\b", lead, re.IGNORECASE):
        return False
    named = {own for own in terms if fold(own.name) in _runs(lead)}
    if named:
        return term in named
    return bool(GENERAL.fullmatch(lead[-60:])) or bool(re.search(r"[(\[](?:all |in )*$", lead))


def _runs(text: str) -> set[str]:
    words = [word.casefold() for word in WORD.findall(text)]
    runs = {"".join(words[i : i + n]) for i in range(len(words)) for n in range(1, 5)}
    return runs | {run.removesuffix("s") for run in runs}


def _mentions(text: str, term: Term) -> Iterator[tuple[str, str, str]]:
    """Return each mention of units that suit a term: OpenMDAO's spelling, the note's own, and the
    words that lead up to it.
    """
    if term.units is None:
        return
    for clause in re.split(
        r"[;,|]|\.(?= [A-Z])| - ", normalised(text[:LONGEST].replace("\n", ";"))
    ):
        words = list(re.finditer(r"[^\s()\[\]:=]+", clause))
        taken = 0
        for k, word in enumerate(words):
            lead = clause[: word.start()]
            for last in reversed(words[k : k + 2]) if word.start() >= taken else ():
                typed = clause[word.start() : last.end()].rstrip(".!")
                announced = re.search(r"(?:\bin |[(\[:=] ?)$", lead, re.IGNORECASE)
                if (announced or not EVERYDAY.fullmatch(typed.lower())) and (
                    units := fitting_units(typed, term.units)
                ):
                    following = words[k + 1][0] if last is word and k + 1 < len(words) else ""
                    if not (typed.lower() == "in" and following):
                        taken = last.end()
                        yield units, typed.replace("^2", "²").replace("^3", "³"), lead
                        break
