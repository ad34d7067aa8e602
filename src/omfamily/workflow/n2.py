"""The N2 diagram of a family at its start design."""

import html
import json
import os
import re
import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import openmdao
import openmdao.api as om
from openmdao.utils.general_utils import default_noraise
from openmdao.visualization.htmlpp import HtmlPreprocessor
from openmdao.visualization.n2_viewer import n2_viewer

from omfamily._base.files import PAGE_MARK
from omfamily._base.workspace import working_apart
from omfamily._openmdao import viewer_data
from omfamily.drivers.preflight import prepare
from omfamily.errors import OmfamilyError
from omfamily.groups.family import FamilyGroup
from omfamily.model.building import without_remarks
from omfamily.model.inspection import lay_out
from omfamily.model.layout import Layout
from omfamily.spec.description import ProductInfo
from omfamily.spec.family import Family

WHOLE_UP_TO = 25  # products; a larger family's Group is slow to set up, and too much to look at
INSTANCES_UP_TO = 50  # likewise, of the model in all the products' conditions
# The viewer puts these into its panels as markup.
_SHOWN_AS_MARKUP = {"desc", "expressions", "options", "surrogate_name", "val", "class"}


def is_large(layout: Layout) -> bool:
    return layout.size > WHOLE_UP_TO or layout.operating.size > INSTANCES_UP_TO


def family_diagram(family: Family) -> str:
    """Return the page for a family, with every value at the start design, without optimising."""
    with working_apart(family.model.group):
        layout = prepare(lay_out(family))[0].layout  # its errors name the product and the variable
        return Diagram.of_sample(layout, run=True).page()


@dataclass(frozen=True)
class Diagram:
    """What the N2 viewer shows. `labels` has the names of products that OpenMDAO would refuse."""

    data: dict[str, Any]
    title: str
    labels: dict[str, str]

    @classmethod
    def of_sample(cls, layout: Layout, run: bool = False) -> "Diagram":
        """Show a small family whole, and of a large one a few products, of every variant."""
        family, shown = layout.family, layout
        if is_large(layout) and len(_sample(layout)) < layout.size:
            products = [family.products[i] for i in _sample(layout)]
            name = f"{family.name} ({len(products)} of its {layout.size:,} products)"
            few = replace(family, products=products, rules=(), name=name)
            with suppress(OmfamilyError):  # a family model may be written for all the products
                shown = lay_out(few)
            if shown is layout:
                shown = lay_out(replace(few, family_model=None))
        problem = om.Problem(FamilyGroup(family=shown.family), reports=False)
        problem.model.ready_layout = shown
        problem.setup()
        return cls.of_problem(problem, run)

    @classmethod
    def of_problem(cls, problem: om.Problem, run: bool = False) -> "Diagram":
        """Unless the model is to be run, leave out the values that it would compute."""
        problem.set_solver_print(-1)
        with without_remarks():
            problem.final_setup()
        if run:
            problem.model.run_solve_nonlinear()
        with warnings.catch_warnings():
            # It seeks each value's range, which an empty or an undefined one does not have.
            warnings.filterwarnings("ignore", message=".*(All-NaN|of an empty sequence)")
            data = json.loads(json.dumps(viewer_data(problem), default=default_noraise))
        if not run:
            _drop_computed_values(data)
        data |= {"tree": _as_text(data["tree"]), "driver": _as_text(data["driver"])}
        study = problem.model.layout.study
        return cls(data, study["name"], _labels(study["products"]))

    def page(self) -> str:
        """`om.n2` can only write a file, piecemeal, and escapes nothing."""
        template = Path(n2_viewer.__file__).with_name("index.html")
        builder = HtmlPreprocessor(
            template,
            os.devnull,
            var_dict={
                "title": f"N2 diagram of {html.escape(self.title)}",
                "embeddable": "non-embedded-diagram",
                "openmdao_version": openmdao.__version__,
                "model_data": self._labelled() | {"options": {}},
                "initial_path": None,
            },
        )
        page = builder.parse_contents(template.read_text(encoding="utf-8"))
        return page.replace("<head>", f'<head>\n<meta charset="utf-8">\n{PAGE_MARK}">', 1)

    def _labelled(self) -> dict[str, Any]:
        if not self.labels:
            return self.data
        paths = re.compile(rf'(?:(?<=")|(?<= > ))(?:{"|".join(self.labels)})(?=\.)')
        text = json.dumps(self.data)
        data = json.loads(paths.sub(lambda found: json.dumps(self.labels[found[0]])[1:-1], text))
        for system in data["tree"]["children"]:
            system["name"] = self.labels.get(system["name"], system["name"])
        return data


def _sample(layout: Layout) -> list[int]:
    variants = [layout.operating.wiring_of[layout.points_of(i)[0]] for i in range(layout.size)]
    first_of_variant = np.unique(variants, return_index=True)[1].tolist()
    with_target = int(layout.targets.weight.any(axis=1).argmax())
    return sorted({0, min(1, layout.size - 1), with_target, *first_of_variant})


def _labels(products: list[ProductInfo]) -> dict[str, str]:
    """Map systems to their products' names. Only ASCII can be markup, or part a path."""
    labels, taken = {}, {product["system"] for product in products}
    for product in products:
        if not product["name"].isascii():
            label = re.sub(r"[^\w\x80-\U0010ffff]+", "_", product["name"])
            while label in taken:
                label += "_"
            taken.add(label)
            labels[product["system"]] = label
    return labels


def _drop_computed_values(data: dict[str, Any]) -> None:
    variables = list(_variables(data["tree"], ""))
    given = {path for path, _, owner in variables if owner["component_type"] == "indep"}
    given |= {link["tgt"] for link in data["connections_list"] if link["src"] in given}
    for path, variable, _ in variables:
        if path not in given:
            variable |= {key: None for key in variable if key.startswith("val")}


def _variables(system: dict[str, Any], prefix: str) -> Iterator[tuple[str, Any, Any]]:
    for child in system["children"]:
        if "children" in child:
            yield from _variables(child, f"{prefix}{child['name']}.")
        else:
            yield prefix + child["name"], child, system


def _as_text(value: Any, shown: bool = False) -> Any:
    if isinstance(value, dict):
        return {k: _as_text(v, shown or k in _SHOWN_AS_MARKUP) for k, v in value.items()}
    if isinstance(value, list):
        return [_as_text(item, shown) for item in value]
    return html.escape(value, quote=False) if shown and isinstance(value, str) else value
