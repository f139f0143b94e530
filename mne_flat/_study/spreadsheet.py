"""Read a study's table back, in whichever form a spreadsheet has saved it."""

from __future__ import annotations

import csv
import io
import re
from dataclasses import dataclass
from pathlib import Path

from .._util.files import shown
from .._util.text import read_text
from .table import COLUMNS, unguarded

_NEEDED = ("file", "finding", "channel")
_DELIMITERS = "\t;,|"
_NO_VALUES = ("", "n/a", "#n/a", "na", "nan", "none", "null", "-")
# The first bytes of xlsx and ods, and of xls.
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
# More than any title above the header.
_HEAD_BYTES = 2**16

_NUMBER = re.compile(
    r"\+?(?=[.,]?\d)\d*(?:[.,](\d*))?(?:e([+-]?\d+))?", re.IGNORECASE | re.ASCII
)
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,'\u2019 \xa0\u202f])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?")


@dataclass(frozen=True)
class Line:
    """A row of the table."""

    place: str  # for messages
    cells: dict[str, str]
    decimal_marks: str  # that the table is seen to use

    def text(self, column: str) -> str:
        """Return a cell, empty if it has no value."""
        cell = self.cells.get(column, "").strip()
        return "" if cell.lower() in _NO_VALUES else unguarded(cell)

    def number(self, column: str, *, whole: bool = False) -> tuple[float, float] | None:
        """Return a cell's value, and the step of its last digit."""
        if not (text := self.text(column)):
            return None
        if grouped := _GROUPED.fullmatch(text):
            could_be_decimal = _NUMBER.fullmatch(text) and (
                grouped[1] in self.decimal_marks or not whole
            )
            if not could_be_decimal:
                text = text.replace(grouped[1], "")
            elif grouped[1] == "," and "." in self.decimal_marks:
                raise self.error(
                    f"{column} {text!r} could mean two numbers. Write it with a point"
                )
        match = _NUMBER.fullmatch(text)
        if not match or (whole and not float(text.replace(",", ".")).is_integer()):
            kind = "whole number" if whole else "number"
            raise self.error(f"{column} is {text!r}. Write a {kind} of 0 or more, with no unit")
        return float(text.replace(",", ".")), float(
            f"1e{int(match[2] or 0) - len(match[1] or '')}"
        )

    def error(self, problem: str) -> ValueError:
        """Say what is wrong with this row."""
        return ValueError(f"{self.place}: {problem}. Nothing was marked.")


def read_lines(path: Path) -> list[Line]:
    """Return the rows that hold anything in our columns."""
    with path.open("rb") as file:
        if (head := file.read(_HEAD_BYTES)).startswith(_WORKBOOKS):
            raise ValueError(
                f"{shown(path)} is a workbook. Save it as CSV or tab-separated text."
            )
    # A recording that was given by mistake is not to be read whole.
    has_titles = b"finding" in head.replace(b"\0", b"").lower()
    lines = list(io.StringIO(read_text(path).content, newline="")) if has_titles else []
    above, delimiter, header = _find_header(lines, path)
    reader, rows = (
        csv.reader(lines[above:], delimiter=delimiter, skipinitialspace=True, strict=True),
        [],
    )
    try:
        for cells in reader:
            place = f"Line {above + reader.line_num} of {shown(path)}"
            if "".join(cells[len(header) :]).strip():
                raise csv.Error("it has more cells than the header")
            own = {
                key: cell for key, cell in zip(header, cells, strict=False) if key in COLUMNS
            }
            # Tables that were pasted together repeat the header.
            if "".join(own.values()).strip() and _titles(cells)[: len(header)] != header:
                rows.append((place, own))
    except csv.Error as error:
        raise ValueError(
            f"Line {above + reader.line_num} of {shown(path)} cannot be read: {error}. Put "
            f"quotes around cells that hold {delimiter!r} or a quote, and title each column."
        ) from None
    seconds = [
        own.get(key, "").strip()
        for _, own in rows
        for key in ("onset", "duration", "recording_duration")
    ]
    plain = "".join(
        text for text in seconds if _NUMBER.fullmatch(text) and not _GROUPED.fullmatch(text)
    )
    marks = "".join(mark for mark in ".," if mark in plain)
    return [Line(place, own, marks) for place, own in rows]


def _find_header(lines: list[str], path: Path) -> tuple[int, str, list[str]]:
    """Return the number of lines down to the header, the delimiter and the titles."""
    for number, line in enumerate(lines, 1):
        for delimiter in _DELIMITERS:
            header = _titles([cell.strip().strip('"') for cell in line.split(delimiter)])
            if set(_NEEDED) <= set(header):
                header = _titles(
                    next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
                )
                if twice := [key for key in COLUMNS if header.count(key) > 1]:
                    raise ValueError(
                        f"{shown(path)} has two columns named {twice[0]!r}. Rename one."
                    )
                return number, delimiter, header
    raise ValueError(
        f"{shown(path)} is neither a saved result nor a table of findings: no line has the "
        f"titles {', '.join(_NEEDED)}. Give a file from result.save or mne-flat --out."
    )


def _titles(cells: list[str]) -> list[str]:
    return ["_".join(cell.lower().split()) for cell in cells]
