"""The option that a command's flags ask for."""

from dataclasses import asdict, dataclass, replace

from omfamily.errors import ResultsError, StudyError
from omfamily.report.review import Review
from omfamily.results.front import ABSOLUTE_TIE
from omfamily.results.options import Option
from omfamily.results.recommendation import recommend
from omfamily.results.wording import counted, short_percent


@dataclass(frozen=True, kw_only=True)
class Selection:
    """The first three each name an option. The others combine."""

    option: str | None = None
    parts: int | None = None
    level: int | None = None
    cheapest: bool | None = None
    max_loss: float | None = None
    max_deviation: float | None = None

    def __post_init__(self) -> None:
        if self.level is not None and self.level < 0:
            raise StudyError(f"--level: {self.level} is not a number of shares")
        if self.flags[1:] and self.flags[0] in ("--option", "--parts", "--level"):
            raise StudyError(f"{self.flags[0]} cannot be combined with {self.flags[1]}")

    @property
    def flags(self) -> list[str]:
        given = [name for name, value in asdict(self).items() if value is not None]
        return [f"--{name.replace('_', '-')}" for name in given]

    def limit(self, review: Review) -> float | None:
        """Return the largest accepted miss."""
        if review.in_market and self.max_deviation is not None:
            raise ResultsError(
                "a market has no targets to miss; `show` and `export` take --max-loss 2% for the "
                "fewest parts within 2% of the best profit"
            )
        return review.limit if self.max_deviation is None else self.max_deviation

    def find(self, review: Review) -> Option:
        """Return the option; without any flag, the recommended one."""
        front, limit = review.front, self.limit(review)
        if review.in_market and self.cheapest:
            raise ResultsError(
                "--cheapest: in a market the cheapest family is the one that sells least; "
                "leave the flag out for the most profitable"
            )
        if not self.flags or not front.levels:
            return review.recommended
        if self.option is not None:
            return review.option(self.option)
        if self.level is not None:
            return review.option_of(front.at_level(self.level))
        if self.parts is not None:
            return _with_at_most(review, self.parts)
        within = [option for option in review.options if self._allows(option)]
        if not within:
            closest = min(review.options, key=lambda option: option.point.max_deviation)
            raise ResultsError(
                f"no option is within these limits; option {closest.label} has the least worst "
                f"miss, {short_percent(closest.point.max_deviation)}, at a loss of "
                f"{short_percent(closest.point.loss)}"
            )
        if self.cheapest:
            return review.option_of(replace(front, levels=[o.point for o in within]).cheapest())
        if self.max_deviation is not None and within[0].point.total_cost is not None:
            return recommend(within, limit).option  # as the page does
        return within[-1]

    def _allows(self, option: Option) -> bool:
        loss = option.point.loss if option.best_loss is None else option.given_up
        pairs = (loss, self.max_loss), (option.given_up, self.max_deviation)
        return all(limit is None or value <= limit + ABSOLUTE_TIE for value, limit in pairs)


def _with_at_most(review: Review, parts: int) -> Option:
    """Return the option that gives up least, with no more than this many distinct parts."""
    few = [option for option in review.options if option.parts <= parts]
    if not few:
        fewest = min(option.parts for option in review.options)
        raise ResultsError(
            f"no option has as few as {counted(parts, 'part')}; the fewest is {fewest}"
        )
    return min(few, key=lambda option: option.cost if review.minimises_cost else option.point.loss)
