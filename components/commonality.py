"""The relaxed commonality index as an OpenMDAO component."""

from typing import Any

import numpy as np
import openmdao.api as om

from omfamily.components.relaxation import RELAXATIONS, Relaxation, similarity


class CommonalityComp(om.ExplicitComponent):
    """How alike the products' parts are, and the commonality index that follows.

    Options:
        has: booleans, components × products: which product has which component.
        component_of: for each variable, the row of `has` that it belongs to, or -1.
        relaxation: "hubbert" or "fellini".
    Inputs (no units):
        parts: products × variables, scaled so that a difference of one is large.
        alpha: the distance within which two parts count as nearly one.
    Outputs (no units):
        eta: pairs × components, with the pairs in the order of `numpy.triu_indices(n, 1)`.
            A single product has no pair, and no such output.
        gamma: components × products × products, the matrices Γ.
        ci: the relaxed commonality index, which tends to the true one as α falls.
    """

    def initialize(self) -> None:
        declare, arrays = self.options.declare, (np.ndarray, list, tuple)
        declare("has", types=arrays, desc="Components × products: which has which.")
        declare("component_of", types=arrays, desc="Each variable's component, or -1.")
        declare("relaxation", default="hubbert", values=RELAXATIONS, desc="The form of η.")

    def setup(self) -> None:
        has = np.asarray(self.options["has"], dtype=bool)
        component_of = np.asarray(self.options["component_of"])
        (count, size), width = has.shape, len(component_of)
        most = max(np.maximum(has.sum(axis=1) - 1, 0).sum(), 1)
        self._index = index = Relaxation(
            has, component_of, np.full(count, 1 / most), relaxation=self.options["relaxation"]
        )
        self.add_input("parts", np.zeros((size, width)), desc="Scaled design variables.")
        self.add_input("alpha", 0.1, desc="Width of the relaxation.")
        self.add_output("gamma", np.zeros((count, size, size)), desc="Commonality matrices.")
        self.add_output("ci", 0.0, desc="Relaxed commonality index.")
        self.declare_partials("ci", "*")
        if size == 1:
            return
        self.add_output("eta", np.zeros((len(index.first), count)), desc="Likeness of each pair.")
        self._columns = np.flatnonzero(component_of >= 0)
        self._owners = owners = component_of[self._columns]
        first, second = (end[:, None] for end in index.pairs)
        inputs = np.ravel([first * width + self._columns, second * width + self._columns])
        pair = np.arange(len(first))[:, None]
        rows = np.tile((pair * count + owners).ravel(), 2)
        self.declare_partials("eta", "parts", rows=rows, cols=inputs)
        self.declare_partials(["eta", "gamma"], "alpha")
        halves = [(owners * size + i) * size + j for i, j in ((first, second), (second, first))]
        rows = np.ravel([[half, half] for half in halves])
        self.declare_partials("gamma", "parts", rows=rows, cols=np.tile(inputs, 2))

    def compute(self, inputs: Any, outputs: Any) -> None:
        relaxed = self._index(inputs["parts"], inputs["alpha"][0])
        outputs["gamma"], outputs["ci"] = self._index.matrices(relaxed.eta), relaxed.value
        if self._index.size > 1:
            outputs["eta"] = relaxed.eta

    def compute_partials(self, inputs: Any, partials: Any) -> None:
        index, parts, alpha = self._index, inputs["parts"], inputs["alpha"][0]
        relaxed = index(parts, alpha)
        partials["ci", "parts"] = relaxed.gradient.ravel()
        partials["ci", "alpha"] = relaxed.alpha_slope
        if index.size == 1:
            return
        apart, rounded, ratio = index.distances(parts, alpha)
        slope = similarity(ratio, index.relaxation)[1] * index.possible / alpha
        by_first = (slope[:, self._owners] * (apart / rounded)[:, self._columns]).ravel()
        partials["eta", "parts"] = np.concatenate([by_first, -by_first])
        partials["gamma", "parts"] = np.tile(partials["eta", "parts"], 2)
        by_alpha = -slope * (apart**2 / rounded @ index.members) / alpha
        partials["eta", "alpha"] = by_alpha.ravel()
        partials["gamma", "alpha"] = (index.matrices(by_alpha) - np.eye(index.size)).ravel()
