"""One run as the page, the terminal and the workbook all present it."""

from functools import cached_property
from string import ascii_lowercase

import numpy as np

from omfamily.errors import ResultsError
from omfamily.report.bespoke import bespoke_family
from omfamily.report.palette import Colours, Palette
from omfamily.report.parts import (
    OWN,
    Numbering,
    Part,
    letter,
    list_parts,
    number_parts,
    places_by_part,
    platform_labels,
)
from omfamily.report.score import Score
from omfamily.results.front import Point
from omfamily.results.loading import Results
from omfamily.results.options import Option, option_maker
from omfamily.results.recommendation import SLACK, recommend, usual_limit
from omfamily.results.wording import LOSS_MEANINGS, money
from omfamily.spec.description import ProductInfo, StudyInfo, limited_totals
from omfamily.spec.line import as_offered
from omfamily.spec.money import unit_costs
from omfamily.spec.slots import Slots


class Review:
    """options: the front's points, from least to most sharing.
    bespoke: the family of products designed alone, if the run has one. It may be an option.
    bespoke_parts: the distinct parts of that family. Only counted components add to any count.
    unshared_parts: one for each product and component. Levels count down from this.
    loss_heading: None where the cost or the worst miss shows the loss already.
    score: what options are judged by, where that is not their misses.
    alone_word: what an objective's miss is measured from. Limits on totals move bespoke off it.
    limit: the largest miss that is accepted unless the reader says otherwise.
    """

    def __init__(self, results: Results) -> None:
        self.results, self.study, self.front = results, _with_currency(results.study), results.front
        self.slots = Slots(self.study["components"], self.study["products"])
        self.kinds = self.slots.kinds
        self.products = {product["name"]: product for product in self.study["products"]}
        self.minimises_cost = bool(self.study.get("minimises_cost"))
        loss = "cost" if self.minimises_cost else self.study.get("loss", "rms")
        self.in_market, self.score = "market" in self.study, Score.of(self.study)
        if self.score:
            loss = "profit" if self.in_market else "objective"
        self.limits_totals = bool(limited_totals(self.study))
        self.alone_word = "best alone" if self.limits_totals or self.score else "bespoke"
        self.loss_meaning = LOSS_MEANINGS[loss]
        self.loss_heading = {"rms": "Typical miss", "mean": "Mean miss"}.get(loss)
        self.learns = any("learning" in component for component in self.study["components"])
        self.limit = usual_limit(self.study)
        self.currency = self.study.get("currency")
        self.unshared_parts = int(self.slots.has[self.slots.counted].sum())
        self._alone = bespoke_family(results, self.slots)
        self._option = option_maker(self.study, self.front.levels, self._alone)
        self.options = [self._option(str(i), point) for i, point in enumerate(self.front.levels, 1)]
        self.bespoke = next((o for o in self.options if o.point is self._alone), None)
        if self._alone and not self.bespoke:
            self.bespoke = self._option("", self._alone)
        self.bespoke_parts = self.bespoke.parts if self.bespoke else self.unshared_parts
        self._numberings: dict[int, Numbering] = {}

    @cached_property
    def recommended(self) -> Option:
        """The option that is recommended under the usual limit."""
        if not self.options:
            raise ResultsError("the run found no feasible design")
        return recommend(self.options, self.limit).option

    @property
    def shows_added(self) -> bool:
        """Whether the bespoke family misses by so much that what sharing adds is shown apart."""
        by_misses = not (self.minimises_cost or self.score)
        return bool(self._alone and self._alone.max_deviation > SLACK and by_misses)

    def money(self, amount: float) -> str:
        return money(amount, self.currency)

    def option(self, label: str) -> Option:
        """Find an option by its label, such as "3" or "3b"."""
        wanted = label.strip().lower()
        for option in self.options:
            if option.label == wanted:
                return option
            if option.label == wanted[:-1] and wanted[-1].isalpha():
                equals = [option, *self.alternatives(option)]
                for other in equals:
                    if other.label == wanted:
                        return other
                known = ", ".join(other.label for other in equals)
                raise ResultsError(f"there is no option {label!r}; choose from {known}")
        known = f"they run from 1 to {len(self.options)}" if self.options else "the run found none"
        raise ResultsError(f"there is no option {label!r}: {known}")

    def option_of(self, point: Point) -> Option:
        """Find the option that a point of the front, or an equally good platform, is."""
        for option in self.options:
            if option.point is point or option.point == point:
                return option
        for option in self.options:
            if option.point.shared == point.shared:
                for other in self.alternatives(option):
                    if other.point == point:
                        return other
        raise ResultsError("that point is not one of this run's options")

    def place(self, option: Option) -> int:
        """Return the index in `options` of an option, or of the one that it is as good as."""
        return int(option.label.rstrip(ascii_lowercase)) - 1

    def alternatives(self, option: Option) -> list[Option]:
        """Read the platforms that are as good as an option of the front."""
        points = self.results.alternatives(option.point)
        return [
            self._option(option.label + letter(i).lower(), point)
            for i, point in enumerate(points, 1)
        ]

    def parts(self, option: Option) -> list[Part]:
        """Return an option's distinct parts. Their letters are the same wherever they are shown."""
        numbering = self._numbering(self.place(option)) if option.label else {}
        if not option.label.isdigit():
            numbering = number_parts(option.point, self.kinds, numbering)
        return list_parts(option.point, self.kinds, numbering)

    def colours(self, part: Part) -> Colours | None:
        """Return a shared part's fill and ink."""
        return None if part.number == OWN else self._palette.colours(part.kind, part.number)

    def labels(self, point: Point) -> np.ndarray:
        slots = self.as_made(point)[1]
        return platform_labels(slots, (places_by_part(point, kind) for kind in slots.kinds))

    def as_made(self, point: Point) -> tuple[StudyInfo, Slots]:
        """Return the study of what is made: in a market, the products offered and their sales."""
        if point.profit is None:
            return self.study, self.slots
        line = as_offered(self.study, point.sales)
        return line, Slots(line["components"], line["products"])

    def offered(self, point: Point) -> dict[str, ProductInfo]:
        """Return the products that are made, with their quantities."""
        if point.profit is None:
            return self.products
        return {own["name"]: own for own in as_offered(self.study, point.sales)["products"]}

    def launch_cost(self, point: Point) -> float:
        return sum(self.products[name]["offer"]["launch_cost"] for name in point.sales)

    def tooling(self, option: Option) -> float | None:
        """Return the cost of tooling an option's distinct parts; None without such costs."""
        if not self.slots.costs.any():
            return None
        counts = [len(places_by_part(option.point, kind)) for kind in self.kinds]
        return float(self.slots.costs @ counts)

    def attributes(self, point: Point) -> dict[str, dict[str, float]]:
        """Return the values that were judged: a minimised cost is after economies of scale."""
        if not (self.minimises_cost and self.learns):
            return point.attributes
        costs, name = self.unit_costs(point), self.study["unit_cost"]
        return {p: values | {name: costs[p]} for p, values in point.attributes.items()}

    def unit_costs(self, point: Point) -> dict[str, float]:
        """Return what one unit of each product costs, with any economies of scale."""
        if point.total_cost is None:
            return {}
        study, slots = self.as_made(point)
        costs = unit_costs(study, slots, self.labels(point), point.attributes)
        return dict(zip(slots.products, costs.tolist(), strict=True))

    @cached_property
    def _palette(self) -> Palette:
        shared = [part for part in self.parts(self.recommended) if part.number != OWN]
        shared.sort(key=lambda part: -len(part.places))
        return Palette(list(self.kinds), [(part.kind, part.number) for part in shared])

    def _numbering(self, index: int) -> Numbering:
        """Letters start at A in the recommended option, and are handed on from there."""
        start = self.place(self.recommended)
        step = 1 if index > start else -1
        for i in range(start, index + step, step):
            if i not in self._numberings:
                neighbour = {} if i == start else self._numberings[i - step]
                self._numberings[i] = number_parts(self.options[i].point, self.kinds, neighbour)
        return self._numberings[index]


def _with_currency(study: StudyInfo) -> StudyInfo:
    """Give the currency as the units of the attributes that are costs, if they have none."""
    if "currency" not in study or "unit_cost" not in study:
        return study
    costs = {
        study["unit_cost"],
        *(c["learning"]["cost"] for c in study["components"] if "learning" in c),
    }
    units = {
        name: study["currency"] if name in costs and not own else own
        for name, own in study["attributes"].items()
    }
    return {**study, "attributes": units}
