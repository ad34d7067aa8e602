"""Random markets for electric kettles, and their profit by arithmetic of its own."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import openmdao.api as om
from scipy.interpolate import CubicSpline

import omfamily as of

BOUNDS = {"bore": (0.8, 1.8), "height": (0.6, 2.2), "power": (0.6, 3.0)}  # dm and kW
TOOLING = {"base": 150_000.0, "shell": 40_000.0, "element": 90_000.0}
LEVELS = {"litres": [0.6, 1.2, 1.8, 2.4], "minutes": [2.0, 4.5, 7.0], "price": [15, 30, 45, 60]}
RIVAL = {"litres": 1.5, "minutes": 4.5, "price": 28.0}
MOST_TIPPING = 1.5
NESTING = 0.7
BUYERS_A_SEGMENT = 120_000


def kettle(bore: Any, height: Any, power: Any) -> dict[str, Any]:
    litres = 0.785 * bore**2 * height
    return {
        "litres": litres,
        "minutes": 5.9 * litres / power,
        "cost": 2 + 0.5 * bore * (2 * height + bore) + 1.1 * power**1.5,
        "tipping": height / bore,
    }


class Kettle(om.ExplicitComponent):
    def setup(self) -> None:
        for name, (lower, upper) in BOUNDS.items():
            self.add_input(name, (lower + upper) / 2)
            self.add_design_var(name, lower=lower, upper=upper)
        for name in kettle(1, 1, 1):
            self.add_output(name)
        self.declare_partials("*", "*", method="cs")
        self.add_constraint("tipping", upper=MOST_TIPPING)

    def compute(self, inputs: Any, outputs: Any) -> None:
        for name, value in kettle(**dict(inputs.items())).items():
            outputs[name] = value


MODEL = of.ProductModel(Kettle, components=dict(zip(TOOLING, ([v] for v in BOUNDS), strict=True)))


@dataclass(frozen=True)
class KettleMarket:
    """Each segment has an ideal size, and its own haste and thrift.

    respondents: so many in place of the segments, each scattered about one of them.
    alike: whether all candidates cost the same to launch, and so differ only by name.
    """

    seed: int
    candidates: int = 12
    segments: int = 5
    respondents: int = 0
    alike: bool = True

    @cached_property
    def worths(self) -> dict[str, np.ndarray]:
        """Levels × segments, and "none" by segment."""
        rng, count = np.random.default_rng(self.seed), self.segments
        litres, minutes, price = (np.array(own, float)[:, None] for own in LEVELS.values())
        ideal = rng.permutation(np.linspace(0.6, 2.4, count)) + rng.normal(0, 0.1, count)
        found = {
            "litres": 1.3 - rng.uniform(2.0, 4.0, count) * np.abs(litres - ideal) ** 1.5,
            "minutes": rng.uniform(0.05, 0.8, count) * (4.5 - minutes),
            "price": rng.uniform(0.04, 0.11, count) * (33 - price),
            "none": rng.uniform(0.5, 1.5, count),
        }
        if self.respondents:
            found = {
                name: own[..., np.arange(self.respondents) % count] for name, own in found.items()
            }
        return {name: own + rng.normal(0, 0.15, own.shape) for name, own in found.items()}

    @cached_property
    def launch_costs(self) -> np.ndarray:
        dearer = np.random.default_rng(self.seed).uniform(-1, 1, self.candidates)
        return np.round(300_000 + 100_000 * dearer * (not self.alike), -3)

    def family(self, with_tooling: bool = True) -> of.Family:
        """Without tooling, each product pays for parts of its own at its launch."""
        utilities: dict[str, Any] = {
            f"s{k}": {
                n: dict(zip(LEVELS[n], self.worths[n][:, k].tolist(), strict=True)) for n in LEVELS
            }
            | {"none": float(none)}
            for k, none in enumerate(self.worths["none"])
        }
        rivals, size = [of.Competitor("rival", RIVAL)], BUYERS_A_SEGMENT * self.segments
        own_parts = 0.0 if with_tooling else sum(TOOLING.values())
        return of.Family(
            MODEL,
            [
                of.Product(f"k{i}", optional=True, launch_cost=launch + own_parts)
                for i, launch in enumerate(self.launch_costs.tolist())
            ],
            unit_cost="cost",
            costs=TOOLING if with_tooling else {},
            market=of.Market(size, utilities, nesting=NESTING, competitors=rivals),
        )

    @cached_property
    def _curves(self) -> dict[str, CubicSpline]:
        return {n: CubicSpline(own, self.worths[n], bc_type="natural") for n, own in LEVELS.items()}

    def judge(
        self, designs: np.ndarray, prices: np.ndarray, offered: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the profit, distinct parts and violation of lines × candidates (× variables)."""
        values = kettle(*np.moveaxis(designs, -1, 0)) | {"price": prices}
        inside = {n: values[n].clip(own[0], own[-1]) for n, own in LEVELS.items()}
        broken = sum(np.abs(values[n] - inside[n]) for n in LEVELS)
        broken += np.maximum(values["tipping"] - MOST_TIPPING, 0)
        ours, rival = (sum(self._curves[n](own[n]) for n in LEVELS) for own in (inside, RIVAL))
        pull = np.exp(ours / (1 - NESTING)) * offered[..., None]
        nest = pull.sum(axis=1, keepdims=True) + 1e-300
        outside = np.exp(rival) + np.exp(self.worths["none"])
        shares = pull / nest * nest ** (1 - NESTING) / (nest ** (1 - NESTING) + outside)
        sales = BUYERS_A_SEGMENT * self.segments * shares.mean(axis=2)
        sizes = np.sort(np.where(offered[..., None], designs, 0.0), axis=1)
        parts = np.count_nonzero(np.diff(sizes, axis=1, prepend=0.0), axis=1)
        fixed = parts @ list(TOOLING.values()) + offered @ self.launch_costs
        profit = (sales * (prices - values["cost"])).sum(axis=1) - fixed
        return profit, parts.sum(axis=1), (broken * offered).sum(axis=1) + ~offered.any(axis=1)

    def as_arrays(self, point: of.Point) -> tuple[np.ndarray, np.ndarray]:
        """Return a point's designs and which candidates it has, as one line for `judge`."""
        names = [f"k{i}" for i in range(self.candidates)]
        designs = [[point.designs.get(name, {}).get(v, 1.0) for v in BOUNDS] for name in names]
        return np.array([designs]), np.isin([names], list(point.designs))
