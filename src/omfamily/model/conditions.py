"""Add a study's operating conditions to the layout that leaves them out."""

import json
import re
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from omfamily.errors import StudyError
from omfamily.model.aims import Targets
from omfamily.model.combination import Combination
from omfamily.model.condition_columns import DesignColumns, ResponseColumns
from omfamily.model.conditions_layout import ConditionsLayout
from omfamily.model.layout import Layout, Link, Spare, Wiring
from omfamily.model.naming import system_names
from omfamily.model.operating_points import operating_points
from omfamily.model.parts import part_columns
from omfamily.model.product_problem import Port
from omfamily.model.stock import Stock
from omfamily.model.wiring import Wirer
from omfamily.spec.conditions import in_condition, judged_name
from omfamily.spec.description import ProductInfo, StudyInfo
from omfamily.spec.rules import Rules
from omfamily.spec.slots import SlotColumns

# The subsystems of a ConditionsGroup, besides its instances of the user's Group.
DESIGN, ATTRIBUTES = "design", "attributes"
METHODS = "copied", "copy_design"  # of that Group, which a subsystem must not hide
NO_CONDITION = "nominal"  # names the one instance of a product that has none


def with_conditions(layout: Layout, wirer: Wirer, settings: np.ndarray) -> ConditionsLayout:
    """`settings` marks the cells of the design table that are chosen anew in each condition."""
    return _Builder(layout, wirer, settings).built()


class _Builder:
    def __init__(self, layout: Layout, wirer: Wirer, settings: np.ndarray) -> None:
        self.layout, self.wirer, self.settings = layout, wirer, settings
        self.operating, self.points = operating_points(layout, wirer, settings)
        self.owner = np.array([point.product for point in self.points])
        self.design = DesignColumns(self.operating, self.points, settings)
        # A continuous bound would bar the methods that need stock sizes for every variable.
        smooth = not (layout.stock and layout.stock.covers(layout.lower, layout.upper).all())
        self.responses = ResponseColumns(layout, self.operating, self.points, smooth)
        self.combination: Combination = self.responses.combination(self.operating, self.design)
        self.bound_names = [f"bound on {name}" for name in self.responses.worst_names] * smooth
        self.width = len(self.design.names) + len(self.bound_names)
        self.instances = [
            name
            for i in range(layout.size)
            for name in system_names(
                [self.points[row].condition or NO_CONDITION for row in self.combination.rows_of(i)],
                (DESIGN, ATTRIBUTES, *METHODS),
                "condition",
            )
        ]

    def built(self) -> ConditionsLayout:
        layout, design, study = self.layout, self.design, self._study()
        present, lower, upper, start = self._design_tables()
        parts = part_columns(self.wirer, study["components"])
        parts = {name: design.common(columns) for name, columns in parts.items()}
        columns = SlotColumns(layout.rules.slots, parts, self.width)
        wirings, wiring_of = self._wirings(study)
        limits = self._limits()
        return ConditionsLayout(
            family=layout.family,
            study=study,
            wirings=wirings,
            wiring_of=wiring_of,
            variable_names=[*design.names, *self.bound_names],
            component_of=columns.kind,
            zero=self._by_column(layout.zero),
            present=present,
            lower=lower,
            upper=upper,
            start=start,
            parameters=np.zeros((layout.size, 0)),
            targets=Targets.of(study),
            constraint_names=self.responses.names[self.responses.num_attributes :],
            constraint_lower=limits[0],
            constraint_upper=limits[1],
            rules=Rules(layout.family.rules, layout.rules.slots, columns, lower, upper),
            stock=self._stock(),
            stretch=self._stretch(),
            points=self.operating,
            conditions=[point.condition for point in self.points],
            instances=self.instances,
            combination=self.combination,
        )

    def _by_column(self, of_points: np.ndarray) -> np.ndarray:
        return np.pad(of_points[self.design.origin], (0, len(self.bound_names)))

    def _stretch(self) -> np.ndarray:
        """Let a setting's change in all conditions be as long a step as one variable's.

        Otherwise the settings outweigh the design, and solves take more steps the more there are.
        """
        stretch = np.ones(self.width)
        for i, is_setting in enumerate(self.settings):
            columns = self.design.gather[self.combination.rows_of(i)][:, is_setting]
            stretch[columns] = np.maximum(stretch[columns], np.sqrt(len(columns)))
        return stretch

    def _study(self) -> StudyInfo:
        study, responses = self.layout.study, self.responses
        units = list(study["attributes"].values())
        names = responses.names[: responses.num_attributes]
        _refuse_namesakes("attributes", names)
        _refuse_namesakes("variables", self.design.names)
        _refuse_namesakes("products", [own["name"] for own in self.operating.study["products"]])
        return study | {
            "attributes": {name: units[responses.origin[k]] for k, name in enumerate(names)},
            "products": [self._product(i, own) for i, own in enumerate(study["products"])],
        }

    def _product(self, i: int, product: ProductInfo) -> ProductInfo:
        points = [self.points[row] for row in self.combination.rows_of(i)]
        if points[0].condition is None:
            return product
        targets = {
            judged_name(name, own.get("condition")): own | {"attribute": name}
            if "condition" in own
            else own
            for name, own in product["targets"].items()
        }
        variables = dict(product["variables"])
        for name, link in self.layout.wiring(i).variables.items():
            if (own := self.settings[i, link.columns]).any():
                entries = True if own.all() else np.flatnonzero(own).tolist()
                variables[name] = variables[name] | {"per_condition": entries}
        return product | {
            "attributes": list(dict.fromkeys([*product["attributes"], *targets])),
            "targets": targets,
            "variables": variables,
            "conditions": {str(point.condition): point.described for point in points},
        }

    def _design_tables(self) -> list[np.ndarray]:
        """Return present, lower, upper and start. What a product lacks is fixed, as anywhere."""
        rows, columns = np.nonzero(self.design.gather >= 0)
        cells = self.owner[rows], self.design.gather[rows, columns]
        present = np.zeros((self.layout.size, self.width), dtype=bool)
        present[cells], tables = True, np.zeros((3, *present.shape))
        for table, name in zip(tables, ("lower", "upper", "start"), strict=True):
            table[cells] = getattr(self.operating, name)[rows, columns]
        for i, worsts in enumerate(self.combination.worsts):
            bounds = [worst.variable for worst in worsts if worst.variable is not None]
            present[i, bounds], tables[0, i, bounds], tables[1, i, bounds] = True, -np.inf, np.inf
        filler = tables[2, present.argmax(axis=0), np.arange(self.width)]
        return [present, *np.where(present, tables, filler)]

    def _limits(self) -> np.ndarray:
        operating, responses = self.operating, self.responses
        limits = np.full((2, self.layout.size, len(responses.names)), np.inf)
        limits[0] = -np.inf
        for row, point in enumerate(self.points):
            to, source = self.combination.to[row], self.combination.source[row]
            limited = source >= operating.num_attributes
            own = source[limited] - operating.num_attributes
            limits[0, point.product, to[limited]] = operating.constraint_lower[row, own]
            limits[1, point.product, to[limited]] = operating.constraint_upper[row, own]
        for i, worsts in enumerate(self.combination.worsts):
            for worst in worsts:
                limits[1, i, worst.bounds] = 0.0
        return limits[:, :, responses.num_attributes :]

    def _stock(self) -> Stock:
        """A setting has its list of sizes in each condition."""
        stock, gather = self.layout.stock, self.design.gather
        groups: dict[tuple[int, ...], np.ndarray] = {}
        for row, group in np.argwhere(self.operating.stock.table_of >= 0):
            columns = tuple(gather[row, stock.groups[group]].tolist())
            table_of = groups.setdefault(columns, np.full(self.layout.size, -1))
            table_of[self.owner[row]] = self.operating.stock.table_of[row, group]
        adoptions = [
            own._replace(
                group=list(groups).index(tuple(self.design.common(stock.groups[own.group]))),
                columns=self.design.common(own.columns),
            )
            for own in stock.adoptions
        ]
        table_of = np.array([*groups.values()], dtype=int).reshape(-1, self.layout.size).T
        marks = self._by_column(stock.discrete), self._by_column(stock.named)
        return Stock([*map(np.array, groups)], stock.tables, table_of, *marks, adoptions)

    def _wirings(self, study: StudyInfo) -> tuple[list[Wiring], np.ndarray]:
        """Products have one wiring if they are the same function of a row of the design table."""
        firsts: dict[tuple[Any, ...], int] = {}
        twins = []
        for i, product in enumerate(study["products"]):
            rows = np.array(self.combination.rows_of(i))
            judged = {name: own for name, own in product["targets"].items() if "condition" in own}
            # The bound on a worst value is measured from that value at the start.
            start = self.operating.start[rows] * bool(self.combination.worsts[i])
            key = (
                *self.operating.run_keys(rows, np.hstack([self.design.gather[rows], start])),
                json.dumps([product.get("conditions"), product["constraints"], judged]),
            )
            twins.append(firsts.setdefault(key, i))
        distinct, wiring_of = np.unique(twins, return_inverse=True)
        return [self._wiring(i, study["products"][i]) for i in distinct.tolist()], wiring_of

    def _wiring(self, i: int, product: ProductInfo) -> Wiring:
        own, taken = self.layout.wiring(i), set[str]()

        def named(port: Port, name: str, owner: str) -> Port:
            """Return a variable of the product's ConditionsGroup."""
            name = re.sub(r"[^\w:]", "_", name.replace(".", ":"), flags=re.ASCII)
            while name in taken:
                name += "_"
            taken.add(name)
            changes: dict[str, Any] = {"independent": owner == DESIGN, "unpromoted": False}
            return replace(port, name=name, source=f"{owner}.{name}", **changes)

        variables, constraints, attributes = {}, {}, {}
        for row in self.combination.rows_of(i):
            condition = self.points[row].condition
            for name, link in own.variables.items():
                is_setting = "per_condition" in product["variables"][name]
                if (key := in_condition(name, condition) if is_setting else name) not in variables:
                    port = named(link.port, f"{self.instances[row]}:" * is_setting + name, DESIGN)
                    columns = self.design.gather[row, link.columns]
                    variables[key] = replace(link, port=port, columns=columns)
            for name in self.points[row].described["constraints"]:
                link = own.constraints[name]
                at = [self.responses.constraint[k, condition] for k in link.columns.tolist()]
                constraints[in_condition(name, condition)] = replace(link, columns=np.array(at))
        for name in product["attributes"]:
            aim: Any = product["targets"].get(name, {})
            link = own.attributes[aim.get("attribute", name)]
            port = named(replace(link.port, value=np.ones(1), units=link.units), name, ATTRIBUTES)
            column = self.responses.reported.get((aim.get("attribute"), aim.get("condition")))
            columns = link.columns if column is None else np.array([column])
            attributes[name] = Link(port, np.zeros(1, dtype=int), columns, units=link.units)
        held = [link.port for link in variables.values()]
        return Wiring(
            own.options, variables, {}, attributes, constraints, held, Spare(), {}, [], [], {}
        )


def _refuse_namesakes(kind: str, names: list[str]) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise StudyError(
                f"with their conditions, two {kind} would be called {name!r}; rename one of them, "
                "or the condition"
            )
