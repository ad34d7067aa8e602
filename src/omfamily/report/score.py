"""What options are judged by in place of their misses: profit, or a family model's objective."""

from typing import NamedTuple

from omfamily.report.panels import Figure, amount, measure, share
from omfamily.results.options import Option
from omfamily.results.wording import units_text, with_units
from omfamily.spec.description import StudyInfo, has_family_objective
from omfamily.spec.line import greatest_revenue

SHORTFALL_HEADING = "Behind the best"


class Score(NamedTuple):
    """per_loss: its value at a loss of one, so negative where more is better."""

    name: str
    units: str
    per_loss: float
    is_money: bool
    currency: str | None

    @classmethod
    def of(cls, study: StudyInfo) -> "Score | None":
        if not has_family_objective(study):
            return None
        if "market" in study:
            return cls("profit", "", -greatest_revenue(study), True, study.get("currency"))
        model = study["family_model"]
        units = units_text(study["totals"][model["objective"]]["units"])
        return cls(model["objective"], units, -1.0 if model["maximize"] else 1.0, False, None)

    @property
    def heading(self) -> str:
        return "Profit" if self.is_money else with_units(self.name, self.units)

    def at(self, loss: float, *, signed: bool = False) -> Figure:
        """Return its value at a loss, or its change with a change of the loss."""
        value = loss * self.per_loss + 0.0
        if self.is_money:
            return amount(value, self.currency, signed=signed)
        return measure(value, 3 if signed else 5, signed=signed)

    def text(self, loss: float) -> str:
        return f"{self.at(loss)} {self.units}".strip()

    def columns(self, option: Option) -> dict[str, Figure]:
        """Return what a table of options shows in place of the misses."""
        point = option.point
        cells = {self.heading: self.at(point.loss), SHORTFALL_HEADING: share(option.given_up)}
        return {"Products": measure(len(point.sales)), **cells} if self.is_money else cells
