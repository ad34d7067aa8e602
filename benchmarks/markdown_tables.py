"""Markdown tables of measurements. A value that was not measured is None, and prints as a dash."""

from collections.abc import Iterable, Sequence

NOTHING = "–"


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Return a titled table, or nothing if it has no rows."""
    lines = [[NOTHING if cell is None else str(cell) for cell in row] for row in rows]
    if not lines:
        return ""
    body = [f"| {' | '.join(line)} |" for line in (header, ["---"] * len(header), *lines)]
    return "\n".join([f"**{title}**", "", *body])


def number(value: float | None) -> str:
    """Give three significant digits, or the whole number if it has more."""
    if value is None:
        return NOTHING
    return f"{value:,.0f}" if value >= 99.95 else f"{value:#.3g}"


def percent(fraction: float | None, decimals: int = 3) -> str:
    return NOTHING if fraction is None else f"{fraction:.{decimals}%}"


def ratio(value: float | None, base: float | None, decimals: int = 2) -> str:
    return NOTHING if value is None or not base else f"{value / base:.{decimals}f}×"
