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
        bool, Option("--json", help="Print the study as it was understood.")
    ] = False,
) -> None:
    """Validate a study without optimising."""
    from omfamily.cli.study_table import study_table
    from omfamily.drivers.preflight import describe
    from omfamily.study import load_study, summary

    with terminal.model_output_diverted():
        described = describe(load_study(study))
    if as_json:
        terminal.show(json.dumps(summary(described), indent=2))
    else:
        terminal.show(study_table(described))
