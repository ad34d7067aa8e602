"""Optimise each product for itself. That gives objectives their targets, and the run its scales."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from omfamily.drivers.parallel.worker import Job
from omfamily.drivers.search.end_points import MET, joined, solve_each, solve_thoroughly
from omfamily.drivers.search.rescaling import (
    Bands,
    ProductsAlone,
    is_distant,
    refitted,
    rows_are_off,
)
from omfamily.drivers.sqp.fixed_platform import Solution
from omfamily.drivers.sqp.scaled_problem import Linearisation, Space
from omfamily.drivers.sqp.starts import revive
from omfamily.drivers.state.run_state import RunState
from omfamily.errors import StudyError
from omfamily.model.aims import Targets
from omfamily.model.layout import Layout
from omfamily.model.objective import (
    Objective,
    cost_weights,
    family_objective,
    linear_objective,
    targets_objective,
)
from omfamily.spec.best_alone import best_alone_in, with_best_alone
from omfamily.spec.description import has_family_objective
from omfamily.spec.money import quantities

RESTARTS = 2  # near the start; each brings some far ones
NEARLY_ZERO = 1e-3  # of what a large change of the design does to an objective


def solve_alone(run: RunState, start: Linearisation) -> tuple[Solution, Linearisation]:
    """Return each product's optimum, and a cold start. The run may have a new space afterwards."""
    space, layout = run.space, run.space.layout
    if lacks_best_alone(layout) or (run.is_provisional and layout.targets.is_objective.any()):
        start = adopt(find_best_alone(ProductsAlone(run, run.stated, start.x)))
    elif is_distant(space.objective, start.responses):
        start = _approach(run, start.x)
    restarts = 0 if run.space.objective.is_linear else RESTARTS
    each = solve_each(run, start, restarts)
    point = Linearisation.join([own.point for own in each])
    if rows_are_off(point).any() or refitted(run.space, each) is not None:
        start = _approach(run, point.x)
        each = solve_each(run, start, restarts)
    return joined(run.space, each), start


def solve_together(run: RunState, alone: Solution, known: list[np.ndarray]) -> Solution:
    """Return the best family that shares nothing. Totals or its own aim may move every product.

    known: the designs of good families, which are further starts.
    """
    space = run.space
    if not (space.coupling and space.feasible_products(alone.point).all()):
        return alone
    if alone.feasible and not space.coupling.has_objective:
        return alone
    # Each product has had its restarts, but for the family's own aim. A market's search has many.
    is_searched = space.in_market and run.settings.search
    restarts = RESTARTS * (space.coupling.has_objective and not is_searched)
    found = solve_thoroughly(run, [(run.rules.unshared, alone.point)], restarts)
    with run.pool.unlimited():
        found += run.verified(
            run.pool.run([Job(revive, (run.rules.unshared, x, 1e-6)) for x in known])
        )
    for other in found:
        alone = other if other and other.beats(alone) else alone
    return alone.with_equal_parts_merged(space)


def lacks_best_alone(layout: Layout) -> bool:
    return bool(layout.targets.is_objective.any()) and not best_alone_in(layout.study)


def _approach(run: RunState, x: np.ndarray) -> Linearisation:
    problem = ProductsAlone(run, run.space.layout, x)
    problem.meet(run.space.objective)
    return adopt(problem)


def adopt(problem: ProductsAlone) -> Linearisation:
    """Have the run work in this problem's scales from now on; return the model at its designs."""
    space, point = problem.posed()
    problem.run.adopt(space)
    return point


def begin_at(run: RunState, layout: Layout, x: np.ndarray) -> Linearisation:
    """Have the run forget its findings and pose this layout afresh; return the model at `x`."""
    return adopt(ProductsAlone(run, layout, x))


def aimed(layout: Layout, best: Mapping[str, Mapping[str, float]]) -> Layout:
    """Return the layout with its objectives' best values alone."""
    study = with_best_alone(layout.study, best)
    return replace(layout, study=study, targets=Targets.of(study))


def find_best_alone(problem: ProductsAlone) -> ProductsAlone:
    """Meet the targets first. Then optimise each objective by itself, giving up none of that."""
    layout, targets = problem.layout, problem.layout.targets
    stated, bands = (targets.weight > 0) & ~targets.is_objective, None
    if stated.any():
        problem.meet(targets_objective(layout, stated))
        bands = _bands(targets, stated, problem.values[:, : layout.num_attributes])
    best: dict[str, dict[str, float]] = {}
    turns = targets.is_objective * targets.is_objective.cumsum(axis=1)
    for turn in range(1, turns.max() + 1):
        products, columns = np.nonzero(turns == turn)
        weights = (turns == turn) * targets.side.astype(float)
        if layout.study.get("minimises_cost"):
            weights = cost_weights(layout, layout.rules.unshared)
        problem.minimise(lambda w=weights: _lowering(problem, w), bands, RESTARTS, products)  # type: ignore[misc]
        values, steepness = _weighted(problem, weights)
        if not layout.study.get("minimises_cost"):
            vanishing = np.abs(values) <= NEARLY_ZERO * steepness
        else:  # its loss is measured against all units together, and copes with exactly zero
            made = quantities(layout.study)
            vanishing = np.full(
                len(made), 0 < made @ np.abs(values) < NEARLY_ZERO * made @ steepness
            )
        for i, k in zip(products.tolist(), columns.tolist(), strict=True):
            product, name = layout.study["products"][i], layout.response_names[k]
            value, target = float(values[i] * targets.side[i, k]), product["targets"][name]
            if target["scale"] is None and problem.feasible[i] and vanishing[i]:
                raise StudyError(
                    f"product {product['name']!r}: the best {name!r} alone is {value:.3g}, too "
                    "near zero to measure a loss against; give the size of a 100% miss, as "
                    f"targets = {{ {name} = {{ {target['kind']} = true, scale = 1 }} }}"
                )
            best.setdefault(product["name"], {})[name] = value
    problem.layout = aimed(layout, best)
    return problem


def _bands(targets: Targets, stated: np.ndarray, reached: np.ndarray) -> Bands:
    """Return limits that keep each attribute at its target, or as near as it came."""
    top = np.where(np.isfinite(targets.upper), targets.upper, targets.value)
    play = 1e-7 * targets.scale
    lower, upper = np.minimum(targets.value, reached) - play, np.maximum(top, reached) + play
    return (
        np.where(stated & (targets.side <= 0), lower, -np.inf),
        np.where(stated & (targets.side >= 0), upper, np.inf),
    )


def _weighted(problem: ProductsAlone, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each product's weighted sum of attributes, and how steep that is."""
    count = weights.shape[1]
    values, steepness = problem.values[:, :count], problem.steepness()[:, :count]
    return (weights * values).sum(axis=1), (np.abs(weights) * steepness).sum(axis=1)


def _lowering(problem: ProductsAlone, weights: np.ndarray) -> Objective:
    values, steepness = _weighted(problem, weights)
    # A large constant in an objective must not make it look flat.
    scales = np.maximum(steepness, 0.1 * np.abs(values))
    return linear_objective(weights, np.where(scales > 0, scales, 1.0))


def better_than_alone(
    space: Space, solutions: Iterable[Solution], x: np.ndarray
) -> np.ndarray | None:
    """Return `x` with the designs that beat a best alone, which was then a local optimum only."""
    targets, found = space.layout.targets, x.copy()
    if space.learns or has_family_objective(space.layout.study) or not targets.is_objective.any():
        return None
    record, stated = np.full(space.size, -MET), (targets.weight > 0) & ~targets.is_objective
    others = targets_objective(space.layout, stated)
    for solution in solutions:
        values = solution.point.responses[:, : stated.shape[1]]
        misses = others.misses(space.everyone, others.residuals(space.everyone, values)[0])
        gains = (
            targets.is_objective * targets.side * (values - targets.value) / targets.scale
        ).min(axis=1)
        better = (gains < record) & (np.abs(misses) < 1e-6).all(axis=1)
        record[better], found[better] = gains[better], solution.point.x[better]
    return found if (record < -MET).any() else None


def rebase(run: RunState, best: Mapping[str, Mapping[str, float]], alone: Solution) -> Solution:
    """Measure all that was found against these best values alone. No model is run.

    Return the best design that is known for each product by itself.
    """
    old, entries, failures = run.space, run.proven.entries(), run.proven.failures.values()
    layout = aimed(run.stated, best)
    is_replaced = old.coupling and old.coupling.has_objective
    space = old.aiming_at(old.objective if is_replaced else family_objective(layout))
    space.layout = replace(layout, reach=old.layout.reach)
    factor = old.objective.factor
    stretch = np.divide(space.objective.factor, factor, np.ones(factor.shape), where=factor != 0)

    def measured(solution: Solution) -> Solution:
        point = solution.point
        point = replace(
            point,
            residuals=space.objective.residuals(point.products, point.responses)[0],
            residual_slopes=point.residual_slopes * stretch[:, :, None],
        )
        return replace(solution, point=point, cost=space.priced(solution.labels).cost(point))

    settled = run.settled
    run.adopt(space)
    run.settled = settled
    found = [(measured(entry.solution), entry.stage) for entry in [*entries, *failures]]
    for solution, stage in found:
        run.keep(solution, stage)
    if space.coupling:  # each product's best would not make a family's
        return measured(alone)
    points = [own.point for own, _ in [(measured(alone), ""), *found] if own.feasible]
    costs = [space.objective.costs(space.everyone, point.residuals) for point in points]
    rows = [points[k].take([i]) for i, k in enumerate(np.argmin(costs, axis=0))]
    whole = Solution.at(space, run.rules.unshared, Linearisation.join(rows))
    return whole.with_equal_parts_merged(space)
