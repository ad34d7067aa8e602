"""What a user states: a product model, the products made from it, and rules on sharing."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from omfamily.spec.market import Market

Numbers = float | Sequence[float] | Any  # a number, or an array for an array variable


@dataclass(frozen=True, kw_only=True)
class Variable:
    """A design variable's bounds and start value. What is left out comes from the Group.

    It comes in stock sizes if it has one of `values` (one of these), `step` (`lower` plus a whole
    number of steps) and `integer`. With `per_condition` it is a setting, which is chosen anew in
    each operating condition.
    """

    lower: Numbers | None = None
    upper: Numbers | None = None
    start: Numbers | None = None
    units: str | None = None
    values: Sequence[float | str | bool] | None = None
    step: float | None = None
    integer: bool | None = None
    per_condition: bool | None = None


@dataclass(frozen=True, kw_only=True)
class Constraint:
    """Limits on an output: `equals`, or one or both of `lower` and `upper`."""

    lower: Numbers | None = None
    upper: Numbers | None = None
    equals: Numbers | None = None
    units: str | None = None


@dataclass(frozen=True, kw_only=True)
class Condition:
    """One situation in which a product's model is run. Every constraint holds in every condition.

    weight: its share in the attributes' means, 1 by default; 0 makes it a pure load case.
    The other numbers win over those that the study, a variant or the product give to no condition.
    """

    weight: float | None = None
    parameters: Mapping[str, Numbers] = field(default_factory=dict)
    guesses: Mapping[str, Numbers] = field(default_factory=dict)
    constraints: Mapping[str, Constraint] = field(default_factory=dict)


@dataclass(frozen=True)
class Target:
    """The wanted value of an attribute: `equals`, `at_least`, `at_most`, or both for a range.

    The deviation is (attribute - target) / scale. `scale` is in `units` and defaults to the
    target's size, so a target of zero needs one. With `minimize` or `maximize`, the target is the
    best that the product reaches when it shares nothing. It is about the weighted mean over the
    product's conditions, unless `condition` names one of them, or is "worst".
    """

    equals: float | None = None
    _: KW_ONLY
    at_least: float | None = None
    at_most: float | None = None
    minimize: bool = False
    maximize: bool = False
    weight: float = 1.0
    units: str | None = None
    scale: float | None = None
    condition: str | None = None


@dataclass(frozen=True, kw_only=True)
class Variant:
    """A kind of product: the Group's options, the components it lacks, and its own numbers.

    `parameters` are values for inputs of the Group that are not designed, in the inputs' units.
    A discrete input takes text, a boolean or an integer. `guesses` set states and other outputs
    before each solve.
    """

    options: Mapping[str, Any] = field(default_factory=dict)
    without: Sequence[str] = ()
    parameters: Mapping[str, Numbers] = field(default_factory=dict)
    variables: Mapping[str, Variable] = field(default_factory=dict)
    constraints: Mapping[str, Constraint] = field(default_factory=dict)
    guesses: Mapping[str, Numbers] = field(default_factory=dict)
    conditions: Mapping[str, Condition] = field(default_factory=dict)


@dataclass(frozen=True)
class Shape:
    """A line through `points` (x right, y up) in a product's drawing, in a component's colour."""

    component: str | None
    points: Sequence[tuple[float, float]]
    _: KW_ONLY
    closed: bool = False


@dataclass(frozen=True)
class ProductModel:
    """How to use an OpenMDAO Group as one product.

    group: the Group's class, or a function that returns a Group or a Problem; called with the
        options.
    components: each component's design variables, by their names in the Group.
    attributes: outputs that can have targets; a mapping gives them short names.
    variables, constraints: added to, or put in place of, those that the Group declares.
    counted: the components that may be shared and count as commonality; all by default.
    drawing: called with one product's design, attributes and parameters in one mapping.
    conditions: the operating conditions of all products. Variants and products add to them.
    """

    group: Callable[..., Any]
    _: KW_ONLY
    components: Mapping[str, Sequence[str]]
    attributes: Sequence[str] | Mapping[str, str] = ()
    variables: Mapping[str, Variable] = field(default_factory=dict)
    constraints: Mapping[str, Constraint] = field(default_factory=dict)
    options: Mapping[str, Any] = field(default_factory=dict)
    parameters: Mapping[str, Numbers] = field(default_factory=dict)
    guesses: Mapping[str, Numbers] = field(default_factory=dict)
    variants: Mapping[str, Variant] = field(default_factory=dict)
    counted: Sequence[str] | None = None
    drawing: Callable[[Mapping[str, Any]], Sequence[Shape]] | None = None
    conditions: Mapping[str, Condition] = field(default_factory=dict)


@dataclass(frozen=True)
class Product:
    """One member of the family. Its own numbers win over its variant's and the model's.

    targets: numbers, Targets, "minimize" or "maximize". quantity: the units to be made.
    optional, launch_cost: in a market, whether it may be left out, and what offering it costs.
    price: in a market, a number or a Variable with bounds; by default the surveyed range.
    """

    name: str
    _: KW_ONLY
    variant: str | None = None
    targets: Mapping[str, float | str | Target] = field(default_factory=dict)
    parameters: Mapping[str, Numbers] = field(default_factory=dict)
    variables: Mapping[str, Variable] = field(default_factory=dict)
    constraints: Mapping[str, Constraint] = field(default_factory=dict)
    guesses: Mapping[str, Numbers] = field(default_factory=dict)
    quantity: float = 1
    conditions: Mapping[str, Condition] = field(default_factory=dict)
    optional: bool = False
    launch_cost: float = 0
    price: Variable | Numbers | None = None


@dataclass(frozen=True)
class Catalogue:
    """The parts that a component can be: for each part's name, the values of its variables.

    units: by variable; by default those in which the results give it.
    """

    parts: Mapping[str, Mapping[str, Numbers]]
    _: KW_ONLY
    units: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Learning:
    """Economies of scale: a part's cost falls to `rate` times itself whenever its units double.

    cost: the output that is this part's share of the unit cost, when `units` of it are made.
    """

    cost: str
    rate: float
    _: KW_ONLY
    units: float = 1


@dataclass(frozen=True, kw_only=True)
class Total(Constraint):
    """A figure of the whole family: an attribute's `mean` over all units made, or its `sum`.

    With no limit it is only reported.
    """

    mean: str | None = None
    sum: str | None = None


@dataclass(frozen=True)
class MustShare:
    """These products use one part for this component."""

    component: str
    products: Sequence[str]


@dataclass(frozen=True)
class NeverShare:
    """No two of these products use the same part for this component."""

    component: str
    products: Sequence[str]


@dataclass(frozen=True)
class MaxParts:
    """At most `count` distinct parts of a component, or of all counted components together."""

    count: int
    component: str | None = None


@dataclass(frozen=True)
class CarryOver:
    """These products use an existing part with fixed dimensions. Others may adopt it."""

    component: str
    products: Sequence[str]
    values: Mapping[str, Numbers]


Rule = MustShare | NeverShare | MaxParts | CarryOver


@dataclass(frozen=True)
class Family:
    """A study: the products to design from one model.

    costs: the tooling cost of one distinct part, for every counted component or for none.
    counted: replaces the model's choice of counted components.
    unit_cost: the output that is the cost of making one unit; in a market, also a number.
    learning: by component, how its cost falls with the units that use one part.
    catalogues: by component, the parts that it can be.
    modules: components that are places for one kind of part, such as a front and a rear bracket,
        under that kind's name. Their variables correspond in order.
    frugal: spend the optimiser's time to save calls of the model, unless a run says otherwise.
    loss: the misses' weighted root mean square ("rms"), weighted mean size ("mean"), or largest
        size ("worst").
    totals: by name, figures of the whole family, and limits on them.
    family_model: the class of an OpenMDAO system, or a function that returns one. Its inputs are
        vectors over the products, named as their attributes or "quantity". Its constraints hold
        for the family, and its objective replaces the loss.
    market: the buyers. The run then seeks the most profit.
    currency: what reports write beside amounts of money, such as "EUR".
    origin: the files that `load_study` read it from, which a report names.
    """

    model: ProductModel
    products: Sequence[Product]
    _: KW_ONLY
    costs: Mapping[str, float] = field(default_factory=dict)
    rules: Sequence[Rule] = ()
    counted: Sequence[str] | None = None
    name: str = "family"
    unit_cost: str | float | None = None
    learning: Mapping[str, Learning] = field(default_factory=dict)
    catalogues: Mapping[str, Catalogue] = field(default_factory=dict)
    modules: Mapping[str, Sequence[str]] = field(default_factory=dict)
    frugal: bool = False
    loss: str = "rms"
    totals: Mapping[str, Total] = field(default_factory=dict)
    family_model: Callable[..., Any] | None = None
    market: Market | None = None
    currency: str | None = None
    origin: Mapping[str, str] = field(default_factory=dict, compare=False, repr=False)

    @property
    def cost_output(self) -> str | None:
        """The `unit_cost`, unless that is a number."""
        return self.unit_cost if isinstance(self.unit_cost, str) else None
