"""What travels to a worker."""

from concurrent.futures import Executor, Future
from math import inf
from types import SimpleNamespace

import numpy as np

from omfamily.drivers.parallel.remote import ALWAYS_SENT, Courier, Parcel
from omfamily.drivers.parallel.worker import Job, Limits


class Inline(Executor):
    def __init__(self):
        self.carried = []

    def submit(self, function, task):
        self.carried.append(task.space.content is not None)
        (future := Future()).set_result(function(task))
        return future


def test_a_large_space_is_sent_once_and_again_when_it_changes():
    courier = Courier(executor := Inline())
    courier.recipe = Parcel.of(lambda: SimpleNamespace(evaluations=0, derivative_evaluations=0))
    for seed in (0, 1):
        courier.space = Parcel.of(space := np.random.default_rng(seed).random(ALWAYS_SENT))
        for _ in range(3):
            assert courier.send([Job(np.sum, ())], Limits(inf, inf))().results == [space.sum()]
    assert executor.carried == [False, True, False, False] * 2
