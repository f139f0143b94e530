"""Write a study's findings as tab-separated text, without losing an earlier table."""

import csv
import hashlib
import io
import json
import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from itertools import count
from pathlib import Path

from ..._findings.findings import Findings
from ..._text.tables import Row, rows
from ..._util.files import has_content, shown, write_bytes
from ..._util.version import __version__
from .identity import pack

# The six versions of the table. Each adds columns at the end.
_FIRST_COLUMNS = ("file", *(column for column in Row._fields if column != "epoch"))
_SECOND_COLUMNS = (
    *_FIRST_COLUMNS,
    "method",
    "version",
    "recording_duration",
    "n_channels",
    "checksum",
)
THIRD_COLUMNS = (*_SECOND_COLUMNS, "pad", "min_gap", "found_bad", "fingerprint")
_FOURTH_COLUMNS = (*THIRD_COLUMNS, "checked", "note")
_FIFTH_COLUMNS = (*_FOURTH_COLUMNS, "options")
COLUMNS = (*_FIFTH_COLUMNS, "caution_kind")
# Between the names in ``found_bad``.
BETWEEN_NAMES = " | "
# A longer list stands in a few rows only, so that one is left when a reviewer deletes some.
# The other rows say ELSEWHERE.
_LONGEST_LIST, _COPIES_OF_A_LIST = 200, 8
ELSEWHERE = "(see other rows)"
MARKS, CLEARED = ("bad", "noisy", "span", "outage"), ("clean", "good")
# Such rows hold no decision, and a later scan replaces them.
UNSCANNED = ("error", "skipped")
# A partner follows its bad channel, and goes when that row is deleted.
FINDINGS = (*MARKS, *CLEARED, "reference", "partner", "blank", "caution", *UNSCANNED)
NO_VALUE = "n/a"
# A spreadsheet takes a cell that begins with one of these for a formula.
FORMULA_STARTS = ("=", "+", "-", "@")

_CHECKSUM_LETTERS = 12


Cells = dict[str, object]


def recording_rows(
    path: str,
    findings: Findings | None,
    error: str | None,
    skipped: str | None,
    options: Mapping[str, object],
) -> list[Cells]:
    """Tabulate a recording's findings, or that it is clean, passed over or failed.

    ``options`` are those of the scan, with its ``picks``.
    """
    table = [] if findings is None else rows(findings, of_bads=False) or [Row("clean", None)]
    table += [
        Row(kind, None, why) for kind, why in (("error", error), ("skipped", skipped)) if why
    ]
    shared: Cells = {"file": path, "version": __version__}
    if findings is not None:
        shared |= {
            "method": findings.method,
            "version": findings.origin.version,
            "recording_duration": findings.n_times / findings.sfreq,
            "n_channels": len(findings.scores["ch_names"]),
            "pad": findings.pad / findings.sfreq,
            "min_gap": findings.min_gap / findings.sfreq,
            "found_bad": BETWEEN_NAMES.join(findings.marked) or None,
            "fingerprint": pack(findings) or None,
            "options": json.dumps(options, ensure_ascii=False, sort_keys=True),
        }
    keys = {caution.text: caution.key for caution in (findings.cautions if findings else ())}
    cells = [
        shared
        | row._asdict()
        | {
            "checked": "no" if row.finding in MARKS else None,
            "caution_kind": keys.get(row.reason or ""),
        }
        for row in table
    ]
    if len(str(shared.get("found_bad"))) > _LONGEST_LIST:
        for index, row in enumerate(reversed(cells)):
            if index % -(-len(cells) // _COPIES_OF_A_LIST):
                row["found_bad"] = ELSEWHERE
    return cells


def is_unedited_table(path: Path) -> bool:
    """Tell whether a file is a table of ours that nobody has changed."""
    with path.open("rb") as file:
        # First the header, since this may be a recording.
        header = file.readline(len(_HEADER))
        if header not in (*_SEALED_HEADERS, _HEADER):
            return header == _FIRST_HEADER
        content = header + file.read()
    return _sealed(content) == content


class TableWriter:
    """Collects rows in a file beside the table, so that a killed run leaves them too."""

    def __init__(
        self, path: Path, merge: Callable[[list[Cells]], bytes] | None, keeps_edits: bool
    ) -> None:
        """``merge`` makes the table from the new rows, if there is a reviewed one to keep.

        It ``keeps_edits`` if it reads the very table that is to be replaced.
        """
        self.path, self._merge, self._rows = path, merge, dict[int, list[Cells]]()
        self._keeps_edits, self._at_the_start = keeps_edits, _digest(path)
        self._partial = _free_name(path, "partial")
        self._file = self._partial.open("xb", buffering=0)
        self._append(_HEADER)

    def add(self, position: int, table: list[Cells]) -> None:
        """Keep a recording's rows."""
        self._append(_encoded(table))
        self._rows[position] = table

    def finish(self) -> Path | None:
        """Put the table in its place; return where a table that may hold decisions went."""
        content, kept = self._close(), None
        if self.path.is_file() and has_content(self.path) and not self._keeps_edits:
            is_unedited = is_unedited_table(self.path)
            if not is_unedited and _digest(self.path) != self._at_the_start:
                write_bytes(beside := _free_name(self.path, "new"), content)
                self.discard()
                raise FileExistsError(
                    f"{shown(self.path)} was saved while the scan ran, so it stays as it is. "
                    f"The new table is {shown(beside)}. To join them, pass both to --reviewed."
                )
            if _may_hold_decisions(self.path, is_unedited, content):
                write_bytes(kept := _free_name(self.path, "earlier"), self.path.read_bytes())
        write_bytes(self.path, content)
        self._partial.unlink()
        return kept

    def abandon(self) -> Path | None:
        """Leave an earlier table alone, and return where the finished rows are."""
        if not self._rows:
            self.discard()
            return None
        self._file.close()
        # The disk may be full.
        with suppress(OSError):
            if not has_content(self.path):
                self.finish()
                return self.path
        return self._partial

    def _append(self, content: bytes) -> None:
        """Write all or nothing, since half of a recording's rows would pass for a decision."""
        size = self._file.tell()
        try:
            while content:
                content = content[self._file.write(content) :]
        except BaseException:
            self._file.truncate(size)
            raise

    def discard(self) -> None:
        """Write no table."""
        self._file.close()
        self._rows.clear()
        self._partial.unlink(missing_ok=True)

    def _close(self) -> bytes:
        self._file.close()
        table = [row for position in sorted(self._rows) for row in self._rows[position]]
        return self._merge(table) if self._merge else sealed_table(table)


def sealed_table(table: list[Cells]) -> bytes:
    """Return a new table, with its checksum."""
    return _sealed(_HEADER + _encoded(table))


def as_lines(
    table: Iterable[Sequence[object]], delimiter: str = "\t", ending: str = "\n"
) -> str:
    """Write cells as text, in quotes where they need them."""
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator=ending).writerows(table)
    return text.getvalue()


def _encoded(table: list[Cells]) -> bytes:
    return as_lines([as_cell(row.get(key)) for key in COLUMNS] for row in table).encode()


def as_cell(value: object) -> object:
    """Return a value as the table has it."""
    if isinstance(value, float):
        return round(value, 6)
    if not isinstance(value, str):
        return NO_VALUE if value is None else value
    return f"'{shown(value)}" if _needs_guard(value) else shown(value)


def unguarded(cell: str) -> str:
    """Take the guard against formulas off a cell, unless a spreadsheet has done so."""
    return cell.removeprefix("'") if _needs_guard(cell) else cell


def _needs_guard(text: str) -> bool:
    return text.lstrip("'").lstrip().startswith(FORMULA_STARTS)


_FIRST_HEADER, *_SEALED_HEADERS, _HEADER = (
    as_lines([columns]).encode()
    for columns in (
        _FIRST_COLUMNS,
        _SECOND_COLUMNS,
        THIRD_COLUMNS,
        _FOURTH_COLUMNS,
        _FIFTH_COLUMNS,
        COLUMNS,
    )
)


def _sealed(content: bytes) -> bytes:
    """Put a checksum of all the rest into its cell of the last row; any edit breaks it."""
    header, _, body = content.partition(b"\n")
    if not body:
        return content
    n_later = header.count(b"\t") + 1 - len(_SECOND_COLUMNS)
    # A cell with a tab or a line break in it is in quotes.
    cells = rb'(?:\t(?:"(?:[^"]|"")*"|[^\t\n"]*))' + b"{%d}" % n_later
    # Searched from the end, since the table can be long.
    if not (match := re.match(rb"(?s)(.*)\t[^\t\n]*(" + cells + rb")\n\Z", content)):
        return b""
    before, later = match.groups()
    digest = hashlib.sha256(before + later).hexdigest()
    # The letter keeps a spreadsheet from reading it as a number.
    return before + f"\tx{digest[:_CHECKSUM_LETTERS]}".encode() + later + b"\n"


def _digest(path: Path) -> bytes | None:
    return hashlib.sha256(path.read_bytes()).digest() if path.is_file() else None


def _may_hold_decisions(path: Path, is_unedited: bool, content: bytes) -> bool:
    """Tell whether replacing a file by ``content`` could lose a review."""
    earlier = path.read_bytes()
    if earlier == content:
        return False
    if not earlier.startswith(_FIRST_HEADER):
        return not is_unedited and b"finding" in earlier.replace(b"\0", b"").lower()
    # The first version has no checksum, so any difference may be an edit.
    width = len(_FIRST_COLUMNS)
    old, new = (
        [x.split(b"\t")[:width] for x in text.splitlines()] for text in (earlier, content)
    )
    return sorted(old) != sorted(new)


def _free_name(path: Path, word: str) -> Path:
    names = (path.with_suffix(f".{word}{number or ''}{path.suffix}") for number in count())
    return next(name for name in names if not os.path.lexists(name))
