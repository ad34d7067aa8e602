"""The gate's sales and the solvers' are worked out apart, and must agree."""

import numpy as np
import pytest
from random_markets import by_product, random_line, random_market

from omfamily.gate.demand import sales
from omfamily.spec.demand import Demand


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(24))
def test_the_gate_agrees_with_the_solvers(seed):
    rng = np.random.default_rng(seed)
    market = random_market(
        rng,
        segments=int(rng.choice([1, 3, 200])),
        nesting=rng.choice([0.0, 0.6, 0.99]),
        spread=rng.choice([1.0, 300.0]),
        rivals=seed % 3,
    )
    count = int(rng.integers(1, 9))
    values, offered = random_line(rng, market, count), rng.random(count) < 0.7
    expected = {f"p{k}": units for k, units in enumerate(Demand(market).sales(values, offered))}
    line = by_product(market, values, offered)
    assert sales(market, line) == pytest.approx({k: expected[k] for k in line}, rel=1e-9, abs=1e-9)


def test_a_line_of_no_products_sells_nothing():
    assert sales(random_market(np.random.default_rng(0)), {}) == {}
