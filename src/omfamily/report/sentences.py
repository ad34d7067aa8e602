"""What is said about an option: the same words on the page, in the terminal and in the workbook."""

from collections.abc import Mapping
from math import ceil
from typing import Any

from omfamily.report.options import ON_TARGET, Miss, Option, difference
from omfamily.report.recommendation import SLACK, Recommendation
from omfamily.report.review import Review
from omfamily.results.front import clearly_less
from omfamily.results.wording import (
    counted,
    infeasible_notes,
    money,
    number,
    short_percent,
    stop_note,
    target_text,
    units_text,
)

OBJECTIVES = ("minimize", "maximize")
SHORTFALL = "cannot meet its targets even alone"  # in a warning of the driver's


def no_design(review: Review) -> str:
    so_far = " yet" if review.front.stop_reason == "unfinished" else ""
    return f"No feasible design has been found{so_far}"


def headline(review: Review, option: Option) -> tuple[str, str]:
    """Return what the option gains and what it gives up, to be joined by a semicolon."""
    gain = counted(option.parts, "part")
    gain += f" in place of {review.bespoke_parts:,}" if option.point.shared else ", none shared"
    total, saving = option.point.total_cost, option.saving
    if saving and saving < 0:
        gain += f", costing {money(-saving)} more"
    elif saving:
        in_tooling = total is None or review.bespoke is None
        gain += f", saving {money(saving)}{' in tooling' if in_tooling else ''}"
    if review.minimises_cost:
        return gain, f"the total cost is {money(total or 0.0)}"
    if option.worst is None:
        return gain, "no product does worse than bespoke" if _no_targets(
            review
        ) else "every target is met"
    return gain, f"the worst miss is {miss_text(review, option.worst)}"


def worst_heading(review: Review) -> str:
    return "Largest rise in a unit cost" if review.minimises_cost else "Worst miss"


def limit_text(limit: float | None) -> str | None:
    return None if limit is None else f"{100 * limit:g}%"


def miss_text(review: Review, miss: Miss) -> str:
    """Return "travel's capacity, 3% low"."""
    return f"{miss.product}'s {miss.attribute}, {miss_size(review, miss)}"


def miss_size(review: Review, miss: Miss) -> str:
    """Return "3% low" or, of an objective, "2% above bespoke"."""
    target = review.products[miss.product]["targets"][miss.attribute]
    objective, high = target["kind"] in OBJECTIVES, miss.deviation > 0
    if abs(miss.deviation) < ON_TARGET:
        return "as good as bespoke" if objective else "met"
    size = short_percent(abs(miss.deviation))
    if objective:
        return f"{size} {'above' if high else 'below'} bespoke"
    return f"{size} {'high' if high else 'low'}"


def miss_values(review: Review, option: Option, miss: Miss) -> str:
    """Return "travel's capacity is 291 lb against a target of 300", and any scale of its own."""
    target = review.products[miss.product]["targets"][miss.attribute]
    value = review.attributes(option.point)[miss.product][miss.attribute]
    text = f"{number(value)} {units_text(review.study['attributes'][miss.attribute])}".strip()
    if target["kind"] in OBJECTIVES:
        text += f" against {number(target['value'])} bespoke"
    else:
        text += f" against a target of {target_text(target)}"
    if target["kind"] != "range" and target["scale"] != abs(target["value"]):
        text += f", on a scale of {number(target['scale'])}"
    return f"{miss.product}'s {miss.attribute} is {text}"


def reasons(review: Review, advice: Recommendation, limit: str | None) -> list[str]:
    """Say why an option is recommended. `limit` is the largest accepted miss, as it is written."""
    option, alone = advice.option, review.bespoke
    best = "has the fewest parts"
    if option.point.total_cost is not None:
        best = "has the lowest total cost"
    elif option.point.saving is not None:
        best = "saves the most tooling"
    kept = f"every miss within {limit}"
    if review.minimises_cost:
        kept = f"every unit cost within {limit} of bespoke"
    if advice.basis == "unavoidable" and alone and alone.worst:
        said = (
            f"No option keeps {kept}: even with nothing shared, "
            f"{_stated(review, alone.worst, 'is')}. Of those that add at most "
            f"{short_percent(SLACK)} to the worst miss and {limit} to any other, this one {best}."
        )
    elif advice.basis != "within":
        return [f"No option keeps {kept}. This one comes closest."]
    elif len(review.options) == 1:
        said = (
            f"It is the only option that this run gives{f', and it keeps {kept}' if limit else ''}."
        )
    elif limit is None:
        said = f"It {best} of the {len(review.options)} options."
    else:
        said = f"Of the options that keep {kept}, it {best}."
    more = [_runner_up(review, advice), _free_sharing(review, option), _dearer(review, option)]
    return [said, *filter(None, more)]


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
    if gap is None:
        return [checked, (False, "The best found, not proved the best")]
    if gap > 0:
        size = f"{ceil(round(1e4 * gap, 9)) / 100 or 0.01:g}%"  # a bound is rounded up
        return [checked, (True, f"Proved within {size} of the optimum for this much sharing")]
    return [checked, (True, "Proved optimal for this much sharing (gap 0)")]


def notes(review: Review) -> list[str]:
    """Return all that a reader should know of the run, with the driver's other warnings."""
    reworded = set(shortfalls(review))
    warnings = [warning for warning in review.results.warnings if warning not in reworded]
    return [*limits_of_run(review), *baseline_notes(review), *warnings]


def shortfalls(review: Review) -> list[str]:
    """Return the driver's warnings that `baseline_notes` sums up."""
    return [note for note in review.results.warnings if review.bespoke and SHORTFALL in note]


def limits_of_run(review: Review) -> list[str]:
    """Say where the run ended early, and what sharing it could not reach."""
    front = review.front
    early = filter(None, [stop_note(front.stop_reason)])
    return [*early, *infeasible_notes(front.infeasible, review.bespoke_parts, brief=True)]


def baseline_notes(review: Review) -> list[str]:
    """Say what the family with nothing shared is like, where a reader would assume otherwise."""
    said, alone = [], review.bespoke
    if alone and alone.worst and not review.minimises_cost:
        missing = [
            product
            for product, misses in alone.point.deviations.items()
            if any(abs(miss) >= ON_TARGET for miss in misses.values())
        ]
        who = f"{len(missing):,} products miss" if missing[1:] else f"{missing[0]} misses"
        said.append(
            f"Sharing is not the only cause of misses: {who} a target even with nothing shared. "
            f"The worst is {miss_text(review, alone.worst)}."
        )
    if alone and (fewer := _different_bespoke_parts(review, alone)) < review.bespoke_parts:
        said.append(
            f"The {review.bespoke_parts:,} bespoke parts count one for each product and component, "
            f"though their stock sizes would coincide in only {fewer:,} different ones."
        )
    return said


def uncounted_note(review: Review) -> str | None:
    names = [kind for kind, members in review.kinds.items() if not members[0]["counted"]]
    return f"The counts of parts leave out: {', '.join(names)}." if names else None


def rule_text(rule: Mapping[str, Any]) -> str:
    component = rule["component"]
    if rule["rule"] == "MaxParts":
        return f"at most {counted(rule['count'], 'part')} for {component or 'the family'}"
    verb = {"MustShare": "must share", "NeverShare": "never share", "CarryOver": "carry over"}
    return f"{', '.join(rule['products'])}: {verb[rule['rule']]} {component}"


def _no_targets(review: Review) -> bool:
    products = review.products.values()
    return all(t["kind"] in OBJECTIVES for p in products for t in p["targets"].values())


def _stated(review: Review, miss: Miss, verb: str) -> str:
    return f"{miss.product}'s {miss.attribute} {verb} {miss_size(review, miss)}"


def _runner_up(review: Review, advice: Recommendation) -> str | None:
    """Say what stands in the way of a better option, or else what the next best would cost."""
    option, rival = advice.option, advice.rival
    if rival and advice.obstacle:
        name = f"{rival.label}, with {counted(rival.parts, 'part')},"
        missed = _stated(review, advice.obstacle, "would be")
        if (gain := difference(option.rank[0], rival.rank[0])) > 0:
            return f"Option {name} would save {money(gain)} more, but {missed}."
        return f"In option {name} {missed}."
    others = [other for other in review.options if other.rank > option.rank]
    if option.point.total_cost is None or not others:
        return None
    second = min(others, key=lambda other: other.rank)
    name = f"{second.label}, with {counted(second.parts, 'part')},"
    if extra := difference(second.rank[0], option.rank[0]):
        return f"The next cheapest is option {name} at {money(extra)} more."
    return f"Option {name} costs the same."


def _dearer(review: Review, option: Option) -> str | None:
    """Explain a recommendation that costs more than sharing nothing."""
    if review.bespoke in review.options or (option.saving or 0.0) >= 0:
        return None
    if caps := [rule_text(rule) for rule in review.study["rules"] if rule["rule"] == "MaxParts"]:
        return f"Sharing nothing would cost less, but the study allows {'; '.join(caps)}."
    return "Sharing nothing would cost less, but it is not among this run's options."


def _free_sharing(review: Review, option: Option) -> str | None:
    """Name the most sharing whose loss is that of sharing nothing."""
    if review.minimises_cost or review.bespoke is None:
        return None
    alone = review.bespoke.point.loss
    free = [o for o in review.options if o.point.shared and not clearly_less(alone, o.point.loss)]
    if option in free:
        return "Its sharing costs nothing in performance."
    if not free:
        return None
    return (
        f"Option {free[-1].label}, with {counted(free[-1].parts, 'part')}, "
        "costs nothing in performance."
    )


def _different_bespoke_parts(review: Review, alone: Option) -> int:
    """Count the bespoke parts, taking those of one stock size as one."""
    sizes = set()
    for component in review.study["components"]:
        for name, product in review.products.items():
            if component["counted"] and component["name"] in product["components"]:
                own = [v for v in component["variables"] if v in product["variables"]]
                stock = "table" in review.study or "catalogue" in component
                stock |= all({"values", "step"} & product["variables"][v].keys() for v in own)
                size = [alone.point.designs[name][v] for v in own]
                kind = component.get("module", component["name"])
                sizes.add((kind, str(size)) if stock else (component["name"], name, "own"))
    return len(sizes)
