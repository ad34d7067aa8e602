"""Solve each platform of the towers' front again with SciPy's SLSQP, on plain WISDEM Problems.

Run it where `python -m omfamily.cases.towers` has left its results:
python -m omfamily.cases.towers_by_slsqp
"""

from functools import cache

import numpy as np
import openmdao.api as om
from scipy.optimize import minimize

import omfamily as of
from omfamily.cases.towers import DIAMETER, FAMILY, MODEL, WALL, tower

# A design is the four diameters in metres and the four walls in centimetres, so all are near one.
START = np.array([5.5, 5, 4.5, 3.5, 3, 3, 3, 3])
BOUNDS = np.array([[3, 3, 3, 3.5, 1, 1, 1, 1], [6, 6, 6, 3.5, 6, 6, 6, 6]])
SECTIONS = {"base": [0, 1, 4, 5], "top": [2, 3, 6, 7]}
STEP = 1e-4  # about the square root of the noise in WISDEM's stresses


class Tower:
    """One product. Its responses are the mass, and then every constraint in both load cases."""

    def __init__(self, product: of.Product) -> None:
        self.product, self.problem = product, om.Problem(tower(), reports=False).setup()
        self.responses, self.slopes = cache(self._responses), cache(self._slopes)

    def _responses(self, design: tuple[float, ...]) -> np.ndarray:
        problem, found = self.problem, []
        problem.set_val(DIAMETER, design[:4], units="m")
        problem.set_val(WALL, [design[4:]], units="cm")
        for name, value in {**MODEL.parameters, **self.product.parameters}.items():
            problem.set_val(name, value)
        for name, case in self.product.conditions.items():
            problem.set_val("env.Uref", MODEL.conditions[name].parameters["env.Uref"])
            problem.set_val("tower.rna_F", [[case.parameters["tower.rna_F[0]"]], [0], [0]])
            problem.run_model()
            found += [problem.get_val(limited).flatten() for limited in MODEL.constraints]
        return np.concatenate([problem.get_val("tower_mass"), *found])

    def _slopes(self, design: tuple[float, ...]) -> np.ndarray:
        moved = [self.responses(tuple(design + step)) for step in STEP * np.eye(len(design))]
        return (moved - self.responses(design)).T / STEP


def masses(towers: list[Tower], unknown: np.ndarray, alone: np.ndarray | None) -> np.ndarray:
    """Minimise the squared excess over the masses `alone`, or without those the mass itself.

    unknown: towers × variables, which unknown each is.
    """
    picks = np.eye(unknown.max() + 1)[unknown]
    of_unknown = np.unique(unknown, return_index=True)[1] % len(START)
    size = np.array([own.responses(tuple(START))[0] for own in towers]) if alone is None else alone

    def values(z: np.ndarray) -> np.ndarray:
        return np.array(
            [own.responses(tuple(x)) for own, x in zip(towers, z[unknown], strict=True)]
        )

    def slopes(z: np.ndarray) -> np.ndarray:
        found = [own.slopes(tuple(x)) for own, x in zip(towers, z[unknown], strict=True)]
        return np.array(found) @ picks

    def aim(z: np.ndarray) -> float:
        ratio = values(z)[:, 0] / size
        return float(ratio.sum() if alone is None else ((ratio - 1) ** 2).sum())

    def gradient(z: np.ndarray) -> np.ndarray:
        pull = 1.0 if alone is None else 2 * (values(z)[:, 0] / size - 1)
        return np.asarray((pull / size) @ slopes(z)[:, 0])

    limits = {
        "type": "ineq",
        "fun": lambda z: 1 - values(z)[:, 1:].ravel(),
        "jac": lambda z: -slopes(z)[:, 1:].reshape(-1, len(z)),
    }
    end = minimize(
        lambda z: 100 * aim(z),
        START[of_unknown],
        jac=lambda z: 100 * gradient(z),
        method="SLSQP",
        bounds=BOUNDS.T[of_unknown],
        constraints=limits,
        options={"ftol": 1e-7, "maxiter": 100},
    )
    if not end.success:
        print(f"SLSQP ended with: {end.message}")
    return values(end.x)[:, 0]


def unknowns_of(platform: dict[str, list[list[str]]]) -> np.ndarray:
    names = [product.name for product in FAMILY.products]
    unknown = np.arange(len(names) * len(START)).reshape(len(names), -1)
    for section, parts in platform.items():
        for users in ([names.index(name) for name in part] for part in parts):
            unknown[np.ix_(users, SECTIONS[section])] = unknown[users[0], SECTIONS[section]]
    return np.unique(unknown, return_inverse=True)[1].reshape(unknown.shape)


def main() -> None:
    results, towers = of.load_results("towers"), list(map(Tower, FAMILY.products))
    bespoke = results.bespoke()
    assert bespoke is not None
    alone = np.concatenate([masses([own], np.arange(len(START))[None], None) for own in towers])
    for own, mass in zip(FAMILY.products, alone, strict=True):
        ours = bespoke.attributes[own.name]["mass"]
        print(f"{own.name} alone: {ours:,.0f} kg; by SLSQP {mass:,.0f} kg")
    for point in (own for own in results.front.levels if own.shared):
        loss = np.sqrt(
            np.mean((masses(towers, unknowns_of(point.platform), alone) / alone - 1) ** 2)
        )
        print(f"{point.shared} shares: loss {point.loss:.3%}; by SLSQP {loss:.3%}")


if __name__ == "__main__":
    main()
