"""What is said about an option: the same words on the page, in the terminal and in the workbook."""

from math import ceil

from omfamily.report.review import Review
from omfamily.report.score import SHORTFALL_HEADING
from omfamily.results.options import ON_TARGET, Miss, Option
from omfamily.results.wording import counted, number, short_percent, target_text, units_text

OBJECTIVES = ("minimize", "maximize")
ADDED_HEADING = "Sharing adds"


def no_design(review: Review) -> str:
    so_far = " yet" if review.front.stop_reason == "unfinished" else ""
    return f"No feasible design has been found{so_far}"


def headline(review: Review, option: Option) -> tuple[str, str]:
    """Return what the option gains and what it gives up, to be joined by a semicolon."""
    gain, score = counted(option.parts, "part"), review.score
    if score and review.in_market:
        offered, candidates = len(option.point.sales), len(review.products)
        products = f"{offered:,} of " * (offered < candidates) + counted(candidates, "product")
        return f"{products}, with {gain}", f"the profit is {score.text(option.point.loss)}"
    if not option.point.shared:
        gain += ", none shared"
    elif option.parts == review.bespoke_parts:
        gain += ", as many as bespoke"
    else:
        gain += f" in place of {review.bespoke_parts:,}"
    total, saving = option.point.total_cost, option.saving
    if saving and saving < 0:
        gain += f", costing {review.money(-saving)} more than bespoke"
    elif saving:
        in_tooling = total is None or review.bespoke is None
        gain += f", saving {review.money(saving)}{' in tooling' if in_tooling else ''}"
    if score:
        return gain, f"{score.name} is {score.text(option.point.loss)}, {shortfall(option)}"
    if review.minimises_cost:
        return gain, f"the total cost is {review.money(total or 0.0)}"
    if option.worst is None:
        kinds = {t["kind"] for p in review.products.values() for t in p["targets"].values()}
        stated = kinds.difference(OBJECTIVES)
        return gain, "every target is met" if stated else "no product does worse than bespoke"
    return gain, f"the worst miss is {miss_text(review, option.worst)}"


def shortfall(option: Option) -> str:
    """Set an option's score against the best on the front."""
    if option.given_up < ON_TARGET:
        return "the best found"
    return f"{short_percent(option.given_up)} behind the best"


def worst_heading(review: Review) -> str:
    if review.score:
        return SHORTFALL_HEADING
    return "Largest rise in a unit cost" if review.minimises_cost else "Worst miss"


def subject(miss: Miss) -> str:
    """Name what misses. A table's products are named by numbers, which would read as an amount."""
    if miss.product[:1].isalpha():
        return f"{miss.product}'s {miss.attribute}"
    return f'{miss.attribute} of "{miss.product}"'


def miss_text(review: Review, miss: Miss) -> str:
    """Return "travel's capacity, 3% low"."""
    return f"{subject(miss)}, {miss_size(review, miss)}"


def added_text(option: Option, *, brief: bool = False) -> str:
    """Return the most that sharing adds to any miss: "2.1 points to travel's capacity"."""
    added, miss = option.most_worsened
    if miss is None:
        return "nothing"
    return f"{short_percent(added)[:-1]} points{'' if brief else f' to {subject(miss)}'}"


def miss_size(review: Review, miss: Miss) -> str:
    """Return "3% low" or, of an objective, "2% above bespoke"."""
    target = review.products[miss.product]["targets"][miss.attribute]
    objective, high = target["kind"] in OBJECTIVES, miss.deviation > 0
    if abs(miss.deviation) < ON_TARGET:
        return f"as good as {review.alone_word}" if objective else "met"
    size = short_percent(abs(miss.deviation))
    if objective:
        return f"{size} {'above' if high else 'below'} {review.alone_word}"
    return f"{size} {'high' if high else 'low'}"


def miss_values(review: Review, option: Option, miss: Miss) -> str:
    """Return "travel's capacity is 291 lb against a target of 300", and any scale of its own."""
    target = review.products[miss.product]["targets"][miss.attribute]
    value = review.attributes(option.point)[miss.product][miss.attribute]
    text = f"{number(value)} {units_text(review.study['attributes'][miss.attribute])}".strip()
    if target["kind"] in OBJECTIVES:
        text += f" against {number(target['value'])} {review.alone_word}"
    else:
        text += f" against a target of {target_text(target)}"
    if target["kind"] != "range" and target["scale"] != abs(target["value"]):
        text += f", on a scale of {number(target['scale'])}"
    return f"{subject(miss)} is {text}"


def assurances(review: Review, option: Option) -> list[tuple[bool, str]]:
    """Say how far an option can be trusted: for each statement, whether it is good news."""
    gap = option.point.gap
    if "table" in review.study:
        checked = True, "Every design is a row of your table"
    elif not option.label.isdigit():
        checked = False, "Not confirmed: these designs are as the search left them"
    elif review.front.confirmed:
        checked = True, "Confirmed: every design was run again in plain OpenMDAO"
    else:
        checked = False, "Not confirmed by a second run of the model"
    if gap is None and review.front.settled:
        said = "Every platform was solved or ruled out; the solves are local, so that is no proof"
        return [checked, (True, said)]
    if gap is None:
        return [checked, (False, "The best found, not proved the best")]
    if gap > 0:
        size = f"{ceil(round(1e4 * gap, 9)) / 100 or 0.01:g}%"  # a bound is rounded up
        return [checked, (True, f"Proved within {size} of the optimum for this much sharing")]
    if review.front.stop_reason != "converged":
        return [checked, (True, "The run was cut short, but had proved this option first (gap 0)")]
    return [checked, (True, "Proved optimal for this much sharing (gap 0)")]
