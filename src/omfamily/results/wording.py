"""Numbers and names as the terminal, the report and the figures all show them."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from functools import cache
from itertools import groupby
from typing import Any

import numpy as np

from omfamily.spec.description import StudyInfo, TargetInfo

METRIC_NAMES = {
    "ci": "commonality index",
    "weighted_ci": "cost-weighted commonality",
    "all_or_none": "all-or-none commonality",
    "pair_sum": "pair-sum commonality",
    "fewer_parts": "share of parts spared",
}
LOSS_MEANINGS = {
    "rms": "the typical miss: the weighted root mean square of the relative deviations",
    "mean": "the mean miss: the weighted mean size of the relative deviations",
    "worst": "the worst miss: the largest size of any relative deviation",
    "cost": "what the units cost above their least",
    "profit": "minus the profit, over what all buyers would pay at the highest surveyed price",
    "objective": "the family model's objective, or its negative if that is maximised",
}
EARLY_STOPS = {
    "time limit": "The run stopped at its time limit",
    "evaluation limit": "The run stopped at its limit on evaluations",
    "interrupted": "The run was interrupted",
    "failed": "The run stopped because the model or a worker failed",
    "unfinished": "The run is still going, or was killed",
}
DIRECTION_OVERRIDES = set("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069")
UNIT_SIGNS = {
    "inch": "in",
    "lbm": "lb",
    "galUS": "US gal",
    "galUK": "UK gal",
    "deg": "°",
    "degC": "°C",
    "degF": "°F",
    "degR": "°R",
    "degK": "K",
    "percent": "%",
    "unitless": "",
    **{f"{prefix}ohm": f"{prefix}Ω" for prefix in ("", "m", "k", "M")},
    **{f"u{unit}": f"µ{unit}" for unit in ("m", "s", "g", "L", "A", "V", "W", "F", "H", "N", "Pa")},
}
SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def printable(text: object) -> str:
    """Write out the characters that would move a terminal's cursor or reorder a line."""
    if (text := str(text)).isprintable():
        return text
    return "".join(
        ascii(char)[1:-1]
        if char in DIRECTION_OVERRIDES or unicodedata.category(char) in ("Cc", "Cs", "Zl", "Zp")
        else char
        for char in text
    )


def percent(fraction: float, *, signed: bool = False) -> str:
    """Format a loss or a deviation. Three decimals are as fine as the solves resolve."""
    value = round(100 * fraction, 3) + 0.0  # the sum turns -0.0 into 0.0
    return f"{value:{'+' if signed and value else ''}.3f}%"


def short_percent(fraction: float) -> str:
    """Format a miss for a sentence: 3%, 21.6% or 0.04%."""
    value = 100 * fraction
    decimals = 2 if abs(value) < 10 else 1 if abs(value) < 100 else 0
    return f"{round(value, decimals) + 0.0:,g}%"


def number(value: Any, digits: int = 5) -> str:
    """Format a value, or the entries of an array. `digits` are the significant ones."""
    if isinstance(value, str):
        return printable(value)
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, dict):  # a setting
        return ", ".join(f"{printable(c)}: {number(own, digits)}" for c, own in value.items())
    if isinstance(value, list | tuple):
        return f"[{', '.join(number(entry, digits) for entry in value)}]"
    return f"{value:.0f}" if 10**digits <= abs(value) < 1e9 else f"{value + 0.0:.{digits}g}"


def money(amount: float, currency: str | None = None) -> str:
    """Return "1,200", "$1,200" or "1,200 EUR"."""
    size, (before, after) = abs(amount), currency_marks(currency)
    digits = f"{size:.3g}" if size < 1 else f"{size:,.{0 if size >= 1000 else 2}f}"
    return f"{'-' if amount < 0 else ''}{before}{digits.removesuffix('.00')}{after}"


def currency_marks(currency: str | None) -> tuple[str, str]:
    """Return what is written before and after an amount: a sign leads, and a name follows."""
    if not currency:
        return "", ""
    text = printable(currency)
    return (text, "") if unicodedata.category(text[-1]) == "Sc" else ("", f" {text}")


def counted(count: int, noun: str) -> str:
    """Return "1 part" or "2 parts"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


@cache
def units_text(units: str | None) -> str:
    """Write OpenMDAO's units as people do: in² for inch**2, N·m for N*m."""
    text = re.sub(r"[A-Za-z]\w*", lambda name: UNIT_SIGNS.get(name[0], name[0]), units or "")
    text = re.sub(
        r"\*\*(?:(-?\d+)(?![\d.])|\((-?\d+)\))",
        lambda power: (power[1] or power[2]).translate(SUPERSCRIPTS),
        re.sub(r"\s*([*/])\s*", r"\1", text),
    )
    return printable(text.replace("**", "^").replace("*", "·"))


def with_units(name: str, units: str | None) -> str:
    """Return a column's heading. For people to read, pass the units through `units_text`."""
    return f"{name} ({units})" if units else name


def total_meaning(study: StudyInfo, name: str) -> str:
    total, model = study["totals"][name], study.get("family_model")
    if model and name == model.get("objective"):
        return f"the objective, {'maximised' if model['maximize'] else 'minimised'}"
    meanings = {"mean": "mean of {} over all units", "sum": "sum of {} over all units"}
    return meanings.get(total["kind"], "from the family model").format(total["of"])


def target_text(target: TargetInfo, alone: str = "bespoke") -> str:
    """Return "300", "at least 300", "280 to 300", or "minimise" and the best alone, once known."""
    kind, value = target["kind"], target["value"]
    if kind in ("minimize", "maximize"):
        return kind.replace("z", "s") + ("" if value is None else f" ({alone} {number(value)})")
    if kind == "range":
        return f"{number(value)} to {number(target['upper'])}"
    return ("" if kind == "equals" else f"{kind.replace('_', ' ')} ") + number(value)


def stop_note(stop_reason: str, has_proofs: bool = False) -> str | None:
    """Warn that a run ended before it converged."""
    if stop_reason == "converged":
        return None
    cause = EARLY_STOPS.get(stop_reason, f"The run stopped early ({stop_reason})")
    if has_proofs:
        return f"{cause}: only options with gap 0 are final, and others may be missing."
    return f"{cause}: this is the best found so far."


def infeasible_notes(
    infeasible: Sequence[Mapping[str, Any]], unshared_parts: int, *, brief: bool = False
) -> list[str]:
    """Say which numbers of parts have no design and why, joining neighbours with one cause.

    In brief, neighbours are joined whichever constraint fails, and the first gives the cause.
    """

    def cause(level: Mapping[str, Any]) -> Any:
        failing = level["constraint"] is None if brief else (level["product"], level["constraint"])
        return failing, level.get("allowed")

    notes = []
    ordered = sorted(infeasible, key=lambda level: level["shared"])
    for _, run in groupby(enumerate(ordered), lambda x: (x[1]["shared"] - x[0], cause(x[1]))):
        levels = [level for _, level in run]
        product, constraint = levels[0]["product"], levels[0]["constraint"]
        first, last = (unshared_parts - levels[end]["shared"] for end in (-1, 0))
        span = f"With {'' if first == last else f'{first:,} to '}{counted(last, 'part')}"
        if constraint is None:
            why = "the rules or bounds allow no such platform"
            notes.append(
                f"{span}: {'no feasible design found' if 'allowed' in levels[0] else why}."
            )
            continue
        failure = f"{product} breaks {constraint}"
        if product is None:
            failure = f"the family's {constraint} passes its limit"
        if brief and first != last:
            failure, levels = f"with {last:,}, {failure}", levels[:1]
        least = np.min([level["violation"] or np.nan for level in levels])
        amount = f" by {least:.3g}{' or more' if levels[1:] else ''}" if least < np.inf else ""
        notes.append(f"{span}: no feasible design found; {failure}{amount}.")
    return notes
