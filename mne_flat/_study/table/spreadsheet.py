"""Read a study's table back, in whichever form a spreadsheet has saved it.

It guesses the delimiter, the encoding and the decimal mark, and streams the rows. BIDS sidecars
have one form and are edited in place, so they have their own reader, _read/tsv.py.
"""

import csv
import math
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path
from typing import NamedTuple, TypeVar

from ..._util.files import check_size, shown
from ..._util.text import form_of
from .writing import COLUMNS, FINDINGS, THIRD_COLUMNS, unguarded

Key = TypeVar("Key")

# Ten thousand recordings with a hundred findings each make a million rows, of 200 MB.
MOST_BYTES = 2**30
MOST_RECORDINGS = 200_000
MOST_ROWS_OF_A_RECORDING = 500_000
_LONGEST_LINE = 2**20

SECONDS = ("onset", "duration", "recording_duration", "pad", "min_gap")
_NEEDED = ("file", "finding", "channel")
_DELIMITERS = "\t;,|"
_NO_VALUES = ("", "n/a", "#n/a", "na", "nan", "none", "null", "-")
# The first bytes of xlsx and ods, and of xls.
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
# More than any title above the header.
_HEAD_BYTES = 2**16
# The title of that column, or a cell of it if sorting has moved the header far down.
_SIGN_OF_A_TABLE = re.compile(
    rf'finding|[{_DELIMITERS}]"?({"|".join(FINDINGS)})"?[{_DELIMITERS}]'.encode()
)

_NUMBER = re.compile(
    r"\+?(?=[.,]?\d)\d*(?:[.,](\d*))?(?:e([+-]?\d{1,3}))?", re.IGNORECASE | re.ASCII
)
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,'\u2019 \xa0\u202f])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?")


@dataclass(frozen=True)
class TableRow:
    """A row of the table, by the titles of our columns."""

    place: str  # for messages
    cells: dict[str, str]
    decimal_marks: str  # that the table is seen to use
    ch_names: Collection[str] = ()  # of its recording, once that is known
    table: str = ""  # the name of its file

    def text(self, column: str) -> str:
        """Return a cell, empty if it has no value."""
        cell = self.cells.get(column, "")
        # A channel may be called NA, which elsewhere stands for no value.
        names_channels = column in ("channel", "found_bad") and cell.strip() in self.ch_names
        return unguarded(cell.strip()) if names_channels else text_of(cell)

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


class RowText(NamedTuple):
    """A row of the table as it stands in the file, with all its columns."""

    number: int  # of its last line
    text: str  # as it stands in the file
    cells: list[str]


class Sheet:
    """A table, which stays on disk: only the rows that are asked for are kept in memory."""

    def __init__(self, path: Path) -> None:
        self.path, self.name = path, shown(path)
        _check_is_table(path)
        self.form = form_of(path)
        self.delimiter, self.titles = self._find_header()
        self.header = _keys(self.titles)
        self.above = self._lines_above()
        self.n_rows = Counter[str]()  # by the text in the column "file"
        self.scanned = set[str]()  # those texts that a scan wrote, and not a person
        self._n_above: dict[str, int] = {}  # the lines before the first row of each
        self.decimal_marks = ""
        self._index()

    def rows(self, n_above: int = 0) -> Iterator[RowText]:
        """Yield the rows and the header, or those below so many lines, a cell per title."""
        source: list[str] = []

        def noting(lines: Iterator[str]) -> Iterator[str]:
            for line in lines:
                source.append(line)
                yield line

        with self._lines() as lines:
            n_above, width = n_above or len(self.above), len(self.header)
            below = noting(islice(lines, n_above, None))
            reader = csv.reader(
                below, delimiter=self.delimiter, skipinitialspace=True, strict=True
            )
            try:
                # The reader takes no more lines than a row has, so these are that row's own.
                for cells in reader:
                    if len(cells) > width and "".join(cells[width:]).strip():
                        raise csv.Error("it has more cells than the header")
                    cells += [""] * (width - len(cells))
                    yield RowText(n_above + reader.line_num, "".join(source), cells)
                    source.clear()
            except csv.Error as error:
                raise ValueError(
                    f"{self._place(n_above + reader.line_num)} cannot be read: {error}. Put "
                    f"quotes around cells that hold {self.delimiter!r} or a quote, and title "
                    "each column."
                ) from None

    def lines_of(
        self, wanted: Mapping[Key, Sequence[str]]
    ) -> Iterator[tuple[Key, list[TableRow]]]:
        """Yield the rows of each group of entries, in one pass, as soon as it is complete."""
        keys, file = defaultdict(list), self.header.index("file")
        for key, entries in wanted.items():
            for entry in entries:
                keys[entry].append(key)
        found: dict[Key, list[TableRow]] = {key: [] for key in wanted}
        sizes = {key: sum(self.n_rows[entry] for entry in wanted[key]) for key in wanted}
        for row in self.rows(min((self._n_above[entry] for entry in keys), default=0)):
            for key in keys.get(row.cells[file], ()):
                found[key].append(self.line(row))
                if len(found[key]) == sizes[key]:
                    yield key, found.pop(key)
            if not found:
                return

    def line(self, row: RowText) -> TableRow:
        """Return the cells of our own columns."""
        cells = dict(zip(self.header, row.cells, strict=False))
        ours = {title: cell for title, cell in cells.items() if title in COLUMNS}
        return TableRow(self._place(row.number), ours, self.decimal_marks, table=self.name)

    def is_header(self, row: RowText) -> bool:
        """Tell the header, also of a second table below the first, from a finding."""
        return set(_NEEDED) <= set(_titles(row.cells))

    @contextmanager
    def _lines(self) -> Iterator[Iterator[str]]:
        """Give the lines as they stand, without a byte-order mark."""
        with self.path.open(
            encoding=self.form.encoding, errors="surrogateescape", newline=""
        ) as file:
            file.read(len(self.form.mark))
            yield iter(partial(file.readline, _LONGEST_LINE), "")

    def _find_header(self) -> tuple[str, list[str]]:
        """Return the delimiter, and the titles as they are written."""
        with self._lines() as lines:
            for line in lines:
                for delimiter in _DELIMITERS if "finding" in line.lower() else ():
                    if set(_NEEDED) <= set(header := _titles(cells := _split(line, delimiter))):
                        if twice := [key for key in THIRD_COLUMNS if header.count(key) > 1]:
                            raise ValueError(
                                f"{self.name} has two columns named {twice[0]!r}. Rename one."
                            )
                        return delimiter, cells
        raise _no_table(self.path)

    def _lines_above(self) -> list[str]:
        """Return the lines before the first row. Sorting can put findings above the header."""
        above = []
        with self._lines() as lines:
            for line in lines:
                cells = dict(
                    zip(self.header, _titles(_split(line, self.delimiter)), strict=False)
                )
                is_filled = (
                    len(cells) == len(self.header) and "." in cells["file"] and cells["finding"]
                )
                if is_filled or cells.get("finding") in ("finding", *FINDINGS):
                    break
                above.append(line)
        return above

    def _index(self) -> None:
        """Count each recording's rows. This loop may run millions of times."""
        header, unseen_marks = self.header, ".,"
        file = header.index("file")
        versions = [header.index("version")] if "version" in header else []
        seconds = [header.index(key) for key in SECONDS if key in header]
        last_line = len(self.above)
        for row in self.rows():
            cells, entry, n_above, last_line = row.cells, row.cells[file], last_line, row.number
            if entry not in self.n_rows:
                if not self._begins_a_recording(row, entry):
                    continue
                self._n_above[entry] = n_above
            self.n_rows[entry] += 1
            if entry not in self.scanned and any(text_of(cells[x]) for x in versions):
                self.scanned.add(entry)
            for column in seconds:
                for mark in unseen_marks:
                    if mark in cells[column] and _shows_decimal_mark(cells[column]):
                        unseen_marks = unseen_marks.replace(mark, "")
        self.decimal_marks = "".join(mark for mark in ".," if mark not in unseen_marks)
        for name, n_rows in self.n_rows.most_common(1):
            if n_rows > MOST_ROWS_OF_A_RECORDING:
                raise ValueError(
                    f"{self.name} has more than {MOST_ROWS_OF_A_RECORDING:,} rows for {name}. "
                    "Mark its worst channels as bad instead of their segments."
                )

    def _begins_a_recording(self, row: RowText, entry: str) -> bool:
        """Pass over a blank row and a header, and refuse what is neither nor a finding."""
        if self.is_header(row):
            titles = zip(_keys(row.cells), self.header, strict=False)
            if any(title != first for title, first in titles if title in COLUMNS):
                raise self.line(row).error(
                    "this header has other columns than the first one. Give both tables the "
                    "same columns"
                )
            return False
        if not text_of(entry) and self.line(row).finding:
            raise self.line(row).error("the column file is empty. Fill in the recording")
        if text_of(entry) and len(self.n_rows) == MOST_RECORDINGS:
            raise ValueError(
                f"{self.name} lists more than {MOST_RECORDINGS:,} recordings. Split it."
            )
        return bool(text_of(entry))

    def _place(self, number: int) -> str:
        return f"Line {number} of {self.name}"


class Sheets:
    """The tables of several reviewers, or of one, as if they stood one below the other."""

    def __init__(self, paths: Sequence[Path]) -> None:
        self.each = [Sheet(path) for path in paths]
        self.path, self.name = paths[0], " and ".join(sheet.name for sheet in self.each)
        self.n_rows = sum((sheet.n_rows for sheet in self.each), Counter[str]())
        self.scanned = {entry for sheet in self.each for entry in sheet.scanned}

    def lines_of(
        self, wanted: Mapping[Key, Sequence[str]]
    ) -> Iterator[tuple[Key, list[TableRow]]]:
        """Do as ``Sheet.lines_of``."""
        found: dict[Key, list[TableRow]] = defaultdict(list)
        for sheet in self.each:
            listed = {key: [x for x in wanted[key] if x in sheet.n_rows] for key in wanted}
            for key, lines in sheet.lines_of({key: x for key, x in listed.items() if x}):
                found[key] += lines
                if len(found[key]) == sum(self.n_rows[entry] for entry in wanted[key]):
                    yield key, found.pop(key)


def is_table(path: Path) -> bool:
    """Tell whether a file is a table of findings."""
    with suppress(OSError, ValueError):
        return path.suffix.lower() in (".tsv", ".csv", ".txt") and bool(Sheet(path))
    return False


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
    if not _SIGN_OF_A_TABLE.search(head.replace(b"\0", b"").lower()):
        raise _no_table(path)
    check_size(path, MOST_BYTES, "a table")


def _no_table(path: Path) -> ValueError:
    return ValueError(
        f"{shown(path)} is neither a saved result nor a table of findings: no line has the "
        f"titles {', '.join(_NEEDED)}. Give a file from result.save or mne-flat --out."
    )


def _shows_decimal_mark(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell.strip())) and not _GROUPED.fullmatch(cell.strip())


def _split(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []


def _keys(cells: list[str]) -> list[str]:
    """Return a key for each column, also if several have the same title or none."""
    titles = _titles(cells)
    # A lab may put a column "Note" before ours, so the last of one title keeps that title.
    repeats = [(titles[i + 1 :] if x else titles[:i]).count(x) for i, x in enumerate(titles)]
    return [f"{title}\t{n}" if n else title for title, n in zip(titles, repeats, strict=True)]


def _titles(cells: list[str]) -> list[str]:
    return ["_".join(cell.lstrip("\ufeff").lower().split()) for cell in cells]
