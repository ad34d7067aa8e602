"""The family's loss of performance as an OpenMDAO component."""

from typing import Any

import numpy as np
import openmdao.api as om

from omfamily.model.layout import Layout, Link
from omfamily.spec.measures import deviations, rms_loss


class LossComp(om.ExplicitComponent):
    """Inputs: the attributes that have targets. Output: `loss`, their weighted RMS deviation."""

    def __init__(self, layout: Layout) -> None:
        super().__init__()
        self._targets = layout.targets
        self.links: dict[str, tuple[int, Link]] = {
            f"product_{i}_attribute_{k}": (i, link)
            for i in range(layout.size)
            for k, link in enumerate(layout.wiring(i).attributes.values())
            if layout.targets.weight[i, link.columns[0]]
        }

    def setup(self) -> None:
        self.add_output("loss", 0.0, desc="Root mean square deviation from the targets.")
        for name, (_, link) in self.links.items():
            port = link.port
            self.add_input(name, np.ones(port.value.shape), units=port.units, desc=port.name)
            self.declare_partials("loss", name, rows=[0], cols=link.entries)

    def _misses(self, inputs: Any) -> np.ndarray:
        targets = self._targets
        values = targets.value.astype(inputs.asarray().dtype)
        for name, (i, link) in self.links.items():
            values[i, link.columns] = (inputs[name].flat[link.entries] + link.offset) * link.factor
        return deviations(values, targets.value, targets.scale, targets.side)

    def compute(self, inputs: Any, outputs: Any) -> None:
        outputs["loss"] = rms_loss(self._misses(inputs), self._targets.weight)

    def compute_partials(self, inputs: Any, partials: Any) -> None:
        misses, weight = self._misses(inputs), self._targets.weight
        loss = rms_loss(misses, weight) or np.inf  # the loss has a kink at zero; take slope zero
        slopes = weight * misses / self._targets.scale / (weight.sum() * loss)
        for name, (i, link) in self.links.items():
            partials["loss", name] = slopes[i, link.columns] * link.factor
