"""The driver's methods and settings. Nothing here imports OpenMDAO, so the command starts fast."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Scheme:
    """How a coordinator alternates between the system problem and the products.

    inner_passes: the most passes between two updates of multipliers and weights.
    simultaneous: both sides answer the last iterate, and move the fraction `step` of the way.
    growth: the factor on the weights at each update.
    multipliers: whether they are used at all.
    proximal: the quadratic term only holds each side near its own last answer, and the multipliers
        take diminishing subgradient steps: ordinary Lagrangian relaxation.
    """

    inner_passes: int = 1
    simultaneous: bool = False
    step: float = 1.0
    growth: float = 1.0
    multipliers: bool = True
    proximal: bool = False


SCHEMES = {
    "alad": Scheme(),
    "dqa": Scheme(simultaneous=True, step=0.7),
    "nested": Scheme(inner_passes=30, growth=1.1),
    "quadratic-penalty": Scheme(inner_passes=30, growth=2.0, multipliers=False),
    "lagrangian": Scheme(simultaneous=True, proximal=True),
}
METHODS = (*SCHEMES, "all-in-one", "exhaustive", "two-stage", "khire-messac", "none")


@dataclass(frozen=True)
class Settings:
    """The options that shape a front. FamilyDriver declares and documents them."""

    method: str = "alad"
    search: bool = True
    levels: tuple[int, ...] | None = None
    metric: str = "ci"
    seed: int = 0
    effort: float = 1.0
    loss_allowance: float | None = None
    relaxation: str = "hubbert"
    distance: str = "relative"
    alpha_start: float = 0.1
    alpha_factor: float = 0.6
    alpha_stages: int = 9
