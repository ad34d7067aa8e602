"""Fill the template of report.html."""

from collections.abc import Mapping
from importlib.resources import files
from typing import Any

from jinja2 import Environment, StrictUndefined
from markupsafe import Markup

from omfamily.report.answer import answer, unshared_loss
from omfamily.report.content import page_content
from omfamily.results.loading import Results
from omfamily.results.wording import (
    METRIC_NAMES,
    counted,
    infeasible_notes,
    money,
    percent,
    printable,
    stop_note,
)

SCRIPTS = ("dom.js", "charts.js", "level.js", "main.js")


def render_report(results: Results, n2_link: str | None = None) -> str:
    """Return the report: one page that needs no network. `n2_link` is the diagram's URL."""
    front = results.front
    words = answer(front, unshared_loss(results))
    environment = Environment(
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: value if isinstance(value, Markup) else printable(value),
    )
    environment.filters |= {"percent": percent, "money": money, "counted": counted, "rule": _rule}
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    notes = [stop_note(front.stop_reason), *infeasible_notes(front.infeasible), *results.warnings]
    return environment.from_string(_asset("report.html")).render(
        results=results,
        study=results.study,
        front=front,
        answer=words,
        notes=list(filter(None, notes)),
        metric_name=METRIC_NAMES[front.metric],
        n2_link=n2_link,
        content=page_content(results, words),
        style=Markup(_asset("report.css")),
        script=Markup("\n".join(map(_asset, SCRIPTS))),
    )


def _asset(name: str) -> str:
    return files("omfamily.report").joinpath(name).read_text(encoding="utf-8")


def _rule(rule: Mapping[str, Any]) -> str:
    """Put a rule of the study into words."""
    component = rule["component"]
    if rule["rule"] == "MaxParts":
        return f"At most {counted(rule['count'], 'distinct part')} for {component or 'the family'}"
    verb = {"MustShare": "must share", "NeverShare": "never share", "CarryOver": "carry over"}
    return f"{', '.join(rule['products'])}: {verb[rule['rule']]} {component}"
