"""The family's loss of performance as an OpenMDAO component."""

from dataclasses import replace
from typing import Any

import numpy as np
import openmdao.api as om

from omfamily.model.layout import Layout
from omfamily.model.objective import family_objective


class LossComp(om.ExplicitComponent):
    """Inputs: the attributes that the loss depends on. Output: `loss`.

    An objective's best alone counts as 0, on a scale of 1, until a run has set `objective`.
    """

    def __init__(self, layout: Layout) -> None:
        super().__init__()
        self.objective = objective = family_objective(layout)
        self._shape = layout.targets.value.shape
        priced = objective.linear[:, : layout.num_attributes] != 0
        columns = {name: k for k, name in enumerate(layout.study["attributes"])}
        self.links = layout.named_inputs(
            # In the place of the solvers' bound on a worst value, this reads the value itself.
            (i, name, replace(own, columns=np.array([columns[name]])))
            for i in range(layout.size)
            for name, own in layout.wiring(i).attributes.items()
            if layout.targets.weight[i, columns[name]] or priced[i, columns[name]]
        )

    def setup(self) -> None:
        self.add_output("loss", 0.0, desc="The deviation from the targets, or the extra cost.")
        for name, (_, link) in self.links.items():
            port = link.port
            self.add_input(name, np.ones(port.value.shape), units=port.units, desc=port.name)
            self.declare_partials("loss", name, rows=[0], cols=link.entries)

    def _loss(self, inputs: Any) -> tuple[Any, np.ndarray]:
        """Return the loss and its slopes in the attributes."""
        objective, everyone = self.objective, slice(None)
        values = np.zeros(self._shape, dtype=inputs.asarray().dtype)
        for name, (i, link) in self.links.items():
            values[i, link.columns] = link.converted(inputs[name].flat[link.entries])
        residuals, factors = objective.residuals(everyone, values)
        loss = objective.loss(objective.costs(everyone, residuals, together=True))
        # A root has a kink at zero; take slope zero there.
        growth = objective.per_loss * (1.0 if objective.is_proportional else 2 * loss or np.inf)
        terms = objective.column[:, None] == np.arange(self._shape[1])
        return loss, (objective.pull(everyone, residuals) * factors) @ terms / growth

    def compute(self, inputs: Any, outputs: Any) -> None:
        outputs["loss"] = self._loss(inputs)[0]

    def compute_partials(self, inputs: Any, partials: Any) -> None:
        slopes = self._loss(inputs)[1]
        for name, (i, link) in self.links.items():
            partials["loss", name] = slopes[i, link.columns] * link.factor
