"""What the limits on totals cost at the margin: their multipliers, in the study's own terms."""

import numpy as np

from omfamily.drivers.sqp.fixed_platform import DAMPING, HIGHEST_PRICE, RADIUS, Solution
from omfamily.drivers.sqp.qp import LocalModel
from omfamily.drivers.sqp.scaled_problem import Space
from omfamily.drivers.sqp.unknowns import Unknowns
from omfamily.results.front import ABSOLUTE_TIE
from omfamily.spec.line import greatest_revenue
from omfamily.spec.money import cost_scales


def marginals(space: Space, solution: Solution) -> dict[str, float]:
    """Return `Point.marginals`, from one QP. Stock sizes stay as they are. No model is run."""
    if space.coupling is None or not len(solution.family_shadows):
        return {}
    point, study, aim = solution.point, space.layout.study, space.objective
    unknowns = Unknowns(space, space.everyone, solution.labels).at_sizes(point.z)
    model = LocalModel(unknowns.space, point, solution.curvature + DAMPING * np.eye(space.width))
    if not unknowns.count or (step := model.step(unknowns, RADIUS, HIGHEST_PRICE)) is None:
        return {}
    loss = space.loss(solution.cost)
    if aim.is_proportional:
        per_cost = 1 / aim.per_loss
    else:  # a root has no slope at zero, and there the limit costs nothing yet
        per_cost = 1 / (2 * aim.per_loss * loss) if loss > ABSOLUTE_TIE else 0.0
    if space.in_market:
        per_cost *= -greatest_revenue(study)
    elif study.get("minimises_cost"):
        per_cost *= float(cost_scales(study).sum())
    slopes = space.coupling.marginal_costs(step.shadows)
    return {name: slope * per_cost + 0.0 for name, slope in slopes.items()}
