"""The headings that a survey's sheet uses, in the spellings of people and of conjoint programs."""

import re
import unicodedata
from functools import lru_cache

from omfamily.study.words import CURRENCY, fold, is_summary

ROLES = {
    "respondent": r"(?:sys)?(?:resp(?:ondents?)?|participant|person|customer|subject|individual"
    r"|case|record)(?:id|no|num|number|#)?|id|uuid|internalinterviewnumbers?",
    "segment": r"(?:market|customer|latent)?(?:segments?|seg|class|cluster|group)(?:id|name|no)?",
    "attribute": r"(?:attributes?|attr?|features?|factor|merkmal)(?:name|label)?",
    "level": r"(?:attribute|feature)?(?:levels?|lvl|ausprägung|stufe)(?:name|label|text|value)?",
    "label": r"term|parameter|variable|label",
    "utility": r"(?:raw|mean|average|avg)?(?:utility|utilities|utils?|partworths?(?:utility|"
    r"utilities)?|worth|coef(?:f|ficients?)?|estimate|beta|effect|preferenceweight|(?:teil)?nutzen(?:wert)?)"
    r"(?:value|score|raw|\(raw\))?",
    "weight": r"(?:segment|respondent|sample|sampling|case|class|group)?"
    r"(?:weights?|wt|wgt|sizes?|share|proportion|gewicht)(?:\(?%\)?)?",
    "units": r"units?|uom|currency",
    "statistic": r"rlh|rootlikelihood|fit(?:statistic)?|pctcert|percentcertainty|mcfaddenr2|n"
    r"|se|sd|st(?:d|andard)?(?:err(?:or)?|dev(?:iation)?)|[tzp](?:value|ratio|stat(?:istic)?)?"
    r"|statistic|pr\(.*\)|(?:lower|upper)(?:\d+%|(?:\d+%?)?ci)?|(?:ci|conf)(?:low|high|lower|upper)"
    r"|.*importances?(?:\(?%\)?)?|importanceof.*|(?:n|num|numberof)?parameters|unnamed\d+",
}
NOTHING = re.compile(
    r"\(?(?:none(?:of(?:these|theabove|them))?|nochoice|nobuy|nopurchase|nothing|optout"
    r"|outside(?:good|option)?)(?:option|utility|alternative)?\)?"
)
PRICE_NAME = re.compile(
    rf"(?:price|preis|prix|precio|prezzo)(?:[ _]+(?:in )?({CURRENCY}))?", re.IGNORECASE
)
EVERYONE = {"all", "overall", "aggregate", "pooled", "totalsample", "allrespondents", "everyone"}


@lru_cache(maxsize=4096)
def role_of(heading: str) -> str | None:
    """Return the key of ROLES that a heading has, if any."""
    return next((role for role, words in ROLES.items() if re.fullmatch(words, fold(heading))), None)


@lru_cache(maxsize=4096)
def means_nothing(text: str) -> bool:
    """Say whether it names the choice of buying nothing."""
    return bool(NOTHING.fullmatch(fold(text)))


def means_everyone(name: str) -> bool:
    """Say whether a segment's name is one for a total or a mean over the others."""
    return is_summary(name) or fold(name) in EVERYONE


class Spellings:
    """Gives the first spelling of names that differ only in case, or in their accents' codes."""

    def __init__(self) -> None:
        self._first: dict[str, str] = {}

    def __call__(self, name: str) -> str:
        return self._first.setdefault(unicodedata.normalize("NFKC", name).casefold(), name)
