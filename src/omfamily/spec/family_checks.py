"""Check what a study says of the family as a whole: its totals, and how it meets a market."""

from omfamily.errors import StudyError
from omfamily.spec.checks import number, optional_units
from omfamily.spec.family import Family, Product, Total, Variable
from omfamily.spec.market import PRICE, MarketInfo
from omfamily.spec.market_checks import describe_market

MOST_TOTALS = 200  # each limit is a dense row of every QP
MOST_CANDIDATES = 40  # in a market, whose solves are dense in all products' variables
_BARE = Product("")


def check_family_level(family: Family) -> None:
    if len(family.totals) > MOST_TOTALS:
        raise StudyError(f"{len(family.totals)} totals are more than the limit of {MOST_TOTALS}")
    for name, total in family.totals.items():
        _check_total(total, f"total {name!r}")
        if not name.strip():
            raise StudyError("totals: a name is empty")
    if family.market is None:
        _refuse_offers(family)
    else:
        _check_market(family, describe_market(family.market))


def _check_total(total: Total, place: str) -> None:
    if (total.mean is None) == (total.sum is None):
        raise StudyError(f'{place}: give either mean or sum, as in {{ mean = "power" }}')
    optional_units(total.units, place)
    given = {
        side: number(value, f"{place}, {side}")
        for side in ("lower", "equals", "upper")
        if (value := getattr(total, side)) is not None
    }
    if "equals" in given and len(given) > 1:
        raise StudyError(f"{place}: give either equals, or lower and upper")
    if len(given) == 2 and given["lower"] > given["upper"]:
        raise StudyError(f"{place}: lower {given['lower']:g} is above upper {given['upper']:g}")


def _refuse_offers(family: Family) -> None:
    if family.unit_cost is not None and family.cost_output is None:
        raise StudyError(
            f"unit_cost: expected the name of an output, not {family.unit_cost!r}; "
            "a number is for a study with a [market]"
        )
    for product in family.products:
        for key in ("optional", "launch_cost", "price"):
            if getattr(product, key) != getattr(_BARE, key):
                raise StudyError(f"product {product.name!r}: {key!r} needs a [market]")


def _check_market(family: Family, market: MarketInfo) -> None:
    if len(family.products) > MOST_CANDIDATES:
        raise StudyError(
            f"market: {len(family.products)} products are more than its limit of {MOST_CANDIDATES}"
        )
    if family.unit_cost is None:
        raise StudyError("market: profit needs a unit_cost, which names an output or is a number")
    if family.cost_output is None and number(family.unit_cost, "unit_cost") < 0:
        raise StudyError(f"unit_cost: must not be negative, but is {family.unit_cost}")
    clashes = {
        f"loss = {family.loss!r}, since profit takes the loss's place": family.loss != "rms",
        "economies of scale and a unit_cost that is a number": (
            family.learning and family.cost_output is None
        ),
        "a family_model and optional products, whose attributes would count when dropped": (
            family.family_model and any(product.optional for product in family.products)
        ),
    }
    for clash in (clash for clash, applies in clashes.items() if applies):
        raise StudyError(f"a market cannot be combined with {clash}")
    for product in family.products:
        place = f"product {product.name!r}"
        if product.targets:
            raise StudyError(
                f"{place}: a market cannot be combined with targets, since the buyers say what is "
                "wanted; make what must hold a constraint"
            )
        if product.quantity != _BARE.quantity:
            raise StudyError(f"{place}: in a market its sales take the place of its quantity")
        if number(product.launch_cost, f"{place}, launch_cost") < 0:
            raise StudyError(f"{place}, launch_cost: must not be negative")
        price_range(product, market)


def price_range(product: Product, market: MarketInfo) -> tuple[float, float]:
    """Return the lowest and the highest price that a product may have."""
    place, price = f"product {product.name!r}, price", product.price
    lowest, *_, highest = market["levels"][PRICE]
    if price is None:
        return lowest, highest
    if not isinstance(price, Variable):
        price = Variable(lower=number(price, place), upper=price)
    if other := [
        k for k, v in vars(price).items() if v is not None and k not in ("lower", "upper")
    ]:
        raise StudyError(f"{place}: it takes only lower and upper, not {other[0]!r}")
    lower = lowest if price.lower is None else number(price.lower, f"{place}, lower")
    upper = highest if price.upper is None else number(price.upper, f"{place}, upper")
    for end in (end for end in (lower, upper) if not lowest <= end <= highest):
        raise StudyError(
            f"{place}: {end:g} is outside the surveyed levels, {lowest:g} to {highest:g}"
        )
    if lower > upper:
        raise StudyError(f"{place}: lower {lower:g} is above upper {upper:g}")
    return lower, upper
