"""Read a study's table back, in whichever form a spreadsheet has saved it."""

from __future__ import annotations

import csv
import math
import re
from array import array
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from itertools import chain, islice, repeat
from pathlib import Path
from typing import Any, TypeVar

from ..._util.files import check_size, shown
from ..._util.text import form_of
from .writing import COLUMNS, THIRD_COLUMNS, unguarded

Key = TypeVar("Key")

# Ten thousand recordings with a hundred findings each make a million rows, of 200 MB.
MOST_BYTES = 2**30
MOST_RECORDINGS = 200_000
MOST_ROWS_OF_A_RECORDING = 500_000
_LONGEST_LINE = 2**20

_SECONDS = ("onset", "duration", "recording_duration", "pad", "min_gap")
_NEEDED = ("file", "finding", "channel")
_DELIMITERS = "\t;,|"
_NO_VALUES = ("", "n/a", "#n/a", "na", "nan", "none", "null", "-")
# The first bytes of xlsx and ods, and of xls.
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
# More than any title above the header.
_HEAD_BYTES = 2**16

_NUMBER = re.compile(
    r"\+?(?=[.,]?\d)\d*(?:[.,](\d*))?(?:e([+-]?\d{1,3}))?", re.IGNORECASE | re.ASCII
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
        return text_of(self.cells.get(column, ""))

    @property
    def finding(self) -> str:
        """The kind of row."""
        return self.text("finding").lower()

    @property
    def has_times(self) -> bool:
        """Whether the row is about some time, and not the whole recording."""
        return bool(self.text("start") or self.text("onset"))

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
        value = float(text.replace(",", ".")) if match else math.nan
        if not (match and math.isfinite(value)) or (whole and not value.is_integer()):
            kind = "whole number" if whole else "number"
            raise self.error(f"{column} is {text!r}. Write a {kind} of 0 or more, with no unit")
        return value, float(f"1e{int(match[2] or 0) - len(match[1] or '')}")

    def error(self, problem: str) -> ValueError:
        """Say what is wrong with this row."""
        return ValueError(f"{self.place}: {problem}. Nothing was marked.")


@dataclass
class Entry:
    """Where the rows with one text in the column ``file`` are."""

    starts: array[int] = field(default_factory=lambda: array("q"))  # lines above each
    was_scanned: bool = False  # rather than typed by a person


class Sheet:
    """A table, which stays on disk: only the rows that are asked for are kept in memory."""

    def __init__(self, path: Path) -> None:
        self.path, self.name = path, shown(path)
        _check_is_table(path)
        self.form = form_of(path)
        self.n_above, self.delimiter, self.header = self._find_header()
        self.entries: dict[str, Entry] = {}
        self.decimal_marks = ""
        self._index()

    def lines_of(self, wanted: Mapping[Key, Sequence[str]]) -> Iterator[tuple[Key, list[Line]]]:
        """Yield the rows of each group of entries, in one pass, as soon as it is complete."""
        keys = list(wanted)
        places = sorted(
            (start, index)
            for index, key in enumerate(keys)
            for file in wanted[key]
            for start in self.entries[file].starts
        )
        lacking = Counter(index for _, index in places)
        found: dict[int, list[Line]] = defaultdict(list)
        with self.text() as lines:
            n_read = 0
            for start, index in places:
                reader = self.reader(islice(lines, start - n_read, None))
                cells = dict(
                    zip(self.header, chain(next(reader, []), repeat("")), strict=False)
                )
                n_read = start + reader.line_num
                own = {key: cell for key, cell in cells.items() if key in COLUMNS}
                found[index].append(Line(self._place(n_read), own, self.decimal_marks))
                if len(found[index]) == lacking[index]:
                    yield keys[index], found.pop(index)

    @contextmanager
    def text(self) -> Iterator[Iterator[str]]:
        """Give the lines as they stand, without a byte-order mark."""
        with self.path.open(
            encoding=self.form.encoding, errors="surrogateescape", newline=""
        ) as file:
            file.read(len(self.form.mark))
            yield iter(partial(file.readline, _LONGEST_LINE), "")

    def reader(self, lines: Iterable[str]) -> Any:
        """Split lines into cells."""
        return csv.reader(lines, delimiter=self.delimiter, skipinitialspace=True, strict=True)

    def _find_header(self) -> tuple[int, str, list[str]]:
        """Return the number of lines down to the header, the delimiter and the titles."""
        with self.text() as lines:
            for number, line in enumerate(islice(lines, _HEAD_BYTES), 1):
                for delimiter in _DELIMITERS if "finding" in line.lower() else ():
                    if set(_NEEDED) <= set(header := _titles_in(line, delimiter)):
                        if twice := [key for key in THIRD_COLUMNS if header.count(key) > 1]:
                            raise ValueError(
                                f"{self.name} has two columns named {twice[0]!r}. Rename one."
                            )
                        return number, delimiter, header
        raise _no_table(self.path)

    def _index(self) -> None:
        """Note where each recording's rows are. This loop may run millions of times."""
        header, width = self.header, len(self.header)
        file, finding = header.index("file"), header.index("finding")
        version = header.index("version") if "version" in header else width
        seconds = [header.index(key) for key in _SECONDS if key in header]
        unseen_marks, start = ".,", self.n_above
        with self.text() as lines:
            reader = self.reader(islice(lines, self.n_above, None))
            try:
                for cells in reader:
                    if len(cells) > width and "".join(cells[width:]).strip():
                        raise csv.Error("it has more cells than the header")
                    cells += [""] * (width + 1 - len(cells))
                    if (entry := self.entries.get(cells[file])) is None:
                        entry = self._new_entry(cells[file], cells[finding], start)
                    if entry is not None:
                        entry.starts.append(start)
                        entry.was_scanned = entry.was_scanned or bool(text_of(cells[version]))
                    for column in seconds:
                        for mark in unseen_marks:
                            if mark in cells[column] and _shows_decimal_mark(cells[column]):
                                unseen_marks = unseen_marks.replace(mark, "")
                    start = self.n_above + reader.line_num
            except csv.Error as error:
                raise ValueError(
                    f"{self._place(self.n_above + reader.line_num)} cannot be read: {error}. "
                    f"Put quotes around cells that hold {self.delimiter!r} or a quote, and "
                    "title each column."
                ) from None
        self.decimal_marks = "".join(mark for mark in ".," if mark not in unseen_marks)
        for name, entry in self.entries.items():
            if len(entry.starts) > MOST_ROWS_OF_A_RECORDING:
                raise ValueError(
                    f"{self.name} has more than {MOST_ROWS_OF_A_RECORDING:,} rows for {name}. "
                    "Mark its worst channels as bad instead of their stretches."
                )

    def _new_entry(self, file: str, finding: str, start: int) -> Entry | None:
        """Return None for a row that is blank, or the header of a table that was pasted in."""
        if not text_of(file) and text_of(finding):
            line = Line(self._place(start + 1), {}, "")
            raise line.error("the column file is empty. Fill in the recording")
        if not text_of(file) or _titles([file, finding]) == ["file", "finding"]:
            return None
        if len(self.entries) == MOST_RECORDINGS:
            raise ValueError(
                f"{self.name} lists more than {MOST_RECORDINGS:,} recordings. Split it."
            )
        return self.entries.setdefault(file, Entry())

    def _place(self, number: int) -> str:
        return f"Line {number} of {self.name}"


def text_of(cell: str) -> str:
    """Return what a cell says, empty if it has no value."""
    return "" if (cell := cell.strip()).lower() in _NO_VALUES else unguarded(cell)


def _check_is_table(path: Path) -> None:
    """Refuse at once a workbook, or a recording that was given by mistake."""
    if not path.is_file():
        raise FileNotFoundError(f"{shown(path)} is not a file. Give a table from --out.")
    with path.open("rb") as file:
        if (head := file.read(_HEAD_BYTES)).startswith(_WORKBOOKS):
            raise ValueError(
                f"{shown(path)} is a workbook. Save it as CSV or tab-separated text."
            )
    if b"finding" not in head.replace(b"\0", b"").lower():
        raise _no_table(path)
    check_size(path, MOST_BYTES, "a table")


def _no_table(path: Path) -> ValueError:
    return ValueError(
        f"{shown(path)} is neither a saved result nor a table of findings: no line has the "
        f"titles {', '.join(_NEEDED)}. Give a file from result.save or mne-flat --out."
    )


def _shows_decimal_mark(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell.strip())) and not _GROUPED.fullmatch(cell.strip())


def _titles_in(line: str, delimiter: str) -> list[str]:
    try:
        return _titles(next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)))
    except csv.Error:
        return []


def _titles(cells: list[str]) -> list[str]:
    return ["_".join(cell.lower().split()) for cell in cells]
