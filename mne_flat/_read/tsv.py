"""Read a BIDS sidecar, and change single cells and rows of it, but no other byte.

A sidecar is small and belongs to the lab, so it is held whole, exactly as it is written. A
study's table has the other reader, _study/table/spreadsheet.py, since it can be huge and may
come from any spreadsheet.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from .._util.text import Text, read_text

NO_VALUE = "n/a"
CHANNELS, EVENTS = "channels.tsv", "events.tsv"
FIRST_TITLES = {CHANNELS: ("name", "type", "units"), EVENTS: ("onset", "duration")}

# BIDS lets a cell in double quotes hold a tab. Any other quote is an ordinary letter.
_CELL = re.compile(r'("(?:[^"]|"")*"(?![^\t\r\n])|[^\t\r\n]*)(\t|\r\n|\n|\r|\Z)')
# The source and the detector at the start of an fNIRS channel's name.
_OPTODES = re.compile(r"(S\d+)[-_](D\d+)")
# CTF adds the number of the system to a name, as in MLC11-4304.
_CTF_SUFFIX = re.compile(r"-\d{3,4}$")
_CHROMOPHORES = {"NIRSCWHBO": "hbo", "NIRSCWHBR": "hbr"}


@dataclass(eq=False)
class SidecarRow:
    """A line of a sidecar, as it stands in the file."""

    number: int
    cells: list[str]  # as they stand in the file
    ending: str


class Sidecar:
    """A sidecar held as the pieces of its text."""

    def __init__(
        self, path: Path, first_titles: tuple[str, ...], text: Text | None = None
    ) -> None:
        """``text`` stands in for a file that does not exist yet."""
        self.path, self._text = path, text or read_text(path)
        # MNE's name for each fNIRS optode, by the column and the label that BIDS gives it.
        self.optodes: Mapping[tuple[str, str], str] = {}
        self._lines = _split(self._text.content)
        filled = [line for line in self._lines if "".join(line.cells).strip(" ,;")]
        self._header, *self.rows = filled or [SidecarRow(1, [], "")]
        if not self.has(first_titles[0]):
            raise ValueError(
                f'{path} has no column "{first_titles[0]}" in its first line. BIDS asks for '
                f"tab-separated text whose header begins with {', '.join(first_titles)}; "
                "save it so."
            )

    @property
    def blank_lines(self) -> list[SidecarRow]:
        """The lines that hold nothing but spaces or separators, which mne-bids trips over."""
        filled = {self._header, *self.rows}
        return [line for line in self._lines if line.cells != [""] and line not in filled]

    def numbers_of(self, lines: list[SidecarRow]) -> list[int]:
        """Return where some lines stand now, counted from 1."""
        return [number for number, line in enumerate(self._lines, 1) if line in lines]

    def has(self, title: str) -> bool:
        """Tell whether there is such a column."""
        return self._column(title) is not None

    def get(self, row: SidecarRow, title: str) -> str:
        """Return a cell, empty if it has no value."""
        column = self._column(title)
        value = "" if column is None else _value(row, column)
        return "" if value.lower() == NO_VALUE else value

    def set(self, row: SidecarRow, title: str, value: str) -> None:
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

    def new_row(self, cells: Mapping[str, str]) -> SidecarRow:
        """Make a row from those of the cells that have a column."""
        titles = (_value(self._header, i).lower() for i in range(len(self._header.cells)))
        return SidecarRow(0, [cells.get(title, NO_VALUE) for title in titles], "")

    def arrange(self, rows: list[SidecarRow]) -> None:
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

    def rows_by_channel(self, ch_names: Sequence[str]) -> dict[str, SidecarRow]:
        """Match the rows of a channels.tsv by name, and leave out any that are in doubt."""
        known, candidates = _by_short_name(ch_names), defaultdict(list)
        for row in self.rows:
            if name := next((known[x] for x in self._names_of(row) if x in known), None):
                candidates[name].append(row)
        return {name: rows[0] for name, rows in candidates.items() if len(rows) == 1}

    def unmatched_rows(self, ch_names: Sequence[str]) -> list[str]:
        """Return the names in those rows of a channels.tsv that stand for no single channel."""
        matched = set(self.rows_by_channel(ch_names).values())
        return [self._names_of(row)[0] for row in self.rows if row not in matched]

    def names_fit(self, ch_names: Sequence[str]) -> bool:
        """Tell whether this is no channels.tsv, or lists these names in this order."""
        names = [self._names_of(row)[0] for row in self.rows]
        return not self.path.name.endswith(CHANNELS) or names == [x.strip() for x in ch_names]

    def for_mne_bids(self, ch_names: Sequence[str]) -> bytes:
        """Return the file without blank lines, and a channels.tsv in the recording's order.

        mne-bids refuses other names or another order, or else renames channels by position.
        """
        if self.names_fit(ch_names):
            return self.to_plain_bytes() if self.blank_lines else self.to_bytes()
        rows, column = self.rows_by_channel(ch_names), self._column("name") or 0
        lines = [self._header.cells]
        for name in filter(rows.__contains__, ch_names):
            lines.append([*rows[name].cells[:column], name, *rows[name].cells[column + 1 :]])
        return "".join("\t".join(cells) + "\n" for cells in lines).encode(errors="replace")

    def _names_of(self, row: SidecarRow) -> list[str]:
        """Return a row's name, and for fNIRS the names that MNE may give that channel."""
        names = [self.get(row, "name") or NO_VALUE]
        light = _CHROMOPHORES.get(self.get(row, "type").upper()) or self.get(
            row, "wavelength_nominal"
        )
        if light := light.removesuffix(".0"):
            labels = [(title, self.get(row, title)) for title in ("source", "detector")]
            source, detector = (self.optodes.get(label, label[1]) for label in labels)
            names.append(f"{source}_{detector} {light}")
            names += [f"{x[1]}_{x[2]} {light}" for x in [_OPTODES.match(names[0])] if x]
        return [*names, _CTF_SUFFIX.sub("", names[0])]

    def _column(self, title: str) -> int | None:
        header = self._header
        found = [i for i in range(len(header.cells)) if _value(header, i).lower() == title]
        if len(found) > 1:
            raise ValueError(f"{self.path} has two columns named {title!r}. Remove one.")
        return found[0] if found else None

    def _fit(self, row: SidecarRow) -> None:
        if (lacking := len(self._header.cells) - len(row.cells)) < 0:
            raise ValueError(
                f"Line {row.number} of {self.path} has more cells than the header, so its "
                "columns are in doubt. Remove the extra tabs."
            )
        row.cells += [NO_VALUE] * lacking


def read_sidecar(path: Path) -> Sidecar:
    """Read a channels.tsv or an events.tsv."""
    return Sidecar(path, FIRST_TITLES[path.name.rpartition("_")[2]])


def _by_short_name(ch_names: Sequence[str]) -> dict[str, str]:
    """Return the channels by their names, and by those without a suffix that stay distinct."""
    short = [_CTF_SUFFIX.sub("", name.strip()) for name in ch_names]
    counts = Counter(short)
    distinct = {x: name for x, name in zip(short, ch_names, strict=True) if counts[x] == 1}
    return distinct | {name.strip(): name for name in ch_names}


def _split(content: str) -> list[SidecarRow]:
    lines: list[SidecarRow] = []
    cells = []
    for cell, ending in _CELL.findall(content):
        cells.append(cell)
        if ending != "\t":
            lines.append(SidecarRow(len(lines) + 1, cells, ending))
            cells = []
    return lines


def _is_quoted(cell: str) -> bool:
    return len(cell) > 1 and cell[0] == cell[-1] == '"'


def _value(line: SidecarRow, column: int) -> str:
    cell = line.cells[column] if column < len(line.cells) else ""
    return (cell[1:-1].replace('""', '"') if _is_quoted(cell) else cell).strip()
