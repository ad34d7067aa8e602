"""One product in all its operating conditions."""

from typing import Any

import numpy as np
import openmdao.api as om

from omfamily.components.attributes import AttributesComp
from omfamily.model.conditions import ATTRIBUTES, DESIGN
from omfamily.model.conditions_layout import ConditionsLayout
from omfamily.model.layout import Link
from omfamily.model.product_problem import Port
from omfamily.spec.conditions import in_condition


class ConditionsGroup(om.Group):
    """`design` feeds an instance of the user's Group for each condition; `attributes` reads them.

    Variables: the design variables, with `<condition>:<name>` for a setting; the attributes; and
    `<condition>.<name>` for everything in one condition.
    """

    def __init__(self, layout: ConditionsLayout, product: int, instances: list[om.Group]) -> None:
        super().__init__()
        self._layout, self._product, self._instances = layout, product, instances
        self._names = [layout.instances[row] for row in layout.points_of(product)]
        held = layout.wiring(product).variables
        # For each instance and design variable: its link there, and that of what holds its value.
        self._feeds: list[tuple[str, Link, Link]] = [
            (instance, link, held.get(name) or held[in_condition(name, layout.conditions[row])])
            for instance, row in zip(self._names, layout.points_of(product), strict=True)
            for name, link in layout.operating.wiring(row).variables.items()
        ]
        # An array of which only some entries are settings is held whole for each condition.
        firsts: dict[str, Link] = {}
        self._repeats = [
            (first, holder, same)
            for _, link, holder in self._feeds
            if (first := firsts.setdefault(link.port.source, holder)) is not holder
            and (same := first.columns == holder.columns).any()
        ]

    def setup(self) -> None:
        design = self.add_subsystem(DESIGN, om.IndepVarComp(), promotes=["*"])
        for name, link in self._layout.wiring(self._product).variables.items():
            _hold(design, link.port.name, link.port, name)
        for name, instance in zip(self._names, self._instances, strict=True):
            self.add_subsystem(name, instance)
        sources = {
            f"{instance}.{link.port.name}": holder.port.name
            for instance, link, holder in self._feeds
            if link.port.is_free_input
        }
        attributes = AttributesComp(self._layout, self._product)
        self.add_subsystem(ATTRIBUTES, attributes, promotes_outputs=["*"])
        for name, (k, link) in attributes.links.items():
            path = f"{self._names[k]}.{link.port.name}"
            if link.port.is_free_input and path not in sources:  # only an output can be read
                sources[path] = _hold(design, f"parameter:{name}", link.port, link.port.name)
            self.connect(sources.get(path, path), f"{ATTRIBUTES}.{name}")
        for path, source in sources.items():
            self.connect(source, path)

    @property
    def copied(self) -> list[str]:
        """The design variables that reach some condition by `copy_design` alone."""
        own = [link for _, link, _ in self._feeds if not link.port.is_free_input]
        return [link.port.name for link in (*own, *(first for first, *_ in self._repeats))]

    def copy_design(self, root: Any) -> None:
        """Do what no connection can, such as setting an output of the user's own IndepVarComp."""
        for first, holder, same in self._repeats:
            paths = [f"{self.name}.{link.port.name}" for link in (first, holder)]
            values = (np.ravel(root.get_val(path)) for path in paths)
            root.set_val(paths[1], np.where(same, *values).reshape(holder.port.value.shape))
        for instance, link, holder in self._feeds:
            if not link.port.is_free_input:
                value = root.get_val(f"{self.name}.{holder.port.name}")
                root.set_val(f"{self.name}.{instance}.{link.port.name}", value)


def _hold(design: om.IndepVarComp, name: str, port: Port, desc: str) -> str:
    if port.discrete:
        design.add_discrete_output(name, port.default, desc=desc)
    else:
        design.add_output(name, port.value.copy(), units=port.units, desc=desc)
    return name
