"""Panels whose cost falls with their width, so that a limit on all widths has a closed form.

With Σ quantity × width ≤ W and nothing shared, the widths go as the loads' roots, and the
panels cost (Σ quantity × √load)² / W besides their walls.
"""

import numpy as np
import openmdao.api as om
from formulas import group_of

import omfamily as of

LOADS, MADE = np.array([1.0, 4.0, 9.0]), np.array([3.0, 2.0, 1.0])
ROOM = 12.0


def panel(width=2.0, wall=2.0, load=1.0):
    return {"cost": load / width + wall + load / wall, "span": 1.0 * width}


def panels(loads=LOADS, made=MADE, targets=None, **stated):
    sizes = of.Variable(lower=0.2, upper=20)
    model = of.ProductModel(
        group_of(panel, partials="exact", span="m"),
        components={"frame": ["width"], "sheet": ["wall"]},
        variables={"width": sizes, "wall": sizes} | stated.pop("variables", {}),
    )
    products = [
        of.Product(f"p{k}", parameters={"load": load}, quantity=units, targets=targets or {})
        for k, (load, units) in enumerate(zip(loads, made, strict=True))
    ]
    return of.Family(model, products, **{"unit_cost": "cost"} | stated)


def in_a_room(**stated):
    return panels(totals={"room": of.Total(sum="span", upper=ROOM)}, **stated)


def unshared_cost(loads=LOADS, made=MADE, room=ROOM):
    return (made @ loads**0.5) ** 2 / room + 2 * made @ loads**0.5


def family_model(formulas, declare=lambda group: None, count=3, **shapes):
    """Return the factory of a Group of formulas, in which the usual inputs are vectors."""

    def build():
        names = [name for name in ("span", "cost", "quantity") if name in str(formulas)]
        vectors = {name: np.ones(count) for name in names}
        group = om.Group()
        group.add_subsystem("sums", om.ExecComp(formulas, **vectors | shapes), promotes=["*"])
        declare(group)
        return group

    return build
