"""The demand component's values and partials."""

import numpy as np
import openmdao.api as om
import pytest
from openmdao.utils.assert_utils import assert_check_partials
from random_markets import by_product, random_line, random_market

from omfamily.components.demand import DemandComp
from omfamily.gate.demand import sales


@pytest.mark.filterwarnings("ignore:(?s).*zero derivatives")  # rightly so, with nothing offered
@pytest.mark.parametrize("offered", [[1], [1, 0, 1, 1], [0, 0]])
def test_sales_and_partials(offered):
    rng = np.random.default_rng(len(offered))
    market = random_market(rng)
    values = random_line(rng, market, len(offered))
    names = {name: f"our_{name}" for name in values}
    problem = om.Problem(reports=False)
    problem.model.add_subsystem("demand", DemandComp(market, len(offered), names), promotes=["*"])
    problem.setup(force_alloc_complex=True)
    problem["offered"] = offered
    for name, own in values.items():
        problem[names[name]] = own
    problem.run_model()
    sold = sales(market, by_product(market, values, offered))
    assert problem["sales"] == pytest.approx([sold.get(f"p{k}", 0) for k in range(len(offered))])
    checked = problem.check_partials(method="cs", out_stream=None)
    assert_check_partials(checked, atol=1e-7, rtol=1e-9)
