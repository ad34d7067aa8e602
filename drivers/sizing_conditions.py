"""Find the conditions that size each part: those whose limits keep it from changing by itself."""

from collections.abc import Iterator

import numpy as np
from scipy.optimize import lsq_linear

from omfamily.drivers.sqp.scaled_problem import Linearisation, Space
from omfamily.model.conditions_layout import ConditionsLayout
from omfamily.spec.conditions import in_condition

STEP = 2e-3  # in the optimiser's coordinates: 0.2%, well beyond what a solve leaves open
BROKEN = 1e-5  # a row that the step moves by less hardly depends on the part
RELIEF = 100.0  # times the step: the furthest that a setting is believed to make up for it
TIE = 1e-3  # relative, between the limits that the next stock size would break

SizedBy = dict[str, dict[str, list[str]]]  # by component and constraint, the conditions


def sizing_conditions(space: Space, point: Linearisation) -> dict[str, SizedBy]:
    """Answer from the linearised model, for each product that has conditions and slopes."""
    layout = space.layout
    if not isinstance(layout, ConditionsLayout):
        return {}
    sizes = np.abs(point.row_slopes).sum(axis=(1, 2))
    is_known = np.isfinite(sizes) & ((sizes > 0) | ~point.applies.any(axis=1))
    return {
        product["name"]: _Product(space, layout, point, i).sized_by()
        for i, product in enumerate(layout.study["products"])
        if "conditions" in product and is_known[i]
    }


class _Product:
    def __init__(
        self, space: Space, layout: ConditionsLayout, point: Linearisation, i: int
    ) -> None:
        self.space, self.layout, self.i, self.z = space, layout, i, point.z[i]
        self.rows, self.slopes = np.minimum(point.rows[i, :-1], 0.0), point.row_slopes[i, :-1]
        self.product, links = layout.study["products"][i], layout.wiring(i).constraints
        self.conditions = list(self.product["conditions"])
        condition_of = np.full(len(layout.response_names), -1)  # the worst targets' have none
        names = np.full(len(condition_of), "", dtype=object)
        for k, (condition, own) in enumerate(self.product["conditions"].items()):
            for name in own["constraints"]:
                columns = links[in_condition(name, condition)].columns
                condition_of[columns], names[columns] = k, name
        self.condition_of = np.where(space.rows.applies[i], condition_of[space.rows.response], -1)
        self.names = names[space.rows.response]
        self.free = layout.differentiable[i]
        self.gather = layout.combination.gather[layout.points_of(i)]
        self.wiring = layout.operating.wiring(layout.points_of(i)[0])
        self.is_setting = np.zeros(self.gather.shape[1], dtype=bool)
        for name, stated in self.product["variables"].items():
            if entries := stated.get("per_condition"):
                columns = self.wiring.variables[name].columns
                self.is_setting[columns if entries is True else columns[entries]] = True

    def sized_by(self) -> SizedBy:
        """Leave out the parts that have no slopes: those that are fixed, or discrete inputs."""
        found: SizedBy = {}
        for component in self.layout.study["components"]:
            if component["name"] not in self.product["components"]:
                continue
            links = filter(None, map(self.wiring.parts.get, component["variables"]))
            columns = self.gather[0, np.concatenate([link.columns for link in links])]
            if self.layout.stock.discrete[columns].any() or not self.free[columns].any():
                continue
            moves = self._moves(columns[self.free[columns]])
            rows = {row for move in moves for row in self._stop(*move)}
            by_name = found[component["name"]] = {}
            for k, name in sorted({(self.condition_of[row], self.names[row]) for row in rows}):
                by_name.setdefault(name, []).append(self.conditions[k])
        return found

    def _moves(self, columns: np.ndarray) -> Iterator[tuple[np.ndarray, bool]]:
        """Yield a slight change of each variable either way, or its next size; and which it is."""
        space, stock, z = self.space, self.layout.stock, self.z
        lower, upper = space.lower[self.i], space.upper[self.i]
        listed = {
            int(column): (own, space.coordinates.of(own).to_z(sizes) - z[own])
            for group, own in enumerate(stock.groups)
            if (sizes := stock.sizes(self.i, group)) is not None
            for column in own
        }
        for column in columns.tolist():
            for sign in (-1.0, 1.0):
                move = np.zeros(len(z))
                if column in listed:
                    own, others = listed[column]
                    others = others[sign * others[:, list(own).index(column)] > 1e-9]
                    if len(others):
                        move[own] = others[np.linalg.norm(others, axis=1).argmin()]
                        yield move, True
                elif lower[column] <= z[column] + sign * STEP <= upper[column]:
                    move[column] = sign * STEP
                    yield move, False

    def _stop(self, move: np.ndarray, is_listed: bool) -> list[int]:
        """Return the rows that forbid a move, whatever the settings of their conditions."""
        push = self.slopes @ move
        after, found = self.rows + push, {}
        for k in np.unique(self.condition_of[(after > BROKEN) & (self.condition_of >= 0)]):
            rows = np.flatnonzero(self.condition_of == k)
            settings = self.gather[k, self.is_setting]
            settings = settings[self.free[settings]]
            shares = self._unavoidable(rows, after[rows], settings, np.linalg.norm(move))
            for row in rows[(shares > 0) & (push[rows] > BROKEN)]:
                found[int(row)] = (
                    shares @ after[rows] / shares.sum() if len(settings) else after[row]
                )
        worst = max(found.values(), default=0.0)
        return [row for row, size in found.items() if not is_listed or size >= (1 - TIE) * worst]

    def _unavoidable(
        self, rows: np.ndarray, after: np.ndarray, settings: np.ndarray, length: np.floating
    ) -> np.ndarray:
        """Return the weights of rows that no change of the settings can meet together.

        They are Farkas's certificate, found as in Lawson and Hanson's least-distance programming.
        """
        if not len(settings):
            return 1.0 * (after > BROKEN)
        z, unit = self.z[settings], np.eye(len(settings))
        room = np.append(
            self.space.upper[self.i, settings] - z, z - self.space.lower[self.i, settings]
        )
        slopes = np.vstack([self.slopes[np.ix_(rows, settings)], unit, -unit])
        excess = np.append(after, -np.minimum(room, RELIEF * length)) / length
        # Unlike nnls, this does not raise when it runs out of iterations.
        fit = lsq_linear(np.vstack([slopes.T, excess]), np.append(0 * z, 1.0), (0, np.inf), "bvls")
        return fit.x[: len(rows)] * (np.linalg.norm(fit.fun) < 1 / RELIEF)
