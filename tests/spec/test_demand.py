"""The solvers' demand, against closed forms and complex steps."""

import numpy as np
import pytest
from random_markets import random_line, random_market
from scipy.optimize import minimize, root
from scipy.special import lambertw

from omfamily.spec.demand import Demand
from omfamily.spec.market import Competitor, Market
from omfamily.spec.market_checks import describe_market

SLOPE, NONE = 0.12, -0.5  # the utility that a unit of price takes, and that of buying nothing
QUALITY, COST = np.array([2.0, 3.1, 3.6]), np.array([8.0, 14.0, 21.0])
OUTSIDE = np.exp(NONE) + np.exp(2.5 - SLOPE * 25)


def linear_demand(nesting):
    survey = {
        "price": {price: -SLOPE * price for price in (5, 20, 30, 80)},
        "quality": {0: 0, 5: 5},
        "none": NONE,
    }
    rivals = [Competitor("rival", {"price": 25, "quality": 2.5})]
    market = Market(1000, {"all": survey}, nesting=nesting, competitors=rivals)
    return Demand(describe_market(market))


@pytest.mark.parametrize("nesting", [0.0, 0.7])
def test_shares_are_those_of_the_formula(nesting):
    prices, keep = np.array([18.0, 26.0, 33.0]), 1 - nesting
    pulls = np.exp((QUALITY - SLOPE * prices) / keep)
    whole = pulls.sum() ** keep + OUTSIDE
    ours = pulls / pulls.sum() * pulls.sum() ** keep / whole
    demand, values = linear_demand(nesting), {"price": prices, "quality": QUALITY}
    expected = [*ours, np.exp(2.5 - SLOPE * 25) / whole, np.exp(NONE) / whole]
    assert demand.choices(values)[0] == pytest.approx(expected, rel=1e-12)
    assert demand.sales(values) == pytest.approx(1000 * ours, rel=1e-12)


@pytest.mark.parametrize("nesting", [0.0, 0.3, 0.7])
def test_optimal_prices_are_those_of_lambert_w(nesting):
    """With utility linear in price, all products of one nest have the same best margin."""
    keep, demand = 1 - nesting, linear_demand(nesting)
    at_cost = np.exp((QUALITY - SLOPE * COST) / keep).sum() ** keep
    margin = (1 + lambertw(at_cost / OUTSIDE / np.e).real) / SLOPE

    def loss(prices):
        values = {"price": prices, "quality": QUALITY}
        sales, slopes = demand.sales(values), demand.sales_slopes(values)["price"]
        return -(prices - COST) @ sales, -sales - (prices - COST) @ slopes

    near = minimize(loss, COST + 10, jac=True, method="SLSQP", tol=1e-10).x
    best = root(lambda prices: loss(prices)[1], near).x
    assert best == pytest.approx(COST + margin, rel=1e-8)
    assert -loss(best)[0] == pytest.approx(1000 * (margin - 1 / SLOPE), rel=1e-10)


@pytest.mark.parametrize(("seed", "nesting"), [(0, 0.0), (1, 0.5), (2, 0.9), (3, 0.99)])
def test_slopes_agree_with_complex_steps(seed, nesting):
    rng = np.random.default_rng(seed)
    market = random_market(rng, segments=20, nesting=nesting)
    demand, values = Demand(market), random_line(rng, market, 5)
    offered = np.array([True, True, False, True, True])
    slopes = demand.sales_slopes(values, offered)
    assert set(slopes) == {"price", "litres", "minutes"}
    for name, own in slopes.items():
        stepped = [values | {name: values[name] + step} for step in 1e-30j * np.eye(5)]
        columns = [demand.sales(line, offered).imag * 1e30 for line in stepped]
        assert own == pytest.approx(np.transpose(columns), rel=1e-9, abs=1e-7)


def test_a_spline_passes_through_its_levels_and_goes_straight_on_beyond_them():
    survey = {"price": {30: 0.0, 10: 0.0, 20: 1.0}}
    demand = Demand(describe_market(Market(1, {"all": survey})))
    prices = [-10, 0, 10, 15, 20, 30, 50]
    shares = np.array([demand.sales({"price": [price]})[0] for price in prices])
    utilities = np.log(shares / (1 - shares))
    assert utilities == pytest.approx([-3, -1.5, 0, 0.6875, 1, 0, -3])
    assert demand.range_of("price") == (10, 30)


def test_a_product_that_is_not_offered_changes_nothing():
    rng = np.random.default_rng(1)
    market = random_market(rng)
    demand, two = Demand(market), random_line(rng, market, 2)
    three = {name: np.insert(own, 1, 1e300) for name, own in two.items()}
    offered = np.array([True, False, True])
    assert demand.shares(three, offered) == pytest.approx(np.insert(demand.shares(two), 1, 0, 1))


def test_with_nothing_offered_all_buy_elsewhere():
    rng = np.random.default_rng(2)
    market = random_market(rng)
    demand, values, offered = Demand(market), random_line(rng, market, 2), np.zeros(2, bool)
    assert demand.sales(values, offered).tolist() == [0, 0]
    assert demand.sales_slopes(values, offered)["price"].tolist() == [[0, 0], [0, 0]]
    assert demand.choices(values, offered)[:, 2:].sum(axis=1) == pytest.approx(1)


def test_values_that_change_in_place_are_read_again():
    demand, values = linear_demand(0.5), {"price": COST + 10, "quality": QUALITY}
    before = demand.sales(values)
    values["price"][0] += 1
    assert demand.sales(values)[0] < before[0]
    assert demand.sales(values, np.array([False, True, True]))[0] == 0


@pytest.mark.filterwarnings("error")
def test_huge_utilities_do_not_overflow():
    rng = np.random.default_rng(3)
    market = random_market(rng, segments=30, nesting=0.99, spread=1000)
    demand, values = Demand(market), random_line(rng, market, 4)
    assert demand.choices(values).sum(axis=1) == pytest.approx(1)
    assert np.isfinite(list(demand.sales_slopes(values).values())).all()
