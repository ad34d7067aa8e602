"""Narrow the scale's very wide bounds, as anyone would before using a general solver.

Bonmin gets its big-M constants from these, and NSGA-II its range of mutation.
"""

import warnings
from typing import Any

import casadi
import numpy as np
from scale_family import LOWER, NAMES, START, UPPER, Scale, ScaleFamily

PADDING = 0.02  # of the range, because the solves that find it are local
QUIET_IPOPT = {
    "print_time": False,
    "ipopt": {"print_level": 0, "sb": "yes", "max_iter": 300, "bound_relax_factor": 0},
}


def symbolic(scale: Scale, variables: Any) -> tuple[dict[str, Any], Any, np.ndarray]:
    """Trace the components. Return the outputs, constraints g, and their tops: 0 <= g <= top."""
    with warnings.catch_warnings():
        # CasADi announces a new NumPy mode; scalars behave the same in both.
        warnings.simplefilter("ignore", FutureWarning)
        outputs = scale.evaluate(variables)
    rows = casadi.vertcat(outputs["load_balance"], *(outputs[name] for name in scale.margins))
    return outputs, rows, np.array([0.0] + [np.inf] * len(scale.margins))


def tight_bounds(family: ScaleFamily) -> tuple[np.ndarray, np.ndarray, int]:
    """Return each variable's range over the feasible scales, and the evaluations that took."""
    # The variant with the fewest constraints allows every design that the other does.
    loosest = min(family.scales, key=lambda scale: len(scale.margins))
    x, direction = casadi.SX.sym("x", len(NAMES)), casadi.SX.sym("direction", len(NAMES))
    _, rows, tops = symbolic(loosest, x * START)
    nlp = {"x": x, "p": direction, "f": casadi.dot(direction, x), "g": rows}
    solver = casadi.nlpsol("extreme", "ipopt", nlp, QUIET_IPOPT)
    bounds, evaluations = np.array([LOWER, UPPER]), 0
    for side, sign in enumerate((1, -1)):
        for i, unit in enumerate(np.eye(len(NAMES))):
            found = solver(
                x0=1, p=sign * unit, lbx=LOWER / START, ubx=UPPER / START, lbg=0, ubg=tops
            )
            stats = solver.stats()
            evaluations += stats["n_call_nlp_g"]
            if stats["success"]:
                bounds[side, i] = float(found["x"][i]) * START[i]
    dial = NAMES.index("dial_diameter")  # it fits under the cover
    bounds[1, dial] = min(bounds[1, dial], np.sqrt(loosest.evaluate(START)["max_area"]))
    padding = PADDING * (bounds[1] - bounds[0])
    return np.fmax(bounds[0] - padding, LOWER), np.fmin(bounds[1] + padding, UPPER), evaluations
