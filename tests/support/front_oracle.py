"""Check a front against a product's equations, with none of the package's arithmetic."""

import math
from itertools import pairwise

TOLERANCE = 1e-6


def front_faults(family, front, parts, having, counted, recompute):
    """List what is wrong with a Front.

    parts: each component's variables, with their bounds.
    having: the names of the products that have each component.
    recompute: returns (attributes, margins) of a product and its design.
    """
    most = sum(max(len(having[part]) - 1, 0) for part in counted)
    found = [] if front.levels else ["the front is empty"]
    if front.max_shared != most:
        found.append(f"max_shared is {front.max_shared}, not {most}")
    for point in front.levels:
        wrong = [
            *_design_faults(family, point, parts, having, recompute),
            *_platform_faults(point, parts, having, counted, most),
        ]
        found += [f"level {point.shared}: {fault}" for fault in wrong]
    found += [
        f"level {low.shared} is no better than level {high.shared}"
        for low, high in pairwise(front.levels)
        if not low.loss < high.loss
    ]
    return found


def bound_margins(parts, design):
    """Return how far inside its bounds each of the design's variables is."""
    return {
        f"bounds of {name}": min(design[name] - lower, upper - design[name])
        for bounds in parts.values()
        for name, (lower, upper) in bounds.items()
        if name in design
    }


def _design_faults(family, point, parts, having, recompute):
    squares = weights = 0.0
    for product in family.products:
        design = point.designs[product.name]
        for part, variables in parts.items():
            if (variables.keys() <= design.keys()) != (product.name in having[part]):
                yield f"{product.name}: its variant and its design disagree on the {part}"
                return
        attributes, margins = recompute(product, design)
        for name, margin in (margins | bound_margins(parts, design)).items():
            if not margin >= -TOLERANCE:
                yield f"{product.name}: {name} fails by {-margin:.3g}"
        for name, value in attributes.items():
            if not math.isclose(point.attributes[product.name][name], value, rel_tol=1e-9):
                yield f"{product.name}: {name} is really {value}"
        for name, target in product.targets.items():
            miss, weight = _miss(attributes[name], target)
            squares, weights = squares + weight * miss**2, weights + weight
    loss = math.sqrt(squares / weights)
    if not math.isclose(point.loss, loss, abs_tol=1e-9):
        yield f"the loss is really {loss}"


def _platform_faults(point, parts, having, counted, most):
    for part, groups in point.platform.items():
        if sorted(name for group in groups for name in group) != sorted(having[part]):
            yield f"{part}: not every product has exactly one part"
        for first, *others in groups:
            for other in others:
                if any(point.designs[first][n] != point.designs[other][n] for n in parts[part]):
                    yield f"{part}: {first} and {other} differ"
    shares = sum(len(group) - 1 for part in counted for group in point.platform[part])
    if point.shared != shares:
        yield f"the platform has {shares} shares"
    if most and not math.isclose(point.ci, shares / most):
        yield f"the commonality index is really {shares / most}"


def _miss(value, target):
    if isinstance(target, int | float):
        return value / target - 1, 1.0
    if target.at_least is not None:
        wanted, value = target.at_least, min(value, target.at_least)
    elif target.at_most is not None:
        wanted, value = target.at_most, max(value, target.at_most)
    else:
        wanted = target.equals
    return (value - wanted) / (target.scale or abs(wanted)), target.weight
