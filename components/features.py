"""Gather the products' attributes into the vectors that the family's systems read."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import openmdao.api as om

from omfamily.model.layout import Layout


class FeaturesComp(om.ExplicitComponent):
    """Inputs: each product's attributes, and its surveyed discrete choices. Outputs: a vector over
    the products for each of those.

    outputs: by feature, the name of its output.
    """

    def __init__(self, layout: Layout, outputs: Mapping[str, str]) -> None:
        super().__init__()
        self._layout, self._outputs_by_feature = layout, outputs
        read = [
            (i, name, link)
            for i in range(layout.size)
            for name in outputs
            for own in [layout.wiring(i)]
            if (link := own.attributes.get(name) or own.variables.get(name))
        ]
        self.links = layout.named_inputs(read)
        self._features = {own: name for own, (_, name, _) in zip(self.links, read, strict=True)}

    def setup(self) -> None:
        layout = self._layout
        for feature, name in self._outputs_by_feature.items():
            units = layout.study["attributes"].get(feature)
            self.add_output(name, np.ones(layout.size), units=units, desc=feature)
        for name, (i, link) in self.links.items():
            self.add_input(name, np.ones(link.port.value.shape), units=link.port.units)
            if not link.port.discrete:
                output = self._outputs_by_feature[self._features[name]]
                self.declare_partials(output, name, rows=[i], cols=link.entries, val=link.factor)

    def compute(self, inputs: Any, outputs: Any) -> None:
        layout, kind = self._layout, inputs.asarray().dtype
        x, responses = (
            layout.start.astype(kind),
            np.zeros((layout.size, layout.num_attributes), kind),
        )
        for name, (i, link) in self.links.items():
            table = x if link.port.discrete else responses
            table[i, link.columns] = link.converted(inputs[name].flat[link.entries])
        table = layout.features.values(np.arange(layout.size), x, responses)
        for feature, name in self._outputs_by_feature.items():
            outputs[name] = table[:, layout.features.names.index(feature)]
