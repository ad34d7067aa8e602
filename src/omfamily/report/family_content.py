"""One family as the page's data: its parts, designs, attributes and margins."""

from collections.abc import Hashable
from typing import Any

from omfamily.report import sentences
from omfamily.report.conditions import ConditionTable, has_conditions, sized_by
from omfamily.report.dimensions import dimension_values, dimensions
from omfamily.report.drawings import Canvas
from omfamily.report.margins import Margin, tightest_margins
from omfamily.report.next_steps import next_step_panels, solved_splits
from omfamily.report.option_panels import outcome_panels
from omfamily.report.panels import Panel
from omfamily.report.parts import Part
from omfamily.report.review import Review
from omfamily.results.front import Point
from omfamily.results.options import Option
from omfamily.results.wording import number, printable

# These keep the page of a large family quick to write and to open.
MOST_DRAWINGS, FEWEST_DRAWN = 2_500, 12


def panel_content(panel: Panel) -> dict[str, Any]:
    return {
        "key": panel.key,
        "title": panel.title,
        "hint": printable(panel.hint),
        "statements": list(map(printable, panel.statements)),
        "headings": list(map(printable, panel.headings)),
        "numeric": panel.numeric,
        "rows": [[entry and printable(entry) for entry in row] for row in panel.rows],
    }


class FamilyWriter:
    """Turns options into data. `pool` holds each value once, as most recur in the next option."""

    def __init__(self, review: Review, options: list[Option]) -> None:
        self.review, study = review, review.study
        self.kinds = {kind: k for k, kind in enumerate(review.kinds)}
        self.components = {c["name"]: i for i, c in enumerate(study["components"])}
        self.products = {name: p for p, name in enumerate(review.products)}
        self.variables, self.by_condition = dimensions(study), ConditionTable.of(study)
        self.pool: dict[Hashable, int] = {}
        room = max(FEWEST_DRAWN, MOST_DRAWINGS // max(len(options), 1))
        self.drawn = min(len(self.products), room)
        drawn = list(self.products)[: self.drawn]
        self.canvas = Canvas([o.point.drawings.get(name, []) for o in options for name in drawn])

    def family(self, option: Option) -> dict[str, Any]:
        review, point, worst = self.review, option.point, option.worst
        worst = None if review.score else worst
        parts = review.parts(option)
        grid: list[list[int | None]] = [[None] * len(self.products) for _ in self.components]
        for i, part in enumerate(parts):
            for product, component in part.places:
                grid[self.components[component]][self.products[product]] = i
        costs, values = review.unit_costs(point), review.attributes(point)
        varies, (added, worsened) = has_conditions(review.study), option.most_worsened
        estimates = [] if solved_splits(point) else point.splits
        return {
            "label": option.label,
            "count": option.parts,
            "level": point.shared,
            "stage": printable(point.stage),
            "headline": list(map(printable, sentences.headline(review, option))),
            "assurances": sentences.assurances(review, option),
            "loss": point.loss,
            "worst": option.given_up,
            "score": review.score and printable(review.score.at(point.loss)),
            "sales": [point.sales.get(name) for name in self.products] if point.sales else None,
            "outcomes": list(map(panel_content, outcome_panels(review, option))),
            "nextSteps": list(map(panel_content, next_step_panels(review, option))),
            "worstText": worst and printable(sentences.miss_text(review, worst)),
            "worstValues": worst and printable(sentences.miss_values(review, option, worst)),
            "added": added,
            "addedTo": worsened and printable(sentences.subject(worsened)),
            "saving": option.saving,
            "total": point.total_cost,
            "tooling": review.tooling(option),
            "parts": list(map(self._part, parts)),
            "sizedBy": [self._sized_by(point, part) for part in parts if point.sized_by],
            "conditions": [self._conditions(point, name) for name in self.products if varies],
            "grid": grid,
            "products": [
                [*self._product(option, name, values.get(name, {})), costs.get(name)]
                for name in self.products
            ],
            "splits": [self._split(split, grid) for split in estimates],
        }

    def margins(self, point: Point) -> list[int]:
        """Return each product's pooled rows."""
        return [
            self._pooled(tuple(map(self._margin, tightest_margins(product, point))))
            for product in self.review.products.values()
        ]

    def _margin(self, own: Margin) -> int:
        condition = own.condition and printable(own.condition)
        stated = self._pooled(
            (*map(printable, (own.constraint, own.name)), condition, own.limit_text)
        )
        return self._pooled((stated, own.value_text, own.text, bool(own.size)))

    def _pooled(self, value: Hashable) -> int:
        return self.pool.setdefault(value, len(self.pool))

    def _part(self, part: Part) -> int:
        return self._pooled(
            (self.kinds[part.kind], printable(part.label), self.review.colours(part))
        )

    def _sized_by(self, point: Point, part: Part) -> int:
        text = sized_by(self.review.products, point, part)
        return self._pooled(text and printable(text))

    def _conditions(self, point: Point, name: str) -> int:
        conditions = (
            self.review.products[name].get("conditions", ()) if name in point.designs else ()
        )
        rows = (self.by_condition.row(point, name, condition) for condition in conditions)
        return self._pooled(
            tuple(tuple(None if v is None else number(v) for v in row) for row in rows)
        )

    def _product(self, option: Option, name: str, values: dict[str, float]) -> list[int]:
        """Return the pooled design, attributes, active constraints and drawing."""
        point, misses = option.point, option.point.deviations.get(name, {})
        design = point.designs.get(name, {})  # a market may leave a product out
        design = design and dimension_values(self.review.study, self.review.products[name], design)
        sizes = tuple(number(design[v]) if v in design else None for v, *_ in self.variables)
        attributes = tuple(
            (number(values[a]), round(misses[a], 7) if a in misses else None)
            if a in values
            else None
            for a in self.review.study["attributes"]
        )
        shapes = point.drawings.get(name, []) if self.products[name] < self.drawn else []
        drawing = tuple(
            self._pooled((self.components.get(component or ""), path))
            for component, path in self.canvas.paths(shapes)
        )
        active = tuple(map(printable, point.active[name])) if name in point.active else None
        return list(map(self._pooled, (sizes, attributes, active, drawing)))

    def _split(self, split: dict[str, Any], grid: list[list[int | None]]) -> dict[str, Any]:
        """Give the smaller side of a split: the larger is the rest of the part."""
        first, component = split["products"][0], split["component"]
        members = self.review.kinds.get(component, [])
        for member in members[1:] and members:  # a module's users are "product.component"
            if first.endswith(suffix := f".{member['name']}"):
                first, component = first.removesuffix(suffix), member["name"]
                break
        leaving = split["into"] and min(split["into"], key=len)
        return {
            "part": grid[self.components[component]][self.products[first]],
            "leaving": leaving and [self.products.get(p, printable(p)) for p in leaving],
            "gain": split["gain"],
            "estimate": split["estimate"],
        }
