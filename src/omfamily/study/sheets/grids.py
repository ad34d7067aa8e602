"""A sheet's cells, and those of delimited text."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass

from omfamily.errors import StudyError
from omfamily.study.words import trim

DELIMITERS = ",;\t|"
END = "\0"  # an extra last line; a quote that is never closed swallows it


@dataclass(frozen=True)
class Cell:
    """A cell that is not empty. `fault` says why its content cannot be used."""

    row: int
    column: int
    text: str
    number: float | None = None
    fault: str | None = None

    @property
    def place(self) -> str:
        letters, column = "", self.column
        while column:
            column, letter = divmod(column - 1, 26)
            letters = chr(ord("A") + letter) + letters
        return f"cell {letters}{self.row}"


Row = list[Cell]


def text_grids(text: str) -> dict[str, Iterator[Row]]:
    """Return the rows that are not empty, under each delimiter that the text may have."""
    stated = re.match(r'"?sep=(.)"?[,;\t ]*\n', text, re.IGNORECASE)
    if stated and stated[1] != '"':  # Excel hides this line, so its rows are counted without it
        return {stated[1]: _rows(text[stated.end() :], stated[1])}
    return {delimiter: _rows(text, delimiter) for delimiter in DELIMITERS}


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(f"{text}\n{END}"), delimiter=delimiter, skipinitialspace=True)
    number = 0
    try:
        for number, fields in enumerate(reader, start=1):
            if fields == [END]:
                return
            # Spaces around a field are padding, unless they stand inside its quotes.
            row = [
                Cell(number, column, field if _padded_in_quotes(field, text) else trim(field))
                for column, field in enumerate(fields, start=1)
                if trim(field)
            ]
            if row and row[-1].text.endswith(END):
                raise StudyError(f"{row[-1].place}: its opening quote is never closed")
            if row:
                yield row
    except csv.Error as error:
        raise StudyError(f"row {number + 1}: {error}; is a quote left open?") from None


def _padded_in_quotes(field: str, text: str) -> bool:
    return field != trim(field) and '"{}"'.format(field.replace('"', '""')) in text
