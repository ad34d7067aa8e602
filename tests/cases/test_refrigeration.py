"""The public table of refrigeration plants."""

import pytest
from places import DOCS

import omfamily as of


def test_the_published_optimum_is_proved(tmp_path):
    front = of.run(of.load_study(DOCS.parent / "cases/refrigeration.toml"), tmp_path).front
    cheapest = front.cheapest()
    assert cheapest.total_cost == pytest.approx(4_173_030.40, abs=0.005)
    assert [len(parts) for parts in cheapest.platform.values()] == [2, 2, 2]
    assert (cheapest.gap, front.confirmed, len(cheapest.designs)) == (0, True, 56)
    assert front.levels[-1].total_cost == pytest.approx(4_415_351.96, abs=0.005)
