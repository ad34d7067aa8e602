"""Optimise products of other people's models alone, by omfamily and by ScipyOptimizeDriver.

Run: python benchmarks/outside_models.py [NAME ...]
"""

import sys
import time
from collections.abc import Callable
from dataclasses import replace
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import numpy as np
import openmdao.api as om
from markdown_tables import number, table
from openmdao.test_suite.components.sellar_feature import SellarMDA
from openmdao.test_suite.scripts.circuit_analysis import Circuit
from openmdao.test_suite.test_examples.beam_optimization.beam_group import BeamGroup

import omfamily as of
from omfamily.model.building import quietly


def circuit() -> of.Family:
    """The least current that gives the diode a voltage."""
    model = of.ProductModel(
        Circuit,
        components={"source": ["I_in"]},
        attributes=["n1.V"],
        variables={"I_in": of.Variable(lower=0.01, upper=1, start=0.1)},
        parameters={"Vg": 0},
        guesses={"n1.V": 10, "n2.V": 0.8},
    )
    return _least(model, "n1.V", "n2.V", {"dim": 0.70, "bright": 0.74})


def sellar() -> of.Family:
    model = of.ProductModel(
        SellarMDA,
        components={"global": ["z"], "local": ["x"]},
        attributes=["obj"],
        variables={"x": of.Variable(lower=0, upper=10), "z": of.Variable(lower=0, upper=10)},
        constraints={"con2": of.Constraint(upper=0)},
    )
    return _least(model, "obj", "y1", {"original": 3.16, "tight": 8.0})


def _least(model: of.ProductModel, aim: str, limited: str, limits: dict[str, float]) -> of.Family:
    products = [
        of.Product(name, targets={aim: "minimize"}, constraints={limited: of.Constraint(lower=low)})
        for name, low in limits.items()
    ]
    return of.Family(model, products)


def beam() -> of.Family:
    """Its variables, constraint and objective are the Group's own."""
    model = of.ProductModel(
        BeamGroup,
        components={"profile": ["h"]},
        options={"E": 1.0, "b": 0.1, "volume": 0.01, "num_elements": 10},
        variants={f"{length}": of.Variant(options={"L": length}) for length in (1.0, 1.2)},
    )
    return of.Family(model, [of.Product(f"span {name}", variant=name) for name in model.variants])


FAMILIES: dict[str, tuple[str, Callable[[], of.Family]]] = {
    "circuit": ("openmdao", circuit),
    "sellar": ("openmdao", sellar),
    "beam": ("openmdao", beam),
    "trajectories": ("dymos", lambda: import_module("omfamily.cases.trajectories").FAMILY),
    "turbojets": ("pycycle", lambda: import_module("omfamily.cases.turbojets").FAMILY),
}


def by_omfamily(family: of.Family, product: of.Product) -> tuple[float, int]:
    """Return the objective at the product's optimum, and the evaluations."""
    problem = om.Problem(of.FamilyGroup(family=replace(family, products=[product])), reports=False)
    problem.driver = of.FamilyDriver()
    problem.setup().set_solver_print(-1)
    problem.run_driver()
    front = problem.driver.front
    (value,) = front.levels[0].attributes[product.name].values()
    return value, front.evaluations


@quietly()
def by_scipy(family: of.Family, product: of.Product) -> tuple[float, int]:
    """Do the same in a plain script, from the study's numbers."""
    model = family.model
    variant = model.variants[product.variant] if product.variant else of.Variant()
    made = model.group(**model.options, **variant.options)
    problem = made if isinstance(made, om.Problem) else om.Problem(made, reports=False)
    given = _values(problem) if made is problem else {}
    for name, variable in model.variables.items():
        bounds = {"lower": variable.lower, "upper": variable.upper}
        problem.model.add_design_var(name, **bounds, ref=variable.start)
        given |= {} if variable.start is None else {name: variable.start}
    for name, limit in {**model.constraints, **product.constraints}.items():
        name, _, index = name.rstrip("]").partition("[")
        entries = {"indices": [int(index)], "flat_indices": True} if index else {}
        size = limit.upper or limit.lower or 1.0
        problem.model.add_constraint(name, **vars(limit), **entries, ref=size)
    for name in product.targets:
        paths: Any = model.attributes
        problem.model.add_objective(paths[name] if isinstance(paths, dict) else name)
    problem.driver = om.ScipyOptimizeDriver(optimizer="SLSQP", tol=1e-9, maxiter=500, disp=False)
    problem.setup().set_solver_print(-1)
    for name, value in {**given, **model.guesses, **model.parameters, **product.parameters}.items():
        problem.set_val(name, value)
    result = problem.run_driver()
    (value,) = problem.driver.get_objective_values(driver_scaling=False).values()
    if not result.success:
        print(f"{product.name}: SLSQP ended with: {result.exit_status}", file=sys.stderr)
    return float(value.item()), result.model_evals


def _values(problem: om.Problem) -> dict[str, np.ndarray]:
    """Keep a script's start design, which the set-up for further constraints loses."""
    problem.final_setup()
    return {name: problem.get_val(name).copy() for name in problem.model.get_design_vars()}


def main(names: list[str]) -> None:
    rows = []
    for name in names or [name for name, (needed, _) in FAMILIES.items() if find_spec(needed)]:
        family = FAMILIES[name][1]()
        for product in family.products:
            began = time.process_time()
            ours, calls = by_omfamily(family, product)
            middle = time.process_time()
            theirs, their_calls = by_scipy(family, product)
            times = middle - began, time.process_time() - middle
            values = f"{ours:.7g}", f"{theirs:.7g}", f"{abs(ours / theirs - 1):.0e}"
            rows.append([name, product.name, *values, calls, their_calls, *map(number, times)])
    header = ["Model", "Product", "omfamily", "SLSQP", "Difference"]
    header += ["Our calls", "Its calls", "Our seconds", "Its seconds"]
    print(table("Each product's optimum alone", header, rows))


if __name__ == "__main__":
    main(sys.argv[1:])
