"""Three launchers from Dymos's cannonball example that may share their shot.

Needs `pip install ".[trajectories]"`. Run: python -m omfamily.cases.trajectories
The model is a script's own Problem: set up, and given its initial guesses.
"""

import dymos as dm
import openmdao.api as om
from dymos.examples.cannonball.cannonball_ode import CannonballODE
from dymos.examples.cannonball.size_comp import CannonballSizeComp

import omfamily as of

ENERGY = "traj.flight.timeseries.ke[0]"


def flight() -> om.Problem:
    """Return a ball's flight from the muzzle to the ground, with the longest range as objective."""
    phase = dm.Phase(ode_class=CannonballODE, transcription=dm.Radau(num_segments=6, order=3))
    phase.set_time_options(fix_initial=True, duration_bounds=(5, 100), duration_ref=30, units="s")
    phase.add_state("r", fix_initial=True, rate_source="r_dot", units="m", ref=1000)
    phase.add_state("h", fix_initial=True, fix_final=True, rate_source="h_dot", ref=1000)
    phase.add_state("gam", rate_source="gam_dot", lower=-1.5, upper=1.5)
    phase.add_state("v", rate_source="v_dot", lower=10, ref=100)
    phase.add_parameter("m", units="kg", static_target=True)
    phase.add_parameter("S", units="m**2", static_target=True)
    phase.add_timeseries_output("ke")
    phase.add_objective("r", loc="final", ref=-1000)

    problem = om.Problem()
    model = problem.model
    model.add_subsystem("size", CannonballSizeComp(), promotes_inputs=["radius"])
    model.add_subsystem("traj", dm.Trajectory()).add_phase("flight", phase)
    model.connect("size.mass", "traj.flight.parameters:m")
    model.connect("size.S", "traj.flight.parameters:S")
    model.add_design_var("radius", lower=0.01, upper=0.1, ref=0.05)
    problem.setup()

    problem.set_val("radius", 0.04)
    phase.set_time_val(initial=0, duration=25)
    phase.set_state_val("r", [0, 2500])
    phase.set_state_val("h", [0, 700, 0], time_vals=[0, 12, 25])
    phase.set_state_val("gam", [0.6, -1.0])
    phase.set_state_val("v", [300, 100])
    return problem


FAMILY = of.Family(
    of.ProductModel(flight, components={"shot": ["radius"]}),
    [
        of.Product(name, constraints={ENERGY: of.Constraint(upper=energy, units="kJ")})
        for name, energy in {"light": 50, "field": 150, "siege": 400}.items()
    ],
    name="trajectories",
)

if __name__ == "__main__":
    for point in of.run(FAMILY, "trajectories", method="none", effort=0.1).front.levels:
        print(f"{point.shared} shares, {point.loss:.2%} less range: {point.platform}")
