"""`omfamily check`."""

import json
from typing import Annotated

from typer import Option

from omfamily.cli import terminal
from omfamily.cli.failures import explained
from omfamily.cli.run_command import Study


@explained()
def check(
    study: Study,
    as_json: Annotated[
        bool, Option("--json", help="Print JSON, with every merged number.")
    ] = False,
) -> None:
    """Validate a study without optimising, and print it as it was understood."""
    from omfamily._base.workspace import working_apart
    from omfamily.cli.study_table import study_table
    from omfamily.drivers.frugal.advice import estimate
    from omfamily.drivers.preflight import run_starts
    from omfamily.model.inspection import lay_out
    from omfamily.spec.market_checks import market_warnings
    from omfamily.study.loading import read_study
    from omfamily.study.summaries import summary

    with terminal.model_output_diverted():
        family, sheets = read_study(study)
        with working_apart(family.model.group):
            evaluator = run_starts(lay_out(family))
    described = evaluator.layout.study
    for warning in market_warnings(described["market"]) if "market" in described else ():
        terminal.tell(warning, label="warning")
    if as_json:
        terminal.show(json.dumps(summary(described), indent=2))
        return
    terminal.show(study_table(described, sheets))
    if "table" not in described:
        terminal.show(f"\n{estimate(evaluator).describe(family.frugal)}")
