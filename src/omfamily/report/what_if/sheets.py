"""The workbook's sheets that price the options by live formulas. No name enters a formula."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from omfamily.report.spreadsheet import HEADING, INPUT, Cell, Rows, money_cell
from omfamily.report.what_if import words
from omfamily.report.what_if.costs import FEWEST_UNITS, Assumption, Costs, Subject
from omfamily.report.what_if.ranges import WhatIf
from omfamily.results.options import SAME_COST

TITLE, WORKINGS = "What if", "Workings"
CHANGE = "+0%;-0%;0%"
SENTENCE_SPAN = 8  # columns
USED, TOTAL = 4, 5  # the columns of the figures that are used, and of the options' costs
FIRST_OPTION = 2  # the column of the workings


class Block(NamedTuple):
    """Some rows of a sheet, counted from 1."""

    sheet: str
    first: int
    last: int

    def column(self, number: int) -> str:
        from openpyxl.utils import get_column_letter

        letter = get_column_letter(number)
        return f"'{self.sheet}'!${letter}${self.first}:${letter}${self.last}"


def what_if_sheets(what_if: WhatIf) -> dict[str, Rows]:
    return _Sheets(what_if).rows


class _Sheets:
    def __init__(self, what_if: WhatIf) -> None:
        self.what_if, self.review, self.planned = what_if, what_if.review, what_if.planned
        contenders = set(what_if.contenders)
        self.options = sorted(self.review.options, key=lambda option: option not in contenders)
        self.costs = Costs(self.review, self.options)
        self.cost_heading = "Total cost" if self.planned.volume else "Tooling"
        self.ranged = set(what_if.assumptions())
        self.rows: dict[str, Rows] = {TITLE: [[], [], [], []], WORKINGS: []}  # room for the answer
        advice = f"Change the yellow cells. {words.fixed_designs(self.review)}"
        for sentence in (
            advice,
            f"{words.key_to_ranges(what_if)} The ranges do not follow your changes.",
        ):
            self.rows[TITLE].append([Cell(sentence, span=SENTENCE_SPAN)])
        volume, tooling = self._figures("volume"), self._figures("tooling")
        priced = self._priced(self._unit_formulas(volume), self._tooling_formulas(tooling))
        self.rows[TITLE][:3] = self._answer(
            priced._replace(last=priced.first + len(contenders) - 1)
        )

    def _add(self, sheet: str, headings: Iterable[str], rows: Iterable[list[Any]]) -> Block:
        own, first = self.rows[sheet], self._next_row(sheet)
        own += [[]] * bool(own) + [[Cell(heading, colours=HEADING) for heading in headings], *rows]
        return Block(sheet, first, len(own))

    def _next_row(self, sheet: str) -> int:
        """Return where the next block's rows will start, below a gap and its heading."""
        return len(self.rows[sheet]) + (3 if self.rows[sheet] else 2)

    def _money(self, amount: float, formula: str | None = None) -> Cell:
        cell = money_cell(float(amount), self.review.currency)
        return replace(cell or Cell(None), formula=formula)

    def _figures(self, subject: Subject) -> Block | None:
        """Add the reader's figures, under a change to them all. Return the rows of single ones."""
        if not (figures := self.planned.figures(subject)):
            return None
        top = self._next_row(TITLE)
        written = self._money if subject == "tooling" else Cell
        rows = [["All, on top of your figures", None, Cell(0.0, CHANGE, INPUT), None]]
        for r, (name, value) in enumerate(figures.items(), top + 1):
            cell = written(value)
            used = replace(cell, formula=f"C{r}*(1+$C${top})")
            rows.append([name, cell, replace(cell, colours=INPUT), used])
        assumptions = [Assumption(subject, own) for own in (None, *figures)]
        for row, assumption in zip(rows, assumptions, strict=True):
            if assumption in self.ranged:
                _, low, high, regrets = self.what_if.range(assumption)
                row += [words.edge_text(low), words.edge_text(high), *map(self._money, regrets)]
        headings = ["Volume" if subject == "volume" else "Tooling of one part", "In the study"]
        headings += ["Your figure", "Used", *words.RANGE_HEADINGS]
        return self._add(TITLE, headings, rows)._replace(first=top + 1)

    def _workings(self, title: str, names: Iterable[str], by_option: np.ndarray) -> Block:
        rows = ([name, *row] for name, row in zip(names, by_option.T.tolist(), strict=True))
        return self._add(WORKINGS, [title, *(f"Option {o.label}" for o in self.options)], rows)

    def _sums(self, figures: Block, workings: Block) -> list[str]:
        columns = range(FIRST_OPTION, FIRST_OPTION + len(self.options))
        return [f"SUMPRODUCT({figures.column(USED)},{workings.column(c)})" for c in columns]

    def _tooling_formulas(self, tooling: Block | None) -> list[str]:
        if tooling is None:
            return ["0"] * len(self.options)
        counts = self._workings("Distinct parts", self.planned.tooling, self.costs.counts)
        return self._sums(tooling, counts)

    def _unit_formulas(self, volume: Block | None) -> list[str]:
        if volume is None:
            return ["0"] * len(self.options)
        costs = self.costs.attribute(self.review.study["unit_cost"])
        sums = self._sums(
            volume, self._workings("The model's unit cost", self.review.products, costs)
        )
        if not self.review.learns:
            return sums
        return [
            f"{cost}-{saved}" for cost, saved in zip(sums, self._economies(volume), strict=True)
        ]

    def _economies(self, volume: Block) -> list[str]:
        """Return what the learning curves save. A part's units are those of all its places."""
        slots, names, curves, lowered, used = self.review.slots, [], [], [], []
        for k, members in enumerate(slots.kinds.values()):
            if not any("learning" in member for member in members):
                continue
            for slot in np.flatnonzero(slots.has[k]).tolist():
                (product, component), p = slots.place(k, slot), slots.product[slot]
                learning = next(m for m in members if m["name"] == component).get("learning")
                learning = learning or {
                    "cost": self.review.study["unit_cost"],
                    "units": 1,
                    "rate": 1,
                }
                units = f"MAX('{TITLE}'!$D${volume.first + p},{FEWEST_UNITS:G})"
                made = Cell(self.planned.volume[product], formula=units)
                names.append(f"{product}: {component}")
                curves.append([names[-1], made, learning["units"], learning["rate"]])
                lowered.append(self.costs.attribute(learning["cost"])[:, p])
                used.append((k, slot))
        k, slot = np.transpose(used)
        numbers = [k * slots.has.shape[1] + own[k, slot] + 1 for own in self.costs.labels]
        parts = self._workings("Which part it is", names, np.array(numbers))
        costs = self._workings("The cost that scale lowers", names, np.transpose(lowered))
        curve = self._add(WORKINGS, ["Learning curve", "Units", "Costed at", "Rate"], curves)
        all_made, reference, rate = (curve.column(c) for c in (2, 3, 4))
        return [
            f"SUMPRODUCT({all_made}*{costs.column(c)}*(1-(SUMIF({parts.column(c)},{parts.column(c)},"
            f"{all_made})/{reference})^(LN({rate})/LN(2))))"
            for c in range(FIRST_OPTION, FIRST_OPTION + len(self.options))
        ]

    def _priced(self, units: Sequence[str], tooling: Sequence[str]) -> Block:
        """List every option at the reader's figures, those that are compared first."""
        found = np.transpose([self.costs.units(self.planned), self.costs.tooling(self.planned)])
        totals, rows = found.sum(axis=1), []
        least = totals[: len(self.what_if.contenders)].min()
        for i, option in enumerate(self.options):
            r = self._next_row(TITLE) + i
            remark = "recommended" if option is self.what_if.recommended else None
            rows.append(
                [
                    int(option.label),
                    option.parts,
                    self._money(found[i, 0], units[i]) if self.planned.volume else None,
                    self._money(found[i, 1], tooling[i]),
                    self._money(totals[i], f"C{r}+D{r}"),
                    self._money(totals[i] - least, f"E{r}-$C$3"),
                    remark if i < len(self.what_if.contenders) else "not compared",
                ]
            )
        headings = ["Option", "Distinct parts", "Making the units" * bool(self.planned.volume)]
        return self._add(TITLE, [*headings, "Tooling", "In all", "Above the cheapest"], rows)

    def _answer(self, compared: Block) -> Rows:
        recommended, totals = self.what_if.recommended, compared.column(TOTAL)
        place, label = self.options.index(recommended), int(recommended.label)
        cost = self.costs.totals(self.planned)[place]
        cheapest = f"IF(D2=0,B2,INDEX({compared.column(1)},MATCH(C3,{totals},0)))"
        return [
            ["With your figures", "Option", self.cost_heading, "Lost by keeping it"],
            [
                "Recommended",
                label,
                self._money(cost, f"E{compared.first + place}"),
                self._money(0, f"IF(C2-C3>{SAME_COST:G}*ABS(C2),C2-C3,0)"),
            ],
            ["Cheapest", Cell(label, formula=cheapest), self._money(cost, f"MIN({totals})")],
        ]
