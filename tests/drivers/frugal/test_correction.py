"""A correction never calls a design feasible unless the model does."""

from dataclasses import replace

import numpy as np
import pytest
from logged_tiles import logged_tiles

from omfamily.drivers.frugal.correction import correct, may_be_feasible
from omfamily.drivers.frugal.pool import FrugalPool
from omfamily.drivers.parallel.pool import Pool
from omfamily.drivers.parallel.worker import Job
from omfamily.drivers.preflight import prepare
from omfamily.drivers.sqp.fixed_platform import Solution
from omfamily.model.inspection import lay_out


def just_out_of_reach(side, thickness):
    return side - 0.2 + 1e-5  # the least side is 0.2


@pytest.mark.parametrize("bar", [1e-3, np.inf])
def test_a_design_that_is_all_but_feasible_stays_infeasible(bar):
    space, evaluator, start = prepare(lay_out(logged_tiles(limit=just_out_of_reach)), frugal=True)
    pool = FrugalPool(Pool(space, evaluator, None), [], None)
    hoped = replace(Solution.at(space, space.rules.unshared, start), feasible=True)
    (found,) = pool.run([Job(correct, (hoped, bar))])
    assert may_be_feasible(found)
    assert not found.feasible
