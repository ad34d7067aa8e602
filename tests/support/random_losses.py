"""Random studies whose loss is the mean or the worst miss."""

from dataclasses import replace

import numpy as np
from random_conditions import ConditionedStudy
from random_studies import RandomStudy, least_of


class KinkedLoss:
    """Goes before a kind of random study. One that minimises its cost stays as it is."""

    def __init__(self, seed):
        super().__init__(seed)
        self.norm = None if self.aim == "cost" else self.any_of("mean", "worst")

    def family(self):
        return replace(super().family(), loss=self.norm or "rms")

    def loss(self, x, marks):
        if self.norm is None:
            return super().loss(x, marks)
        misses = np.maximum(self.deviations(x, marks), 0)
        return misses.mean(axis=1) if self.norm == "mean" else misses.max(axis=1)

    def best(self, marks, at_z, z, bounds, room):
        """Minimise bounds on the deviations: one for each, or one for all."""
        if self.norm is None:
            return super().best(marks, at_z, z, bounds, room)
        misses, size = np.maximum(self.deviations(at_z(z), marks)[0], 0), len(z)
        above = misses if self.norm == "mean" else misses.max(keepdims=True)

        def more_room(y):
            return np.append(room(y[:size]), y[size:] - self.deviations(at_z(y[:size]), marks))

        bounds = [*bounds, *[(0, None)] * len(above)]
        return least_of(lambda y: y[size:].mean(), np.append(z, above), bounds, more_room)[:size]


class KinkedStudy(KinkedLoss, RandomStudy):
    pass


class KinkedConditionedStudy(KinkedLoss, ConditionedStudy):
    pass
