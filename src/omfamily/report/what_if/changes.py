"""The scenario that a reader asks for."""

from collections.abc import Sequence
from typing import NamedTuple

from omfamily.errors import ResultsError, unknown
from omfamily.report.what_if.costs import Assumption, Scenario

LACKS = {
    "volume": "the study has no unit_cost, so volumes change no cost",
    "tooling": "the study gives no tooling costs",
}
NOUNS = {"volume": "product", "tooling": "component with a tooling cost"}


class Change(NamedTuple):
    """amount: a factor on the study's figure if `is_relative`, and else the new figure."""

    assumption: Assumption
    amount: float
    is_relative: bool


def changed(planned: Scenario, changes: Sequence[Change]) -> Scenario:
    """Apply the changes. One to all figures comes on top of those to single ones."""
    scenario, seen = Scenario(dict(planned.volume), dict(planned.tooling)), set()
    for assumption, amount, is_relative in sorted(changes, key=lambda change: change.is_relative):
        subject, name = assumption.subject, assumption.name
        figures = scenario.figures(subject)
        if not figures:
            raise ResultsError(f"--{subject}: {LACKS[subject]}")
        if name is not None and name not in figures:
            raise ResultsError(f"--{subject}: {unknown(NOUNS[subject], name, figures)}")
        if assumption in seen:
            raise ResultsError(
                f"--{subject}: {'all' if name is None else repr(name)} is given twice"
            )
        seen.add(assumption)
        if name is None or is_relative:
            scenario = scenario.scaled(assumption, amount)
        else:
            figures[name] = amount
    return scenario
