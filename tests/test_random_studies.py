"""Whole studies, and ways to run them, drawn at random and held to enumeration."""

import pytest
from random_runs import check_seed

# Each of these once gave a wrong answer.
FOUND_FAULTS = [111, 121, 158, 198, 1170, 1252, 1253, 2387, 3313, 3399]
WITH_CONDITIONS = [10_037]
WITH_LOSSES = [20_001, 20_002, 20_003]
WITH_TOTALS = [30_001, 30_002, 30_003]
IN_A_MARKET = [40_003, 40_012]


@pytest.mark.parametrize(
    "seed", [*range(24), *FOUND_FAULTS, *WITH_CONDITIONS, *WITH_LOSSES, *WITH_TOTALS, *IN_A_MARKET]
)
def test_a_random_study_gets_its_true_front(seed, tmp_path):
    check_seed(seed, tmp_path)
