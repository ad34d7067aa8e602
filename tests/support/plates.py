"""One small model as arithmetic, for tests that write it in many ways."""

from dataclasses import replace

import numpy as np
import openmdao.api as om

import omfamily as of
from omfamily.drivers.preflight import prepare
from omfamily.model.inspection import lay_out

LOADS = [1.0, 1.5, 2.0]


def plate(x, y, p):
    return {"f": p * x * y, "g": x + y**2, "h": x**2 + y**2 - 10}


class Plate(om.ExplicitComponent):
    """`values` replaces the arithmetic. `calls` counts the runs of all plates."""

    calls = 0

    def __init__(self, values=plate, method="cs", wrt="*", size=1, **approximation):
        super().__init__()
        self.values, self.size = values, size
        self.partials = method and {"wrt": wrt, "method": method, **approximation}

    def setup(self):
        for name in "xyp":
            self.add_input(name, np.ones(self.size))
        for name in "fgh":
            self.add_output(name, np.ones(self.size))
        if self.partials:
            self.declare_partials("*", **self.partials)

    def compute(self, inputs, outputs):
        Plate.calls += 1
        for name, value in self.values(*(inputs[name].copy() for name in "xyp")).items():
            outputs[name] = value


class Analytic(Plate):
    """`spoil(x, y, partials)` may change the right partials."""

    def __init__(self, values=plate, spoil=None, size=1):
        super().__init__(values, method="exact", size=size, diagonal=True)
        self.spoil = spoil

    def compute_partials(self, inputs, partials):
        x, y, p = (inputs[name] for name in "xyp")
        right = {
            "fx": p * y,
            "fy": p * x,
            "fp": x * y,
            "gx": 1,
            "gy": 2 * y,
            "hx": 2 * x,
            "hy": 2 * y,
        }
        for pair, value in right.items():
            partials[tuple(pair)] = value
        if self.spoil:
            self.spoil(x, y, partials)


def grouped(*systems, **settings):
    group = om.Group()
    for k, system in enumerate(systems):
        group.add_subsystem(f"part{k}", system, promotes=["*"])
    for name, value in settings.items():
        setattr(group, name, value)
    return group


class Root(om.ImplicitComponent):
    """z = ±y: the guess decides."""

    def __init__(self, guess, scale=1.0):
        super().__init__()
        self.guess, self.scale = guess, scale

    def setup(self):
        self.add_input("y", 1.0)
        self.add_output("z", self.guess)
        self.declare_partials("*", "*", method="cs")

    def apply_nonlinear(self, inputs, outputs, residuals):
        residuals["z"] = self.scale * (outputs["z"] ** 2 - inputs["y"] ** 2)


def with_state(guess=1.0, scale=1.0, **newton):
    group = grouped(Root(guess, scale), linear_solver=om.DirectSolver())
    group.add_subsystem("plate", Analytic(), promotes=["x", ("y", "z"), "p", "f", "g", "h"])
    group.nonlinear_solver = om.NewtonSolver(**{"solve_subsystems": False, "maxiter": 40} | newton)
    return group


def plates(group=Plate, loads=LOADS, **model_fields):
    bounds = of.Variable(lower=0.5, upper=5)
    model = of.ProductModel(
        group,
        components={"a": ["x"], "b": ["y"]},
        attributes=["f", "g"],
        variables={"x": bounds, "y": bounds},
        constraints={"h": of.Constraint(upper=0)},
    )
    wanted = {"small": (2.0, 3.0), "middle": (5.0, 5.0), "large": (8.0, 6.0)}
    products = [
        of.Product(name, parameters={"p": p}, targets={"f": f, "g": g})
        for (name, (f, g)), p in zip(wanted.items(), loads, strict=True)
    ]
    return of.Family(replace(model, **model_fields), products)


def evaluator_of(family, **options):
    return prepare(lay_out(family), **options)[1]


def designs():
    """Return products and designs from all over the bounds, corners too."""
    x = np.random.default_rng(0).uniform(0.5, 5, (9, 2))
    x[:2] = [[0.5, 5], [5, 0.5]]
    return np.arange(9) % 3, x


def truth(products, designs):
    (x, y), p = designs.T, np.take(LOADS, products)
    slopes = [[p * y, p * x], [np.ones(len(x)), 2 * y], [2 * x, 2 * y]]
    return np.column_stack([*plate(x, y, p).values()]), np.transpose(slopes, (2, 0, 1))


def assert_is_the_plate(evaluator, values=1e-6, slopes=1e-4):
    found, right = evaluator(*designs()), truth(*designs())
    np.testing.assert_allclose(found[0], right[0], rtol=values, atol=values)
    np.testing.assert_allclose(found[1], right[1], rtol=slopes, atol=slopes)


def run_family_group(family):
    problem = om.Problem(of.FamilyGroup(family=family), reports=False).setup()
    problem.set_solver_print(-1)
    problem.run_model()
    return problem
