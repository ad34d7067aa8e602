"""The panels of one option, in the order in which they are read."""

from omfamily.report.market.tables import market_panels
from omfamily.report.next_steps import next_step_panels
from omfamily.report.panels import Panel
from omfamily.report.review import Review
from omfamily.report.totals import totals_panel
from omfamily.results.options import Option


def outcome_panels(review: Review, option: Option) -> list[Panel]:
    """Return how the family does as a whole: in its market, and against its totals."""
    market = market_panels(review, option.point) if review.in_market else []
    return [*market, *filter(None, [totals_panel(review, option.point)])]


def option_panels(review: Review, option: Option) -> list[Panel]:
    return [*outcome_panels(review, option), *next_step_panels(review, option)]
