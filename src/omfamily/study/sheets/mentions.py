"""Units that running text mentions, and whether it states them for a column."""

import re
from collections.abc import Iterator

from omfamily.study.sheets.headings import WORD
from omfamily.study.sheets.numerals import normalised
from omfamily.study.sheets.units import are_units, fitting_units
from omfamily.study.sheets.vocabulary import Term
from omfamily.study.words import fold

# Words with which a note speaks of a whole table.
GENERAL = re.compile(
    r"all|are|is|given|stated|shown|measured|expressed|in|and|the|notes?|nb|targets?|units?"
    r"|values?|figures|numbers|dimensions?|sizes?|lengths?|areas?|volumes?|forces?|loads?|weights?"
    r"|mass(?:es)?|pressures?|times?|temperatures?|metric|imperial|si|square|sq|cubic"
)
# Units that are also common words count only where units are announced.
EVERYDAY = re.compile(
    r"\w|a[mnst]|in|us|me|re|pm|no|st|pt|mt|min|day|week|month|year|point|second|stone|mile|bar"
)
PAST = re.compile(r"\d\W*$|\b(?:not|was|were|previously|formerly|old)\b", re.IGNORECASE)
LONGEST = 1000


def mentions(text: str, term: Term) -> Iterator[tuple[str, str, str]]:
    """Return the units that suit a term, as OpenMDAO and as the text spell them, with the words
    that lead up to them.
    """
    if term.units is None:
        return
    text = normalised(text[:LONGEST].replace("\n", ";"))
    for clause in re.split(r"[;|]|\.(?= [A-Z])| - ", text):
        words, taken = list(re.finditer(r"[^\s()\[\]:=,]+", clause)), 0
        for k, word in enumerate(words):
            lead = clause[: word.start()]
            opened = re.search(r"(?:\bin|\band|[(\[:=,]) ?$", lead, re.IGNORECASE)
            announced = opened or fold(lead).endswith(fold(term.name))
            for last in reversed(words[k : k + 2]) if word.start() >= taken else ():
                spelt = clause[word.start() : last.end()].rstrip(".!")
                is_preposition = word[0].lower() == "in" and re.match(r" \w", clause[word.end() :])
                if is_preposition or not re.match(r"[\w°]", spelt):
                    continue
                plain = announced or not EVERYDAY.fullmatch(spelt.lower().removesuffix("s") or "s")
                if plain and (units := fitting_units(spelt, term.units)):
                    taken = last.end()
                    yield units, spelt.replace("^2", "²").replace("^3", "³"), lead
                    break


def states(lead: str, term: Term, terms: set[Term]) -> bool:
    """Say whether the words before some units make them those of this term."""
    # What stands before other units, as in "capacity in N, area in", is settled by those.
    words = [word for word in re.findall(r"[^\s()\[\]:=,*#]+", lead) if not are_units(word)]
    if PAST.search(re.sub(r"\^\d|(?<=[a-z])[23]\b", "", lead).rpartition("(")[2]):
        return False
    parts = [part.casefold() for part in WORD.findall(lead)]
    runs = {"".join(parts[i : i + n]) for i in range(len(parts)) for n in range(1, 5)}
    runs |= {run.removesuffix("s") for run in runs} | {re.sub("ies$", "y", run) for run in runs}
    if named := {own for own in terms if fold(own.name) in runs}:
        return term in named
    if bracket := re.search(r"[(\[]([^()\[\]]*)$", lead):
        words = [word for word in words if word in bracket[1].replace(",", " ").split()]
    return all(GENERAL.fullmatch(word.casefold()) for word in words)
