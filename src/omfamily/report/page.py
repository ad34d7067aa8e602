"""Fill the template of report.html."""

from collections.abc import Mapping
from importlib.resources import files
from typing import Any

from jinja2 import Environment, StrictUndefined
from markupsafe import Markup

from omfamily.errors import ResultsError
from omfamily.report import notes, sentences
from omfamily.report.content import options_on_page, page_content
from omfamily.report.margins import has_constraints
from omfamily.report.origin import origin, run_date
from omfamily.report.reasons import why
from omfamily.report.review import Review
from omfamily.report.selection import Selection
from omfamily.report.what_if.words import fixed_designs
from omfamily.results.loading import Results
from omfamily.results.recommendation import recommend
from omfamily.results.wording import (
    METRIC_NAMES,
    counted,
    infeasible_notes,
    percent,
    printable,
    short_percent,
)

SCRIPTS = (
    "dom",
    "families",
    "charts",
    "tradeoff",
    "grid",
    "tables",
    "panels",
    "requirements",
    "compare",
    "costs",
    "whatif",
    "traces",
    "address",
    "main",
)


def render_report(
    results: Results, n2_link: str | None = None, *, max_deviation: float | None = None
) -> str:
    """Return the report: one page that needs no network.

    n2_link: the diagram's URL.
    max_deviation: the largest accepted miss that the page opens with, as a fraction.
    """
    if max_deviation is not None and not 0 <= max_deviation < float("inf"):
        raise ResultsError(f"max_deviation must be a fraction such as 0.02, not {max_deviation}")
    review = Review(results)
    limit = Selection(max_deviation=max_deviation).limit(review)
    options = options_on_page(review, limit)
    advice = recommend(options, limit) if options else None
    environment = Environment(
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: value if isinstance(value, Markup) else printable(value),
    )
    environment.filters |= {
        "percent": percent,
        "short_percent": short_percent,
        "money": review.money,
    }
    environment.filters |= {"counted": counted, "rule": _rule}
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment.from_string(_asset("report.html")).render(
        review=review,
        results=results,
        study=results.study,
        front=results.front,
        options=options,
        advice=advice,
        why=why(review, limit) if options else [],
        counting=notes.counting_notes(review),
        date=run_date(review),
        origin=origin(review),
        has_constraints=has_constraints(results.study),
        fixed_designs=fixed_designs(review),
        say=sentences,
        notes=notes.all_notes(review),
        findings=[
            *infeasible_notes(results.front.infeasible, review.unshared_parts),
            *notes.shortfalls(review),
        ],
        metric_name=METRIC_NAMES[results.front.metric],
        n2_link=n2_link,
        content=page_content(review, options, limit),
        style=Markup(_asset("report.css")),
        script=Markup("\n".join(_asset(f"{name}.js") for name in SCRIPTS)),
    )


def _asset(name: str) -> str:
    return files("omfamily.report").joinpath("assets", name).read_text(encoding="utf-8")


def _rule(rule: Mapping[str, Any]) -> str:
    """Put a rule of the study into words."""
    component = rule["component"]
    if rule["rule"] == "MaxParts":
        return f"at most {counted(rule['count'], 'part')} for {component or 'the family'}"
    verb = {"MustShare": "must share", "NeverShare": "never share", "CarryOver": "carry over"}
    return f"{', '.join(rule['products'])}: {verb[rule['rule']]} {component}"
