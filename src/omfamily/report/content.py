"""What the page's script shows, as JSON data. Products and components are given by index."""

from collections.abc import Hashable, Sequence
from typing import Any, TypeVar

import numpy as np

from omfamily.report import sentences
from omfamily.report.conditions import ConditionTable, has_conditions, sized_by
from omfamily.report.convergence import traces
from omfamily.report.dimensions import dimension_values, dimensions
from omfamily.report.drawings import Canvas
from omfamily.report.margins import Margin, tightest_margins
from omfamily.report.options import ON_TARGET, SAME_COST, Option
from omfamily.report.parts import Part
from omfamily.report.reasons import reasons
from omfamily.report.recommendation import Recommendation, by_limit, recommend
from omfamily.report.requirements import requirements
from omfamily.report.review import Review
from omfamily.report.what_if.content import what_if_content
from omfamily.report.what_if.costs import has_costs
from omfamily.results.front import ABSOLUTE_TIE, Point
from omfamily.results.wording import currency_marks, number, printable, target_text, units_text

# These keep the page of a large family quick to write and to open.
MOST_DESIGNS = 20_000  # products × options
MOST_DRAWINGS = 2_500
MOST_MARGINS = 20_000
FEWEST_OPTIONS = FEWEST_DRAWN = 12
LIMIT = "\0"  # stands for the reader's limit; a name cannot, once it is printable

T = TypeVar("T")


def options_on_page(review: Review, limit: float | None) -> list[Option]:
    """Return all options or, if too many, those most worth showing."""
    options = review.options
    room = max(FEWEST_OPTIONS, MOST_DESIGNS // _designs(review))
    if len(options) <= room:
        return options
    advice = recommend(options, limit)
    kept = {options[0], options[-1], advice.option, advice.rival or advice.option}
    kept.add(recommend(options, None).option)
    steps = dict.fromkeys(step.option for _, step in by_limit(options))
    kept |= set(_spread([option for option in steps if option not in kept], room - len(kept)))
    kept |= set(_spread([option for option in options if option not in kept], room - len(kept)))
    return [option for option in options if option in kept]


def _designs(review: Review) -> int:
    """Count those of one option: a product has one for each of its conditions."""
    return sum(len(product.get("conditions", ())) or 1 for product in review.products.values())


def _spread(items: Sequence[T], count: int) -> list[T]:
    places = np.linspace(0, len(items) - 1, min(count, len(items))).round().astype(int)
    return [items[i] for i in places]


def page_content(review: Review, options: list[Option], limit: float | None) -> dict[str, Any]:
    """Return the data of the page. Its families are `options`, then their equals, then bespoke."""
    study = review.study
    families = {option: i for i, option in enumerate(options)}  # each with its option's index
    read = set()
    if options:
        chosen = families[recommend(options, limit).option]
        room = MOST_DESIGNS // 4 // _designs(review)
        for i in sorted(range(len(options)), key=lambda i: abs(i - chosen)):
            if i == chosen or len(families) - len(options) < room:
                families |= dict.fromkeys(review.alternatives(options[i]), i)
                read.add(i)
    if review.bespoke:
        families.setdefault(review.bespoke, -1)
    writer = _Writer(review, options)
    with_margins = _with_margins(review, families, limit)
    return {
        "families": [
            writer.family(option)
            | {"option": i, "equalsRead": i in read}
            | {"margins": writer.margins(option.point) if option in with_margins else None}
            for option, i in families.items()
        ],
        "optionCount": len(options),
        "thinned": len(options) < len(review.options),
        "bespoke": list(families).index(review.bespoke) if review.bespoke else None,
        "bespokeParts": review.bespoke_parts,
        "unsharedParts": review.unshared_parts,
        "showsAdded": review.shows_added,
        "currency": currency_marks(review.currency),
        "whatIf": what_if_content(review, options),
        "lossHeading": review.loss_heading,
        "minimisesCost": review.minimises_cost,
        "limit": limit,
        "advice": [
            _advice(review, advice, options) | {"from": least - ABSOLUTE_TIE}
            for least, advice in (by_limit(options) if options else [])
        ],
        "unlimited": options and _advice(review, recommend(options, None), options, None),
        "onTarget": ON_TARGET,
        "sameCost": SAME_COST,
        "tie": ABSOLUTE_TIE,
        "worstHeading": sentences.worst_heading(review),
        "learns": review.learns and not review.minimises_cost,
        "kinds": [
            {"name": printable(kind), "counted": members[0]["counted"], "cost": members[0]["cost"]}
            for kind, members in review.kinds.items()
        ],
        "components": [
            {"name": printable(c["name"]), "kind": writer.kinds[c.get("module", c["name"])]}
            for c in study["components"]
        ],
        "variables": [
            _quantity(name, units) | {"component": component}
            for name, units, component in writer.variables
        ],
        "byCondition": [_quantity(*column) for column in writer.by_condition.columns],
        "attributes": [_quantity(name, units) for name, units in study["attributes"].items()],
        "products": [
            {
                "name": printable(product["name"]),
                "quantity": product.get("quantity"),
                "targets": [_target(product["targets"].get(name)) for name in study["attributes"]],
                "requirements": [
                    [own.condition and printable(own.condition), own.given, own.aims]
                    for own in requirements(study, product)
                ],
                "conditions": [
                    [printable(name), number(own["weight"])]
                    for name, own in product.get("conditions", {}).items()
                ],
            }
            for product in study["products"]
        ],
        "pool": list(writer.pool),
        "canvas": writer.canvas.size,
        "drawn": writer.drawn,
        "traces": traces(review.results.history, {option.point.shared for option in options}),
    }


def _with_margins(review: Review, families: dict[Option, int], limit: float | None) -> set[Option]:
    """Return the families whose margins fit on the page: those nearest to the recommended."""
    if not review.options:
        return set()
    best = recommend(review.options, limit).option
    rows = sum(len(tightest_margins(product, best.point)) for product in review.products.values())
    nearest = sorted(
        families, key=lambda own: (own is not best, abs(families[own] - families[best]))
    )
    return set(nearest[: max(1, MOST_MARGINS // max(rows, 1))])


def _advice(
    review: Review, advice: Recommendation, options: list[Option], limit: str | None = LIMIT
) -> dict[str, Any]:
    """The reasons come in pieces, between which the script puts the reader's limit."""
    why = " ".join(reasons(review, advice, limit))
    step = {"family": options.index(advice.option), "basis": advice.basis, "why": _pieces(why)}
    contenders = set(advice.contenders)  # as a digit for each option, to keep the page small
    digits = "".join(str(int(option in contenders)) for option in options)
    return step | ({"contenders": digits} if has_costs(review) else {})


def _pieces(text: str) -> list[str]:
    return list(map(printable, text.split(LIMIT)))


def _quantity(name: str, units: str | None) -> dict[str, Any]:
    return {"name": printable(name), "units": units_text(units)}


def _target(target: Any) -> dict[str, Any] | None:
    if target is None:
        return None
    text = f"{'target ' * (target['kind'] == 'equals')}{target_text(target)}"
    return {"text": text, "objective": target["kind"] in sentences.OBJECTIVES}


class _Writer:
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
        parts = review.parts(option)
        grid: list[list[int | None]] = [[None] * len(self.products) for _ in self.components]
        for i, part in enumerate(parts):
            for product, component in part.places:
                grid[self.components[component]][self.products[product]] = i
        costs, values = review.unit_costs(point), review.attributes(point)
        varies, (added, worsened) = has_conditions(review.study), option.most_worsened
        return {
            "label": option.label,
            "count": option.parts,
            "level": point.shared,
            "stage": printable(point.stage),
            "headline": list(map(printable, sentences.headline(review, option))),
            "assurances": sentences.assurances(review, option),
            "loss": point.loss,
            "worst": point.max_deviation,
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
                [*self._product(option, name, values[name]), costs.get(name)]
                for name in self.products
            ],
            "splits": [self._split(split, grid) for split in point.splits],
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
        conditions = self.review.products[name].get("conditions", ())
        rows = (self.by_condition.row(point, name, condition) for condition in conditions)
        return self._pooled(
            tuple(tuple(None if v is None else number(v) for v in row) for row in rows)
        )

    def _product(self, option: Option, name: str, values: dict[str, float]) -> list[int]:
        """Return the pooled design, attributes, active constraints and drawing."""
        point, misses = option.point, option.point.deviations[name]
        design = dimension_values(
            self.review.study, self.review.products[name], point.designs[name]
        )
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
