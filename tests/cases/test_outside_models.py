"""Each product of models that were written elsewhere reaches the optimum that SLSQP finds."""

import pytest
from places import ROOT

pytestmark = pytest.mark.filterwarnings("ignore")


@pytest.mark.parametrize("name", ["circuit", "sellar", "beam"])
def test_a_product_alone_equals_scipy(name, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    from outside_models import FAMILIES, by_omfamily, by_scipy

    family = FAMILIES[name][1]()
    product = family.products[0]
    theirs = by_scipy(family, product)[0]
    assert by_omfamily(family, product)[0] == pytest.approx(theirs, rel=1e-4)
