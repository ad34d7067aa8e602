"""The driver's settings. Nothing here imports OpenMDAO, so the command starts fast."""

from dataclasses import dataclass

# A resumed run may change these: they do not alter what the recorded work means.
FREE_TO_CHANGE = ("time_limit", "max_evaluations", "effort", "workers", "frugal")


class Unchosen(str):
    """A default that the user has left alone, and that may give way to a better one."""


@dataclass(frozen=True)
class Settings:
    """The options that shape a front. FamilyDriver declares and documents them."""

    method: str = Unchosen("alad")
    search: bool = True
    levels: tuple[int, ...] | None = None
    metric: str = "ci"
    seed: int = 0
    plain: bool = False
    frugal: bool | None = None
    effort: float = 1.0
    loss_allowance: float | None = None
    relaxation: str = "hubbert"
    distance: str = "relative"
    alpha_start: float = 0.1
    alpha_factor: float = 0.6
    alpha_stages: int = 9
