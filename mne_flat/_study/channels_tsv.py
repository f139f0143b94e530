"""Change single cells of a channels.tsv, and no other byte."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path

from .._util.text import read_text

NO_VALUE = "n/a"

# BIDS lets a cell in double quotes hold a tab. Any other quote is an ordinary letter.
_CELL = re.compile(r'("(?:[^"]|"")*"(?![^\t\r\n])|[^\t\r\n]*)(\t|\r\n|\n|\r|\Z)')


@dataclass
class _Line:
    number: int
    cells: list[str]  # as they stand in the file
    ending: str


class ChannelsTsv:
    """A sidecar held as the pieces of its text."""

    def __init__(self, path: Path) -> None:
        self._path, self._text = path, read_text(path)
        self._lines = _split(self._text.content)
        filled = [line for line in self._lines if "".join(line.cells).strip()]
        self._header, *self._rows = filled or [_Line(1, [], "")]
        if (name_column := self._column("name")) is None:
            raise ValueError(
                f'{path} has no column "name" in its first line. BIDS asks for tab-separated '
                "text whose header begins with name, type and units; save it so."
            )
        self._by_name: dict[str, list[_Line]] = {}
        for row in self._rows:
            self._by_name.setdefault(_value(row, name_column), []).append(row)

    def __contains__(self, name: str) -> bool:
        return name in self._by_name

    def get(self, name: str, title: str) -> str:
        """Return a channel's cell, empty if it has no value."""
        column = self._column(title)
        value = "" if column is None else _value(self._by_name[name][0], column)
        return "" if value.lower() == NO_VALUE else value

    def set(self, name: str, title: str, value: str) -> None:
        """Replace a channel's cell. A missing column is added at the end."""
        if (column := self._column(title)) is None:
            column = len(self._header.cells)
            for row in self._rows:
                self._fit(row)
                row.cells.append(NO_VALUE)
            self._header.cells.append(title)
        for row in self._by_name[name]:
            self._fit(row)
            was_quoted = _is_quoted(row.cells[column])
            row.cells[column] = '"' + value.replace('"', '""') + '"' if was_quoted else value

    def to_bytes(self) -> bytes:
        """Return the file as it now stands."""
        return self._text.encode("".join("\t".join(x.cells) + x.ending for x in self._lines))

    def _column(self, title: str) -> int | None:
        header = self._header
        found = [i for i in range(len(header.cells)) if _value(header, i).lower() == title]
        if len(found) > 1:
            raise ValueError(f"{self._path} has two columns named {title!r}. Remove one.")
        return found[0] if found else None

    def _fit(self, row: _Line) -> None:
        if (lacking := len(self._header.cells) - len(row.cells)) < 0:
            raise ValueError(
                f"Line {row.number} of {self._path} has more cells than the header, so its "
                "columns are in doubt. Remove the extra tabs."
            )
        row.cells += [NO_VALUE] * lacking


def _split(content: str) -> list[_Line]:
    lines: list[_Line] = []
    cells = []
    for cell, ending in _CELL.findall(content):
        cells.append(cell)
        if ending != "\t":
            lines.append(_Line(len(lines) + 1, cells, ending))
            cells = []
    return lines


def _is_quoted(cell: str) -> bool:
    return len(cell) > 1 and cell[0] == cell[-1] == '"'


def _value(line: _Line, column: int) -> str:
    cell = line.cells[column] if column < len(line.cells) else ""
    return (cell[1:-1].replace('""', '"') if _is_quoted(cell) else cell).strip()
