"""Three wings from OpenAeroStruct that may share a spar or a planform.

Needs `pip install ".[wings]"`. Run: python -m omfamily.cases.wings
The mesh is far too coarse for real design; it keeps the example quick.
"""

import numpy as np
import openmdao.api as om
from openaerostruct.integration.aerostruct_groups import AerostructGeometry, AerostructPoint
from openaerostruct.meshing.mesh_generator import generate_mesh

import omfamily as of

CRUISE = {
    "v": (70.0, "m/s"),
    "alpha": (5.0, "deg"),
    "beta": (0.0, "deg"),
    "Mach_number": (0.21, None),
    "speed_of_sound": (333.0, "m/s"),
    "re": (4.0e6, "1/m"),
    "rho": (1.0, "kg/m**3"),
    "CT": (5e-5, "1/s"),
    "R": (1500.0, "km"),
    "W0": (1200.0, "kg"),  # everything but the wing and the fuel
    "load_factor": (1.0, None),
    "empty_cg": (np.zeros(3), "m"),
}
CONNECTIONS = {
    "coupled.wing": ["local_stiff_transformed", "nodes", "mesh"],
    "wing_perf": ["radius", "thickness", "nodes", "t_over_c"],
}


class Wing(om.Group):
    """A wing with a tubular aluminium spar in cruise, coupled as OpenAeroStruct couples it."""

    def setup(self) -> None:
        shape = {"num_x": 2, "num_y": 5, "wing_type": "rect", "span": 12.0, "root_chord": 1.6}
        surface = {
            "name": "wing",
            "symmetry": True,
            "mesh": generate_mesh(shape | {"symmetry": True}),
            "span": shape["span"],
            "taper": 0.7,
            "t_over_c_cp": np.array([0.15]),
            "S_ref_type": "wetted",
            "CL0": 0.0,
            "CD0": 0.01,
            "k_lam": 0.05,
            "c_max_t": 0.3,
            "with_viscous": True,
            "with_wave": False,
            "fem_model_type": "tube",
            "fem_origin": 0.35,
            "radius_cp": np.array([0.1]),
            "thickness_cp": np.array([0.004, 0.008]),
            "E": 70e9,
            "G": 27e9,
            "yield": 400e6,
            "safety_factor": 5.7,  # 1.5 times a 3.8 g manoeuvre
            "mrho": 2800.0,
            "wing_weight_ratio": 2.0,
            "struct_weight_relief": False,
            "distributed_fuel_weight": False,
            "exact_failure_constraint": True,
        }
        cruise = self.add_subsystem("cruise", om.IndepVarComp(), promotes=["*"])
        for name, (value, units) in CRUISE.items():
            cruise.add_output(name, value, units=units)
        self.add_subsystem("wing", AerostructGeometry(surface=surface))
        self.add_subsystem("point", AerostructPoint(surfaces=[surface]), promotes_inputs=[*CRUISE])
        for system, names in CONNECTIONS.items():
            for name in names:
                self.connect(f"wing.{name}", f"point.{system}.{name}")
        for name in ("cg_location", "structural_mass"):
            self.connect(f"wing.{name}", f"point.total_perf.wing_{name}")


MODEL = of.ProductModel(
    Wing,
    components={"spar": ["wing.thickness_cp"], "planform": ["wing.geometry.span", "wing.taper"]},
    attributes={"fuel": "point.fuelburn", "wing_mass": "wing.structural_mass"},
    variables={
        "wing.thickness_cp": of.Variable(lower=1, upper=20, units="mm"),
        "wing.geometry.span": of.Variable(lower=8, upper=18),
        "wing.taper": of.Variable(lower=0.4, upper=1),
        "alpha": of.Variable(lower=1, upper=10),  # in no component: each aircraft trims itself
    },
    constraints={
        "point.L_equals_W": of.Constraint(equals=0),
        "point.wing_perf.failure": of.Constraint(upper=0),
    },
)


def aircraft(name: str, mass: float, fuel: float, wing_mass: float) -> of.Product:
    targets = {"fuel": of.Target(at_most=fuel), "wing_mass": of.Target(at_most=wing_mass)}
    return of.Product(name, parameters={"W0": mass}, targets=targets)


FAMILY = of.Family(
    MODEL,
    [
        aircraft("trainer", mass=900, fuel=70, wing_mass=70),
        aircraft("tourer", mass=1200, fuel=78, wing_mass=140),
        aircraft("utility", mass=1500, fuel=87, wing_mass=260),
    ],
    name="wings",
)

if __name__ == "__main__":
    # A call of this model is slow, so go straight to a short platform search.
    for point in of.run(FAMILY, "wings", method="none", effort=0.1).front.levels:
        print(f"{point.shared} shares, loss {point.loss:.2%}: {point.platform}")
