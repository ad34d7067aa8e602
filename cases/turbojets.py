"""Three turbojets from pyCycle that may share a compressor or a burner's temperature rating.

Needs `pip install ".[turbojets]"`. Run: python -m omfamily.cases.turbojets
Each engine is sized at its own cruise condition; there are no off-design points.
"""

from itertools import pairwise

import openmdao.api as om
import pycycle.api as pyc

import omfamily as of

# What each balanced state feeds, what it must bring to a wanted value, and its options.
BALANCES = {
    "air": ("inlet.Fl_I:stat:W", "perf.Fn", {"units": "kg/s", "eq_units": "kN", "lower": 1.0}),
    "mixture": ("burner.Fl_I:FAR", "burner.Fl_O:tot:T", {"eq_units": "degK", "lower": 1e-4}),
    "expansion": ("turbine.PR", "shaft.pwr_net", {"eq_units": "hp", "lower": 1.001, "upper": 8}),
}
LINKS = {
    "compressor.trq": "shaft.trq_0",
    "turbine.trq": "shaft.trq_1",
    "ambient.Fl_O:stat:P": "nozzle.Ps_exhaust",
    "inlet.Fl_O:tot:P": "perf.Pt2",
    "compressor.Fl_O:tot:P": "perf.Pt3",
    "burner.Wfuel": "perf.Wfuel_0",
    "inlet.F_ram": "perf.ram_drag",
    "nozzle.Fg": "perf.Fg_0",
}


class Turbojet(pyc.Cycle):
    """A single spool at its design point, which a Newton solver sizes for a thrust."""

    def setup(self) -> None:
        self.options["thermo_method"] = "TABULAR"
        self.options["thermo_data"] = pyc.AIR_JETA_TAB_SPEC
        gas_path = {
            "ambient": pyc.FlightConditions(),
            "inlet": pyc.Inlet(),
            "compressor": pyc.Compressor(map_data=pyc.AXI5, map_extrap=True),
            "burner": pyc.Combustor(fuel_type="FAR"),
            "turbine": pyc.Turbine(map_data=pyc.LPT2269, map_extrap=True),
            "nozzle": pyc.Nozzle(nozzType="CD", lossCoef="Cv"),
        }
        for name, element in (gas_path | {"shaft": pyc.Shaft(num_ports=2)}).items():
            turns = name in ("compressor", "turbine", "shaft")
            self.add_subsystem(name, element, promotes_inputs=["Nmech"] * turns)
        self.add_subsystem("perf", pyc.Performance(num_nozzles=1, num_burners=1))
        for before, after in pairwise(gas_path):
            self.pyc_connect_flow(f"{before}.Fl_O", f"{after}.Fl_I", connect_w=after != "inlet")
        for source, target in LINKS.items():
            self.connect(source, target)
        wanted = [("rhs:air", "thrust"), ("rhs:mixture", "temperature")]
        balance = self.add_subsystem("balance", om.BalanceComp(), promotes_inputs=wanted)
        for state, (fed, result, options) in BALANCES.items():
            balance.add_balance(state, rhs_val=0.0, **options)
            self.connect(f"balance.{state}", fed)
            self.connect(result, f"balance.lhs:{state}")
        self.set_input_defaults("Nmech", 8000, units="rpm")
        self.nonlinear_solver = om.NewtonSolver(
            solve_subsystems=True, max_sub_solves=100, maxiter=20, atol=1e-8, rtol=1e-12
        )
        self.linear_solver = om.DirectSolver()
        super().setup()


MODEL = of.ProductModel(
    Turbojet,
    components={"compressor": ["compressor.PR"], "burner": ["temperature"]},
    attributes={"consumption": "perf.TSFC"},
    variables={
        "compressor.PR": of.Variable(lower=5, upper=25, start=12),
        "temperature": of.Variable(lower=1000, upper=1600, start=1300),
    },
    constraints={"compressor.Fl_O:tot:T": of.Constraint(upper=700, units="degK")},
    parameters={
        "compressor.eff": 0.84,
        "turbine.eff": 0.87,
        "burner.dPqP": 0.04,
        "nozzle.Cv": 0.99,
        "inlet.MN": 0.5,
        "compressor.MN": 0.2,
        "burner.MN": 0.2,
        "turbine.MN": 0.4,
    },
    guesses={
        "balance.air": 40,
        "balance.mixture": 0.018,
        "balance.expansion": 3.5,
        "ambient.balance.Pt": 8,
        "ambient.balance.Tt": 480,
    },
)


def engine(name: str, feet: float, mach: float, thrust: float, air: float) -> of.Product:
    """The most air that an engine may take, in kg/s, stands for the size of its nacelle."""
    return of.Product(
        name,
        parameters={"ambient.alt": feet, "ambient.MN": mach, "thrust": thrust},
        constraints={"balance.air": of.Constraint(upper=air)},
        targets={"consumption": "minimize"},
    )


FAMILY = of.Family(
    MODEL,
    [
        engine("trainer", feet=10_000, mach=0.5, thrust=20, air=34),
        engine("courier", feet=25_000, mach=0.7, thrust=25, air=38),
        engine("interceptor", feet=30_000, mach=0.9, thrust=35, air=46),
    ],
    name="turbojets",
)

if __name__ == "__main__":
    # A call of this model is slow, so spend few.
    for point in of.run(FAMILY, "turbojets", method="none", effort=0.1).front.levels:
        print(f"{point.shared} shares, {point.loss:.2%} more fuel: {point.platform}")
