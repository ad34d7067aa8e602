"""What the page's script needs to price options, as JSON data."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from omfamily.report.review import Review
from omfamily.report.what_if import ranges
from omfamily.report.what_if.costs import Costs, has_costs
from omfamily.results.options import Option


def what_if_content(review: Review, options: Sequence[Option]) -> dict[str, Any] | None:
    """Costs are options × products. A component's `costs` are what its learning curve lowers."""
    if review.in_market or not has_costs(review):  # a market's ranges are a plain panel
        return None
    study, costs = review.study, Costs(review, options)

    def curve(learning: dict[str, Any]) -> dict[str, Any]:
        lowered = costs.attribute(learning["cost"]).tolist()
        return {"costs": lowered, "units": learning["units"], "power": np.log2(learning["rate"])}

    return {
        "unitCosts": costs.attribute(study["unit_cost"]).tolist() if costs.planned.volume else None,
        "curves": [curve(c["learning"]) if "learning" in c else None for c in study["components"]],
        "falls": ranges.FALLS,
        "rises": ranges.RISES,
        "halvings": ranges.HALVINGS,
        "misjudged": ranges.MISJUDGED,
    }
