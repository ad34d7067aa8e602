"""What choosing the line and its shared parts together wins, and what respondents cost.

Twelve candidate kettles meet five segments. The peers are NSGA-II, at the same processor time, and
the usual practice: choose the most profitable line with parts of its own, make its attributes the
targets of a family, take that family's most profitable platform, and set its prices anew.
"""

import argparse
import tempfile
import time
import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import harness
import numpy as np
from kettle_market import LEVELS, MODEL, TOOLING, KettleMarket
from markdown_tables import table
from market_nsga import best_profits
from scipy.optimize import minimize

import omfamily as of

SEEDS = 100, 101, 102, 103  # the search was not tuned on these markets


def solved(family: of.Family, **options: Any) -> tuple[of.Front, float]:
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", of.FamilyWarning)
        began = time.process_time()
        return of.run(family, folder, **options).front, time.process_time() - began


def together(market: KettleMarket, **options: Any) -> harness.Run:
    front, seconds = solved(market.family(), **options)
    faults = []
    for point in front.levels:
        designs, offered = market.as_arrays(point)
        prices = np.array([[point.prices.get(f"k{i}", 30.0) for i in range(market.candidates)]])
        (profit,), _, (violation,) = market.judge(designs, prices, offered)
        if violation > 1e-5 or not np.isclose(profit, point.profit or 0.0, 1e-6):
            faults.append(f"a line earns {profit:.0f}, not {point.profit}, or breaks a limit")
    best = front.most_profitable()
    size = {"products": len(best.prices), "parts": sum(map(len, best.platform.values()))}
    return size | {
        "profit": best.profit,
        "seconds": seconds,
        "calls": front.evaluations,
        "faults": faults,
    }


def line_first(market: KettleMarket, **options: Any) -> float:
    line = solved(market.family(with_tooling=False), **options)[0].most_profitable()
    products = [
        of.Product(name, targets={attribute: own[attribute] for attribute in ("litres", "minutes")})
        for name, own in line.attributes.items()
    ]
    ranges = {
        n: of.Constraint(lower=LEVELS[n][0], upper=LEVELS[n][-1]) for n in ("litres", "minutes")
    }
    model = of.ProductModel(MODEL.group, components=MODEL.components, constraints=ranges)
    front, _ = solved(of.Family(model, products, costs=TOOLING), **options)

    def repriced(point: of.Point) -> float:
        designs, offered = market.as_arrays(point)
        start = [line.prices.get(f"k{i}", 30.0) for i in range(market.candidates)]
        found = minimize(
            lambda prices: -market.judge(designs, prices[None], offered)[0][0] / 1e5,
            start,
            bounds=[(LEVELS["price"][0], LEVELS["price"][-1])] * len(start),
        )
        return float(-found.fun * 1e5)

    return max(map(repriced, front.levels))


def compared(market: KettleMarket, **options: Any) -> harness.Run:
    run = together(market, **options)
    run["nsga"] = max(best_profits(market, run["seconds"], market.seed).values(), default=None)
    return run | {"line_first": line_first(market, **options)}


def surveys(respondents: int, **options: Any) -> harness.Run:
    """The same four candidates, in one process, for three segments and for their respondents."""
    few, many = (together(KettleMarket(SEEDS[0], 4, 3, n), **options) for n in (0, respondents))
    faults = few["faults"] + many["faults"]
    return {"respondents": respondents, "few": few, "many": many, "faults": faults}


def plan(arguments: argparse.Namespace) -> harness.Tasks:
    if arguments.quick:
        options = {"effort": 0.1, "max_evaluations": 1500}
        return {
            "line/quick": partial(compared, KettleMarket(SEEDS[0], 2, 2), **options),
            "survey": partial(surveys, 30, **options),
        }
    options = {"effort": arguments.patience}
    markets = [KettleMarket(seed, alike=bool(k % 2 == 0)) for k, seed in enumerate(SEEDS)]
    lines = {f"line/{own.seed}": partial(compared, own, **options) for own in markets}
    return lines | {"survey": partial(surveys, 1000, **options)}


def report(runs: harness.Runs) -> Iterator[str]:
    def beside(run: harness.Run, peer: str) -> str | None:
        return None if run[peer] is None else f"{run[peer] / run['profit'] - 1:+.1%}"

    yield table(
        "The most profit",
        ["Market", "Products", "Parts", "Profit", "Seconds", "NSGA-II", "Line first"],
        (
            [name, run["products"], run["parts"], f"{run['profit']:,.0f}", f"{run['seconds']:.0f}"]
            + [beside(run, peer) for peer in ("nsga", "line_first")]
            for name, run in harness.under(runs, "line").items()
        ),
    )
    if run := runs.get("survey"):
        ratios = (run["many"][key] / run["few"][key] for key in ("seconds", "calls"))
        row = [f"{run['respondents']:,}", *(f"{ratio:.2f}×" for ratio in ratios)]
        yield table("Respondents over three segments", ["Respondents", "Time", "Calls"], [row])


if __name__ == "__main__":
    harness.main("market", __doc__, plan, report)
