"""Change single cells and rows of a BIDS sidecar, and no other byte."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from ..._util.text import Text, read_text

NO_VALUE = "n/a"
CHANNELS, EVENTS = "channels.tsv", "events.tsv"
FIRST_TITLES = {CHANNELS: ("name", "type", "units"), EVENTS: ("onset", "duration")}

# BIDS lets a cell in double quotes hold a tab. Any other quote is an ordinary letter.
_CELL = re.compile(r'("(?:[^"]|"")*"(?![^\t\r\n])|[^\t\r\n]*)(\t|\r\n|\n|\r|\Z)')


@dataclass(eq=False)
class Line:
    """A line of the file."""

    number: int
    cells: list[str]  # as they stand in the file
    ending: str


class Tsv:
    """A sidecar held as the pieces of its text."""

    def __init__(
        self, path: Path, first_titles: tuple[str, ...], text: Text | None = None
    ) -> None:
        """``text`` stands in for a file that does not exist yet."""
        self.path, self._text = path, text or read_text(path)
        self._lines = _split(self._text.content)
        filled = [line for line in self._lines if "".join(line.cells).strip(" ,;")]
        self._header, *self.rows = filled or [Line(1, [], "")]
        if not self.has(first_titles[0]):
            raise ValueError(
                f'{path} has no column "{first_titles[0]}" in its first line. BIDS asks for '
                f"tab-separated text whose header begins with {', '.join(first_titles)}; "
                "save it so."
            )

    @property
    def blank_lines(self) -> list[Line]:
        """The lines that hold nothing but spaces or separators, which mne-bids trips over."""
        filled = {self._header, *self.rows}
        return [line for line in self._lines if line.cells != [""] and line not in filled]

    def numbers_of(self, lines: list[Line]) -> list[int]:
        """Return where some lines stand now, counted from 1."""
        return [number for number, line in enumerate(self._lines, 1) if line in lines]

    def has(self, title: str) -> bool:
        """Tell whether there is such a column."""
        return self._column(title) is not None

    def get(self, row: Line, title: str) -> str:
        """Return a cell, empty if it has no value."""
        column = self._column(title)
        value = "" if column is None else _value(row, column)
        return "" if value.lower() == NO_VALUE else value

    def set(self, row: Line, title: str, value: str) -> None:
        """Replace a cell. A missing column is added at the end."""
        if (column := self._column(title)) is None:
            column = len(self._header.cells)
            for other in self.rows:
                self._fit(other)
                other.cells.append(NO_VALUE)
            # mne-bids may bear with a blank line, but only while it is as wide as the header.
            for blank in self.blank_lines:
                if len(blank.cells) == column:
                    blank.cells.append("")
            self._header.cells.append(title)
        self._fit(row)
        was_quoted = _is_quoted(row.cells[column])
        row.cells[column] = '"' + value.replace('"', '""') + '"' if was_quoted else value

    def new_row(self, cells: Mapping[str, str]) -> Line:
        """Make a row from those of the cells that have a column."""
        titles = (_value(self._header, i).lower() for i in range(len(self._header.cells)))
        return Line(0, [cells.get(title, NO_VALUE) for title in titles], "")

    def arrange(self, rows: list[Line]) -> None:
        """Keep these rows alone. Earlier ones must be in their order, with new ones between."""
        ending = self._header.ending or "\n"
        old, kept = {*self._lines}, {*rows}
        following, earlier = defaultdict(list), self._header
        for row in rows:
            if row in old:
                earlier = row
            else:
                following[earlier].append(row)
        dropped, last_ending = {*self.rows} - kept, (self.rows or [self._header])[-1].ending
        self._lines = [
            x for line in self._lines if line not in dropped for x in (line, *following[line])
        ]
        self.rows = rows
        for line in self._header, *rows:
            line.ending = line.ending or ending
        if not last_ending:
            (rows or [self._header])[-1].ending = ""

    def to_bytes(self) -> bytes:
        """Return the file as it now stands."""
        return self._text.encode("".join("\t".join(x.cells) + x.ending for x in self._lines))

    def to_plain_bytes(self) -> bytes:
        """Return the header and the rows alone, in UTF-8."""
        lines = ("\t".join(line.cells) + "\n" for line in (self._header, *self.rows))
        return "".join(lines).encode(errors="replace")

    def as_opened(self) -> bytes:
        """Return the file as we hand it to mne-bids."""
        return self.to_plain_bytes() if self.blank_lines else self.to_bytes()

    def _column(self, title: str) -> int | None:
        header = self._header
        found = [i for i in range(len(header.cells)) if _value(header, i).lower() == title]
        if len(found) > 1:
            raise ValueError(f"{self.path} has two columns named {title!r}. Remove one.")
        return found[0] if found else None

    def _fit(self, row: Line) -> None:
        if (lacking := len(self._header.cells) - len(row.cells)) < 0:
            raise ValueError(
                f"Line {row.number} of {self.path} has more cells than the header, so its "
                "columns are in doubt. Remove the extra tabs."
            )
        row.cells += [NO_VALUE] * lacking


def read_sidecar(path: Path) -> Tsv:
    """Read a channels.tsv or an events.tsv."""
    return Tsv(path, FIRST_TITLES[path.name.rpartition("_")[2]])


def _split(content: str) -> list[Line]:
    lines: list[Line] = []
    cells = []
    for cell, ending in _CELL.findall(content):
        cells.append(cell)
        if ending != "\t":
            lines.append(Line(len(lines) + 1, cells, ending))
            cells = []
    return lines


def _is_quoted(cell: str) -> bool:
    return len(cell) > 1 and cell[0] == cell[-1] == '"'


def _value(line: Line, column: int) -> str:
    cell = line.cells[column] if column < len(line.cells) else ""
    return (cell[1:-1].replace('""', '"') if _is_quoted(cell) else cell).strip()
