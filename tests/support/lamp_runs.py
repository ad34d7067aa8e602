"""Databases in the documented format, written without the driver so that every number is known.

The products are lamps. A shared part takes the mean of what its users would have alone.
"""

import json
import sqlite3
from contextlib import closing

import numpy as np

NAMES = ["desk", "bedside", "floor"]
AWKWARD_NAMES = [
    '</script><img src=x onerror="document.title=1">',
    "=1+1 [bold red]$\\frac$ {{7*7}}",
    "<!-- Größe & \x1b[2J\u202e 'x',\n\"y\"",
]
UNITS = {"radius": "cm", "height": "cm", "filament": None}
PARTS = {"shade": "radius", "stem": "height", "bulb": "filament"}
ATTRIBUTES = {"width": "radius", "reach": "height"}
# Rows are shade, stem and bulb. The last lamp has no bulb.
PLATFORMS = {
    0: [[0, 1, 2], [0, 1, 2], [0, 1, -1]],
    2: [[0, 0, 2], [0, 1, 2], [0, 0, -1]],
    3: [[0, 0, 2], [0, 0, 2], [0, 0, -1]],
    4: [[0, 0, 0], [0, 0, 2], [0, 0, -1]],
    5: [[0, 0, 0], [0, 0, 0], [0, 0, -1]],
}
TOOLING = {"shade": 5000, "stem": 12000, "bulb": 300}


class Lamps:
    """Builds the cases of one run, as (msg, outputs) pairs.

    catalogue: the names of shades, by radius.
    """

    def __init__(self, names=NAMES, costs=None, drawn=True, catalogue=None):
        self.names, self.costs, self.drawn, self.catalogue = names, costs or {}, drawn, catalogue
        more = np.arange(len(names) - 3)
        self.wanted = {
            "radius": np.array([10.0, 10, 12, *(13 + more / 8)]),
            "height": np.array([40.0, 44, 50, *(52 + more / 2)]),
            "filament": np.tile([1.0, 2.0], (len(names), 1)),
        }
        self.cases = []

    def start(self, resumed=False, **changes):
        products = [self._product(i) for i in range(len(self.names))]
        study = {
            "name": "lamps" if self.names != AWKWARD_NAMES else AWKWARD_NAMES[0],
            "model": "Lamp",
            "max_shared": 3 * len(self.names) - 4,
            "components": [
                {"name": name, "variables": [v], "counted": True, "cost": self.costs.get(name)}
                for name, v in PARTS.items()
            ],
            "variables": UNITS,
            "attributes": dict.fromkeys(ATTRIBUTES, "cm"),
            "products": products,
            "rules": [],
        }
        if self.catalogue:
            shades = {name: {"radius": radius} for radius, name in self.catalogue.items()}
            study["components"][0]["catalogue"] = shades
        # The outputs are in metres, and the study in centimetres.
        sources = {
            p["name"]: {
                "designs": {v: [f"{p['system']}.{v}", 100, 0] for v in p["variables"]},
                "attributes": {a: [f"{p['system']}.{v}", 100, 0, 0] for a, v in ATTRIBUTES.items()},
            }
            for p in products
        }
        header = {
            "omfamily": 1,
            "resumed": resumed,
            "study": study,
            "sources": sources,
            "metric": self._metric(),
            "options": {"method": "alad", "seed": 7},
            "versions": {"omfamily": "0.1.0"},
        }
        return self._add("start", **header | changes)

    def continuation(self, level, iterates):
        for i in range(iterates):
            progress = {"alpha": 0.5**i, "inconsistency": 0.1**i, "relaxed_ci": 1 - 0.5 ** (i + 1)}
            self._add("continuation", level=level, loss=0.01 * i, **progress)
        return self

    def solved(self, labels, stage="search", feasible=True):
        return self._add(stage, labels, feasible=feasible)

    def front(self, platforms, **details):
        for labels in platforms:
            self._add("front", labels, feasible=True, found_by="search")
            self.cases[-1][0]["details"] = self._details(np.array(labels)) | details
        return self

    def end(self, stop_reason="converged", infeasible=(), warnings=()):
        ending = {"infeasible": infeasible, "warnings": warnings, "stop_reason": stop_reason}
        return self._add("end", metric=self._metric(), **ending)

    def search(self):
        """Add the cases of three lamps up to, but not including, the front."""
        self.start().solved(PLATFORMS[0], "alone").continuation(3, 6)
        for level in (3, 2, 5, 4):
            self.solved(PLATFORMS[level], "fixed-platform" if level == 3 else "search")
        return self

    def whole(self, levels=(2, 3, 4, 5), **ending):
        """Add all the cases of a run of three lamps."""
        return self.search().front(PLATFORMS[level] for level in levels).end(**ending)

    def save(self, folder):
        """Add the cases to the folder's database, and return its path."""
        folder.mkdir(parents=True, exist_ok=True)
        with closing(sqlite3.connect(folder / "cases.sql")) as connection, connection:
            connection.execute(
                "CREATE TABLE IF NOT EXISTS driver_iterations"
                " (id INTEGER PRIMARY KEY, timestamp REAL, msg TEXT, outputs TEXT)"
            )
            connection.executemany(
                "INSERT INTO driver_iterations VALUES (NULL, random(), ?, ?)",
                [tuple(map(json.dumps, case)) for case in self.cases],
            )
        return folder / "cases.sql"

    def _metric(self):
        return "weighted_ci" if self.costs else "ci"

    def _product(self, i):
        parts = {name: v for name, v in PARTS.items() if name != "bulb" or i != 2}
        wanted = {name: self.wanted[v][i] for name, v in ATTRIBUTES.items()}
        return {
            "name": self.names[i],
            "variant": "lamp" if "bulb" in parts else "stand",
            "system": f"lamp_{i}",
            "components": list(parts),
            "attributes": list(ATTRIBUTES),
            "targets": {
                name: {"kind": "equals", "value": value, "weight": 1.0, "scale": value}
                for name, value in wanted.items()
            },
            "variables": {v: {"start": self.wanted[v][i].tolist()} for v in parts.values()},
        }

    def _designs(self, labels):
        return {
            v: np.array([self.wanted[v][row == part].mean(axis=0) for part in row])
            for v, row in zip(UNITS, labels, strict=True)
        }

    def _add(self, stage, labels=None, **message):
        designs = self.wanted
        if labels is not None:
            labels = np.array(labels)
            designs = self._designs(labels)
            misses = [designs[v] / self.wanted[v] - 1 for v in ATTRIBUTES.values()]
            shares = [(row >= 0).sum() - len(set(row) - {-1}) for row in labels]
            most = (labels >= 0).sum(axis=1) - 1
            worth = [self.costs.get(name, 1) for name in PARTS]
            message |= {
                "labels": labels.tolist(),
                "level": int(sum(shares)),
                "commonality": float(np.dot(shares, worth) / np.dot(most, worth)),
                "loss": float(np.sqrt(np.mean(np.square(misses)))),
            }
        count = len(self.cases)
        outputs = {
            f"lamp_{i}.{v}": np.ravel(values[i] / 100).tolist()
            for v, values in designs.items()
            for i in range(len(self.names))
        }
        message |= {"stage": stage, "evaluations": 10 * count, "seconds": count / 4}
        self.cases.append((message, outputs))
        return self

    def _details(self, labels):
        designs = self._designs(labels)
        splits = []
        for k, (component, row) in enumerate(zip(PARTS, labels, strict=True)):
            for part in sorted(set(row) - {-1}):
                users = [self.names[i] for i in np.flatnonzero(row == part)]
                into = None if component == "bulb" else [users[:-1], users[-1:]]
                gain = into and 0.01 * (k + 1)
                split = {"component": component, "products": users, "into": into, "gain": gain}
                splits += [split | {"estimate": component == "shade"}] * (len(users) > 1)
        drawings = {
            name: [
                {"component": "stem", "points": [[0, 0], [0, h]], "closed": False},
                {"component": "shade", "points": [[-r, h], [r, h], [0, h + r]], "closed": True},
            ]
            for name, r, h in zip(self.names, designs["radius"], designs["height"], strict=True)
        }
        stems = dict(zip(self.names, labels[1], strict=True))
        return {
            "active": {name: ["tipping"] if stem == 0 else [] for name, stem in stems.items()},
            "splits": splits,
            "drawings": drawings if self.drawn else {},
        }


def many_lamps(count):
    """Return a whole run whose shades and stems are shared in ever larger groups."""
    lamps = Lamps([f"lamp number {i}" for i in range(count)])
    order = np.arange(count)
    bulbs = np.where(order == 2, -1, 0)
    platforms = [[order // n * n, order // n * n, bulbs] for n in (1, 2, 3, 5, 10, count)]
    return lamps.start().front(platforms).end()


def tied_lamps():
    """Return a whole run whose first option, of free sharing, has one equally good platform."""
    lamps = Lamps()
    other = [[0, 1, 2], [0, 0, 2], [0, 0, -1]]
    lamps.wanted["height"][1] = 40
    lamps.start().solved(PLATFORMS[0], "alone").solved(other).solved(other).solved(PLATFORMS[2])
    lamps.solved([[0, 1, 1], [0, 1, 2], [0, 0, -1]])  # as many parts, but a loss
    return lamps.front([PLATFORMS[2], PLATFORMS[4]]).end()
