"""Sheets for tests: rows of cells, some of them dressed, saved as xlsx, ods or CSV."""

import csv
import re
import zipfile
from dataclasses import dataclass
from typing import Any
from xml.sax.saxutils import escape, quoteattr

import openpyxl
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.comments import Comment
from openpyxl.styles import Font


@dataclass
class Dressed:
    """A cell. `was` is struck text in front of its value; `over` and `down` merge it."""

    value: Any
    shown: str = "General"
    struck: bool = False
    was: str = ""
    comment: str = ""
    over: int = 1
    down: int = 1
    hides_column: bool = False


class Hidden(list):
    """A hidden row."""


def struck(row):
    return [Dressed(value, struck=True) for value in row]


def turned(rows):
    width = max(map(len, rows))
    return [[row[k] if k < len(row) else None for row in rows] for k in range(width)]


def is_plain(rows):
    return not any(isinstance(own, Hidden | Dressed) for row in rows for own in (row, *row))


def save(path, rows, **more_worksheets):
    sheets = {"Plan": rows} | more_worksheets
    if path.suffix == ".csv":
        with path.open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows(rows)
    else:
        {".xlsx": _save_xlsx, ".ods": _save_ods}[path.suffix](path, sheets)
    return path


def _dressed(cell):
    return cell if isinstance(cell, Dressed) else Dressed(cell)


def _save_xlsx(path, sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for i, row in enumerate(rows, start=1):
            sheet.row_dimensions[i].hidden = isinstance(row, Hidden)
            for k, own in enumerate(map(_dressed, row), start=1):
                if own.value is None:
                    continue
                cell = sheet.cell(i, k, own.value)
                cell.number_format = own.shown
                if own.struck:
                    cell.font = Font(strike=True)
                if own.was:
                    gone = TextBlock(InlineFont(strike=True), own.was)
                    cell.value = CellRichText(gone, f" {own.value}")
                if own.comment:
                    cell.comment = Comment(own.comment, "planning")
                if own.hides_column:
                    sheet.column_dimensions[cell.column_letter].hidden = True
                if own.over * own.down > 1:
                    sheet.merge_cells(None, i, k, i + own.down - 1, k + own.over - 1)
    book.save(path)


def _ods_cell(own):
    if own.value is None:
        return "<table:table-cell/>"
    fields = f'table:number-columns-spanned="{own.over}" table:number-rows-spanned="{own.down}"'
    fields += ' table:style-name="struck"' * own.struck
    text = str(own.value)
    if isinstance(own.value, bool):
        fields += f' office:value-type="boolean" office:boolean-value="{text.lower()}"'
    elif re.match("=.", text):
        formula = re.sub(r"(\w+\d):(\w+\d)", r"[.\1:.\2]", text)
        return f"<table:table-cell table:formula={quoteattr('of:' + formula)}/>"
    elif not isinstance(own.value, str):
        kind = "percentage" if own.shown.endswith("%") else "float"
        fields += f' office:value-type="{kind}" office:value="{own.value}"'
        shown = re.sub(r"[0#][0#.,]*", text, own.shown.partition(";")[0], count=1)
        shown = shown.zfill(len(own.shown) * own.shown.isdigit())
        text = text if own.shown == "General" else re.sub(r'["\\]', "", shown)
    was = f'<text:span text:style-name="struck">{own.was}</text:span> ' * bool(own.was)
    note = f"<office:annotation><text:p>{own.comment}</text:p></office:annotation>"
    content = f"{note * bool(own.comment)}<text:p>{was}{escape(text)}</text:p>"
    return f"<table:table-cell {fields}>{content}</table:table-cell>"


def _save_ods(path, sheets):
    def visibility(hidden):
        return ' table:visibility="collapse"' * hidden

    tables = ""
    for title, rows in sheets.items():
        tables += f'<table:table table:name="{title}">'
        for column in turned(rows):
            hidden = any(_dressed(cell).hides_column for cell in column)
            tables += f"<table:table-column{visibility(hidden)}/>"
        for row in rows:
            cells = "".join(_ods_cell(_dressed(cell)) for cell in row)
            cells += '<table:table-cell table:number-columns-repeated="16000"/>'
            tables += f"<table:table-row{visibility(isinstance(row, Hidden))}>{cells}"
            tables += "</table:table-row>"
        tables += '<table:table-row table:number-rows-repeated="1000000"><table:table-cell/>'
        tables += "</table:table-row></table:table>"
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text", "style")
    )
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:automatic-styles>"
            '<style:style style:name="struck"><style:text-properties '
            'style:text-line-through-type="single"/></style:style></office:automatic-styles>'
            f"<office:body><office:spreadsheet>{tables}</office:spreadsheet></office:body>"
            "</office:document-content>",
        )
