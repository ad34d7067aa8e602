"""The N2 diagram of a family at its start design."""

import html
import json
import os
import warnings
from pathlib import Path
from typing import Any

import openmdao
import openmdao.api as om
from openmdao.utils.general_utils import default_noraise
from openmdao.visualization.htmlpp import HtmlPreprocessor
from openmdao.visualization.n2_viewer import n2_viewer

from omfamily._base.files import PAGE_MARK
from omfamily._openmdao import viewer_data
from omfamily.drivers.preflight import describe
from omfamily.groups.family import FamilyGroup
from omfamily.spec.family import Family

# The viewer puts these into its panels as markup.
_SHOWN_AS_MARKUP = {"desc", "expressions", "options", "surrogate_name", "val", "class"}


def family_diagram(family: Family) -> str:
    """Return the page for a family, without optimising."""
    describe(family)  # its errors name the product and the variable
    problem = om.Problem(FamilyGroup(family=family), reports=False)
    problem.setup()
    problem.set_solver_print(-1)
    return diagram_page(diagram_data(problem), family.name)


def diagram_data(problem: om.Problem) -> dict[str, Any]:
    """Run a set-up Problem's model, and return what the N2 viewer shows of it."""
    problem.final_setup()
    problem.model.run_solve_nonlinear()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message=".*All-NaN")  # it looks for each value's range
        data = viewer_data(problem)
    plain = json.loads(json.dumps(data, default=default_noraise))
    return plain | {"tree": _as_text(plain["tree"]), "driver": _as_text(plain["driver"])}


def diagram_page(data: dict[str, Any], title: str) -> str:
    """Return the page. `om.n2` can only write a file, piecemeal, and escapes nothing."""
    template = Path(n2_viewer.__file__).with_name("index.html")
    builder = HtmlPreprocessor(
        template,
        os.devnull,
        var_dict={
            "title": f"N2 diagram of {html.escape(title)}",
            "embeddable": "non-embedded-diagram",
            "openmdao_version": openmdao.__version__,
            "model_data": data | {"options": {}},
            "initial_path": None,
        },
    )
    page = builder.parse_contents(template.read_text(encoding="utf-8"))
    return page.replace("<head>", f'<head>\n<meta charset="utf-8">\n{PAGE_MARK}">', 1)


def _as_text(value: Any, shown: bool = False) -> Any:
    if isinstance(value, dict):
        return {k: _as_text(v, shown or k in _SHOWN_AS_MARKUP) for k, v in value.items()}
    if isinstance(value, list):
        return [_as_text(item, shown) for item in value]
    return html.escape(value, quote=False) if shown and isinstance(value, str) else value
