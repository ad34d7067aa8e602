"""A study's totals and its market, as they were understood."""

from omfamily.report.margins import Margin
from omfamily.report.panels import Entry, Panel, share, with_table
from omfamily.report.requirements import offer_terms
from omfamily.results.wording import counted, number, total_meaning, units_text, with_units
from omfamily.spec.description import StudyInfo

MOST_SEGMENTS = 12


def stated_panels(study: StudyInfo) -> list[Panel]:
    tables = {"Totals": [_total(study, name) for name in study.get("totals", {})]}
    if "market" in study:
        tables |= _market(study)
    return [with_table(Panel("", "", title), rows) for title, rows in tables.items() if rows]


def _total(study: StudyInfo, name: str) -> dict[str, Entry]:
    total = study["totals"][name]
    limits = total["lower"], total["upper"]
    margin = Margin(name, None, None, total["units"], *limits, None)
    return {
        "Total": with_units(name, units_text(total["units"])),
        "What it is": total_meaning(study, name),
        "Limit": "none" if limits == (None, None) else margin.limit_text,
    }


def _market(study: StudyInfo) -> dict[str, list[dict[str, Entry]]]:
    market, units = study["market"], study["variables"] | study["attributes"]
    named = {name: with_units(name, units_text(units.get(name))) for name in market["levels"]}
    segments = list(zip(market["segments"], market["weights"], strict=True))
    if rest := segments[MOST_SEGMENTS:]:
        segments[MOST_SEGMENTS:] = [(f"{len(rest):,} more", sum(weight for _, weight in rest))]
    title = (
        f"The market: {market['size']:,.10g} buyers in "
        f"{counted(len(market['segments']), 'segment')}, nesting {market['nesting']:g}"
    )
    return {
        title: [{"Segment": name, "Of the market": share(weight)} for name, weight in segments],
        "The survey": [
            {"Attribute": named[name], "Levels": ", ".join(map(number, levels))}
            for name, levels in market["levels"].items()
        ],
        "Competitors": [
            {
                "Competitor": own["name"],
                **{heading: number(own["attributes"][name]) for name, heading in named.items()},
            }
            for own in market["competitors"]
        ],
        "Offers": [
            {
                "Product": own["name"],
                "Terms": ", ".join(offer_terms(own["offer"], study.get("currency"))),
            }
            for own in study["products"]
        ],
    }
