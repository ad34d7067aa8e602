"""Three wind turbine towers from WISDEM that may share their base or top section.

Needs `pip install ".[towers]"`. Run: python -m omfamily.cases.towers
A tower is three steel cans between four stations, and the middle can takes up the height. The loads
are round figures of a plausible size, and the mesh is too coarse for real design.
"""

import numpy as np
import openmdao.api as om
from wisdem.towerse.tower import TowerSE

import omfamily as of

END_CAN = 30.0  # metres; the base and the top section are as long in every tower
DIAMETER = "tower_outer_diameter_in"  # by station
WALL = "tower_layer_thickness"  # layers × stations
STEEL = {
    "material_names": ["steel"],
    "tower_layer_materials": ["steel"],
    "E_mat": 210e9,
    "G_mat": 81e9,
    "rho_mat": 7850.0,
    "sigma_y_mat": 355e6,
    "sigma_ult_mat": 490e6,
    "wohler_exp_mat": 4.0,
    "wohler_A_mat": 490e6,
    "outfitting_factor_in": 1.07,
}
AIR = {"rho_air": 1.225, "mu_air": 1.8e-5, "shearExp": 0.2, "cd_usr": -1.0}
HEAD = {"rna_I": [4e7, 2.5e7, 2e7, 0, 0, 0], "rna_cg": [-1.0, 0, 2.0]}  # the rotor and nacelle


def tower() -> om.Group:
    """Return TowerSE for one load case, since the study's conditions supply the others."""
    options = {
        "n_height": 4,
        "n_layers": 1,
        "n_refine": 2,
        "wind": "PowerWind",
        "buckling_method": "eurocode",
        "buckling_length": END_CAN,
        "frame3dd": {"shear": True, "geom": True, "modal_method": 1, "tol": 1e-9},
        "gamma_f": 1.35,
        "gamma_m": 1.1,
        "gamma_n": 1.0,
        "gamma_b": 1.1,
        "gamma_fatigue": 1.0,
    }
    wisdem = {"n_dlc": 1, "TowerSE": options}
    return TowerSE(modeling_options={"materials": {"n_mat": 1}, "WISDEM": wisdem})


MODEL = of.ProductModel(
    tower,
    components={
        "base": [f"{DIAMETER}[:2]", f"{WALL}[0, :2]"],
        "top": [f"{DIAMETER}[2:]", f"{WALL}[0, 2:]"],
    },
    attributes={"mass": "tower_mass"},
    variables={
        DIAMETER: of.Variable(lower=3, upper=6, start=[5.5, 5, 4.5, 3.5]),  # a road's limit
        f"{DIAMETER}[-1]": of.Variable(lower=3.5, upper=3.5),  # the yaw bearing
        WALL: of.Variable(lower=10, upper=60, start=30, units="mm"),
    },
    constraints={
        "post.constr_stress": of.Constraint(upper=1),
        "post.constr_global_buckling": of.Constraint(upper=1),
        "post.constr_shell_buckling": of.Constraint(upper=1),
        "slope": of.Constraint(upper=1),  # no can widens upwards
    },
    parameters=STEEL | AIR | HEAD,
    conditions={
        "rated": of.Condition(parameters={"env.Uref": 12.0}),
        "storm": of.Condition(parameters={"env.Uref": 70.0}),
    },
)


def turbine(name: str, height: float, head_mass: float, rated: float, storm: float) -> of.Product:
    """`rated` and `storm` are the rotor's thrust in the two load cases, in newtons."""
    stations = np.array([0, END_CAN, height - END_CAN, height])
    parameters = dict.fromkeys(["hub_height", "tower_height", "wind_reference_height"], height)
    return of.Product(
        name,
        targets={"mass": "minimize"},
        parameters=parameters | {"tower_s": stations / height, "rna_mass": head_mass},
        conditions={
            "rated": of.Condition(parameters={"tower.rna_F[0]": rated}),
            "storm": of.Condition(parameters={"tower.rna_F[0]": storm}),
        },
    )


FAMILY = of.Family(
    MODEL,
    [
        turbine("coast", height=80, head_mass=240e3, rated=900e3, storm=600e3),
        turbine("plain", height=100, head_mass=200e3, rated=700e3, storm=550e3),
        turbine("forest", height=120, head_mass=200e3, rated=650e3, storm=600e3),
    ],
    name="towers",
)

if __name__ == "__main__":
    for point in of.run(FAMILY, "towers", frugal=True).front.levels:
        print(f"{point.shared} shares, loss {point.loss:.2%}: {point.platform}")
