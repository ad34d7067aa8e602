"""NSGA-II on profit and distinct parts, for a market of kettles.

A chromosome has, for each candidate: its three sizes, whose part it takes for each of them, its
price, and whether it is offered. All are real genes, which pymoo's own operators breed.
"""

import time
from typing import Any

import numpy as np
from kettle_market import BOUNDS, LEVELS, KettleMarket
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem

POPULATION = 100


class LineProblem(Problem):
    def __init__(self, market: KettleMarket) -> None:
        self.market, count = market, market.candidates
        prices = LEVELS["price"][0], LEVELS["price"][-1]
        ranges = [*BOUNDS.values(), *[(0, count - 1e-9)] * len(BOUNDS), prices, (0, 1)]
        lower, upper = np.tile(np.transpose(ranges), count)
        super().__init__(n_var=len(lower), n_obj=2, n_ieq_constr=1, xl=lower, xu=upper)

    def _evaluate(self, genes: np.ndarray, out: dict[str, Any], *_: Any, **__: Any) -> None:
        genes = genes.reshape(len(genes), self.market.candidates, -1)
        sizes, choices = genes[:, :, :3], genes[:, :, 3:6].astype(int)
        designs = np.take_along_axis(sizes, choices, axis=1)
        profit, parts, violation = self.market.judge(designs, genes[:, :, 6], genes[:, :, 7] > 0.5)
        out["F"], out["G"] = np.column_stack([-profit, parts]), violation


def best_profits(market: KettleMarket, seconds: float, seed: int) -> dict[int, float]:
    """Breed for so many seconds of processor time. Return the best profit by distinct parts."""
    began, algorithm = time.process_time(), NSGA2(POPULATION, eliminate_duplicates=False)
    algorithm.setup(LineProblem(market), termination=("n_gen", 10**9), seed=seed)
    best: dict[int, float] = {}
    while time.process_time() - began < seconds:
        algorithm.next()
        objectives, violations = algorithm.pop.get("F", "G")
        for loss, parts in objectives[violations[:, 0] <= 0].tolist():
            best[int(parts)] = max(-loss, best.get(int(parts), -np.inf))
    return best
