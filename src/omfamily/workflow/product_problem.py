"""One product of a chosen point, as an OpenMDAO Problem for further analysis."""

from contextlib import suppress

import numpy as np
import openmdao.api as om

from omfamily.errors import ModelError, StudyError, unknown
from omfamily.model.building import build, without_remarks
from omfamily.model.convergence import Convergence, NotConvergedError
from omfamily.model.inspection import lay_out
from omfamily.model.product_problem import finally_set_up
from omfamily.results.front import Point
from omfamily.spec.conditions import design_in
from omfamily.spec.family import Family


def product_problem(
    family: Family, point: Point, product: str, condition: str | None = None
) -> om.Problem:
    """Return a new Problem of one product's model, set up and run at its design in `point`.

    It has the product's options, parameters and guesses, and the model's own declarations.
    If the product has operating conditions, `condition` names the one to run it in.
    """
    if not isinstance(family, Family):
        raise StudyError(f"product_problem needs a Family, not {family!r}; load_study reads one")
    if not isinstance(point, Point):
        raise StudyError("product_problem needs one Point of a front, such as front.levels[0]")
    names = [member.name for member in family.products]
    for known in (names, point.designs):
        if product not in known:
            raise StudyError(unknown("product", product, known))
    whole, own = lay_out(family), names.index(product)
    conditions = list(whole.study["products"][own].get("conditions", ()))
    if condition is None and conditions:
        choices = ", ".join(map(repr, conditions))
        raise StudyError(f"product {product!r} has conditions; name one of {choices}")
    if condition is not None and condition not in conditions:
        raise StudyError(f"product {product!r}: {unknown('condition', condition, conditions)}")
    layout, i = (
        whole.operating,
        whole.points_of(own)[conditions.index(condition) if condition else 0],
    )
    try:
        design = design_in(point.designs[product], condition)
    except KeyError:
        raise StudyError("the point is not of this family: it has other conditions") from None
    wiring, x = layout.wiring(i), layout.start[i].copy()
    if stray := sorted(design.keys() ^ wiring.variables.keys()):
        raise StudyError(f"the point is not of this family: only one of them has {stray[0]!r}")
    for name, link in wiring.variables.items():
        try:
            x[link.columns] = np.ravel(link.position(design[name]))
        except ValueError:
            raise StudyError(
                f"the point is not of this family: {name!r} cannot be {design[name]!r}"
            ) from None
    problem = finally_set_up(build(family.model.group, wiring.options))
    for link, value in layout.settings(i, x):
        problem.set_val(link.port.name, value, units=link.port.units)
    with without_remarks():
        problem.run_model()
    try:
        _settle(problem)
    except NotConvergedError as error:
        raise ModelError(f"product {product!r}: {error}") from None
    return problem


def _settle(problem: om.Problem) -> None:
    """Converge the solvers as far as a run may have done."""
    convergence = Convergence(problem.model)
    convergence.settle(problem.run_model, patient=True)
    convergence.exacting = True
    with suppress(NotConvergedError):  # what is left is within the solvers' own tolerances
        convergence.settle(problem.run_model, patient=True)
