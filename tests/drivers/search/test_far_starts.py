"""Neither the optimum nor the meaning of feasible depends on the start design."""

import numpy as np
import openmdao.api as om
import pytest
from formulas import group_of, least_by_level
from tiles import solve

import omfamily as of

RADIUS = 2.0


def disc(x=1.0, y=1.0):
    excess = x**2 + y**2 - RADIUS**2
    limits = {"plain": excess, "steep": np.exp(excess) - 1, "huge": 1e12 * excess}
    return {"area": x * y, "ratio": x / y, "tiny": 1e-12 * excess, **limits}


def folding(x=1.0, y=1.0):
    if (found := disc(x, y))["plain"].real > 0:
        raise om.AnalysisError("the mesh folded")
    return found


def discs(function=disc, limit="plain", **variable):
    """The large product wants more area than the disc allows."""
    bounds = of.Variable(**variable)
    model = of.ProductModel(
        group_of(function),
        components={"a": ["x"], "b": ["y"]},
        attributes=["area", "ratio"],
        variables={"x": bounds, "y": bounds},
        constraints={limit: of.Constraint(upper=0.0)} if limit else {},
    )
    wanted = {"small": 1.0, "large": 4.0}
    return of.Family(
        model, [of.Product(n, targets={"area": a, "ratio": 1.0}) for n, a in wanted.items()]
    )


def assert_right(front):
    shared = (1 + 1 / 4) / (1 + 1 / 16)
    least = least_by_level(front)
    assert least[0] == pytest.approx(0.25, abs=1e-4)
    assert least[2] == pytest.approx(np.hypot(shared - 1, shared / 4 - 1) / 2, abs=1e-4)
    for point in front.levels:
        for design in point.designs.values():
            assert disc(**design)["plain"] <= 1e-6


pytestmark = pytest.mark.filterwarnings("ignore::omfamily.errors.FamilyWarning")


@pytest.mark.parametrize(
    "variable",
    [
        {"lower": 1e-9, "upper": 1e9, "start": 1e6},
        {"lower": 1e-9, "upper": 1e9, "start": 1e-6},
        {"lower": 0.0, "start": 1e5},
        {"lower": 0.0, "start": 1e-5},
    ],
    ids=str,
)
def test_a_start_that_is_orders_of_magnitude_off(variable):
    assert_right(solve(discs(**variable)))


@pytest.mark.parametrize("limit", ["steep", "huge", "tiny"])
@pytest.mark.parametrize("start", [0.3, 6.0])
def test_a_limit_of_any_size_holds(limit, start):
    front = solve(discs(limit=limit, lower=0.1, upper=8.0, start=start))
    assert_right(front)
    assert all(disc(**point.designs["large"])[limit] <= 1e-6 for point in front.levels)


def test_the_edge_of_where_the_model_fails_is_followed():
    family = discs(folding, None, lower=0.1, upper=8.0)
    far_along = {"x": of.Variable(start=1.9), "y": of.Variable(start=0.2)}
    products = [of.Product(p.name, targets=p.targets, variables=far_along) for p in family.products]
    front = solve(of.Family(family.model, products))
    assert_right(front)
    assert "the edge of where the model fails" in front.levels[0].active["large"]
