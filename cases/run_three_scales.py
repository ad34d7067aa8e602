"""Find the three scales' front with a plain OpenMDAO script. It writes cases.sql here."""

import openmdao.api as om

from omfamily import FamilyDriver, FamilyGroup, load_study


def main() -> None:
    problem = om.Problem(FamilyGroup(family=load_study("three_scales")), reports=False)
    problem.driver = FamilyDriver(method="alad", seed=0)
    problem.driver.add_recorder(om.SqliteRecorder("./cases.sql"))
    problem.setup()
    problem.run_driver()
    problem.cleanup()

    for point in problem.driver.front.levels:
        print(f"{point.shared:2} shares  CI {point.ci:.3f}  loss {point.loss:.3%}")


if __name__ == "__main__":
    main()
