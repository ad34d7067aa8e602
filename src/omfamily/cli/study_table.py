"""What `omfamily check` prints of a valid study."""

from rich import box
from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from omfamily.results.wording import counted, printable, target_text, with_units
from omfamily.spec.description import StudyInfo


def study_table(study: StudyInfo) -> RenderableType:
    """Return each product's targets, in the model's units, under a line of totals."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for heading in ("Product", "Variant", "Targets"):
        table.add_column(heading, overflow="fold")
    for product in study["products"]:
        targets = ", ".join(
            f"{with_units(name, study['attributes'][name])} {target_text(target)}"
            for name, target in product["targets"].items()
        )
        cells = [product["name"], product["variant"] or "", targets]
        table.add_row(*(Text(printable(cell)) for cell in cells))
    totals = [
        counted(len(study["products"]), "product"),
        counted(len(study["components"]), "component"),
        counted(len(study["rules"]), "rule"),
    ]
    heading = f"{study['name']} is valid: {', '.join(totals)}, levels 0 to {study['max_shared']}."
    return Group(Text(printable(heading)), table)
