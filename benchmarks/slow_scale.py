"""The scale, made to cost what a user's model might: each call keeps the processor busy."""

import time
from dataclasses import replace
from typing import Any

import openmdao.api as om

from omfamily import Family, ScaleGroup

CALL_SECONDS = 0.05


class Burden(om.ExplicitComponent):
    """Spins on processor time, not on the clock, so that two on one core take twice as long."""

    def setup(self) -> None:
        self.add_output("burden", 0.0)

    def compute(self, inputs: Any, outputs: Any) -> None:
        end = time.thread_time() + CALL_SECONDS
        while time.thread_time() < end:
            pass


class SlowScale(ScaleGroup):
    """A call costs the same for any number of scales."""

    def setup(self) -> None:
        super().setup()
        self.add_subsystem("burden", Burden())


def one_slow_scale(analog: bool) -> SlowScale:
    """Take no `num_nodes`, so that each product needs a call of its own."""
    return SlowScale(analog=analog)


def slowed(family: Family, vectorised: bool) -> Family:
    group = SlowScale if vectorised else one_slow_scale
    return replace(family, model=replace(family.model, group=group))
