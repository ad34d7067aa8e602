"""The pieces of the terminal's tables. Names are never markup."""

from collections.abc import Iterable, Sequence

from rich import box
from rich.console import ConsoleOptions, Group, RenderableType
from rich.table import Table
from rich.text import Text

from omfamily.report.panels import Panel
from omfamily.results.wording import printable


class _RuledHead(box.Box):
    """Without Unicode, as in a file on Windows, rich would put bars between the columns."""

    def substitute(self, options: ConsoleOptions, safe: bool = True) -> box.Box:
        return self if options.ascii_only else box.SIMPLE_HEAD


RULED_HEAD = _RuledHead(str(box.SIMPLE_HEAD).replace("─", "-"), ascii=True)


def text(content: object) -> Text:
    return Text(printable(content))


def lines(items: Iterable[str]) -> Text:
    return Text("\n".join(map(printable, items)))


def spaced(first: RenderableType, *others: RenderableType | None) -> Group:
    """Put an empty line before each of the others, leaving out those that are empty."""
    return Group(first, *(item for other in others if other for item in (Text(), other)))


def new_table(left: Sequence[str] = (), right: Sequence[str] = ()) -> Table:
    table = Table(box=RULED_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for heading in left:
        table.add_column(text(heading), overflow="fold")
    for heading in right:
        table.add_column(text(heading), justify="right", overflow="fold", min_width=5)
    return table


def panel_table(panel: Panel) -> Table:
    table = new_table()
    for heading, is_numeric in zip(panel.headings, panel.numeric, strict=True):
        table.add_column(text(heading), justify="right" if is_numeric else "left", overflow="fold")
    for row in panel.rows:
        table.add_row(*(text(entry or "") for entry in row))
    return table


def panel_text(panel: Panel) -> Group:
    title = Text(printable(panel.title), style="bold")
    table = [panel_table(panel)] if panel.rows else []
    return Group(title, *table, *map(text, filter(None, [*panel.statements, panel.hint])))
