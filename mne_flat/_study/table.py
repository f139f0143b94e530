"""Write a study's findings as tab-separated text, without losing an earlier table."""

from __future__ import annotations

import csv
import hashlib
import io
import os
from collections.abc import Iterable, Sequence
from itertools import count
from pathlib import Path

from .._findings.findings import Findings
from .._findings.words import Row, rows
from .._util.files import has_content, shown, write_bytes
from .._util.version import __version__

FIRST_COLUMNS = ("file", *(column for column in Row._fields if column != "epoch"))
COLUMNS = (*FIRST_COLUMNS, "method", "version", "recording_duration", "n_channels", "checksum")
NO_VALUE = "n/a"
# A spreadsheet takes a cell that begins with one of these for a formula.
FORMULA_STARTS = ("=", "+", "-", "@")

_CHECKSUM_LETTERS = 12


def format_rows(path: str, findings: Findings | None, error: str | None) -> str:
    """Write a recording's findings, or that it is clean, and any failure."""
    table = [] if findings is None else rows(findings, of_bads=False) or [Row("clean", None)]
    if error is not None:
        table.append(Row("error", None, error))
    scan: tuple[object, ...] = (None, __version__, None, None)
    if findings is not None:
        seconds, n_channels = (
            findings.n_times / findings.sfreq,
            len(findings.scores["ch_names"]),
        )
        scan = (findings.method, findings.origin.version, seconds, n_channels)
    return _lines((path, *row[:-1], *scan, None) for row in table)


def is_unedited_table(path: Path) -> bool:
    """Tell whether a file is a table of ours that nobody has changed."""
    with path.open("rb") as file:
        # First the header, since this may be a recording.
        if (header := file.readline(len(_HEADER))) == _FIRST_HEADER:
            return True
        return header == _HEADER and _sealed(content := header + file.read()) == content


class TableWriter:
    """Collects rows in a file beside the table, so that a killed run leaves them too."""

    def __init__(self, path: Path) -> None:
        self.path, self._rows = path, dict[int, str]()
        self._partial = _free_name(path, "partial")
        self._file = self._partial.open("xb", buffering=0)
        self._file.write(_HEADER)

    def add(self, position: int, text: str) -> None:
        """Keep a recording's rows."""
        self._rows[position] = text
        self._file.write(text.encode())

    def finish(self) -> Path | None:
        """Put the table in its place; return where a table that may hold edits went."""
        content = self._close()
        kept = None
        if self.path.is_file() and _lacks_rows_of(content, earlier := self.path.read_bytes()):
            write_bytes(kept := _free_name(self.path, "earlier"), earlier)
        write_bytes(self.path, content)
        self._partial.unlink()
        return kept

    def abandon(self) -> Path | None:
        """Leave an earlier table alone, and return where the finished rows are."""
        if not self._rows:
            self.discard()
        elif has_content(self.path):
            self._file.close()
            return self._partial
        else:
            self.finish()
        return self.path if self._rows else None

    def discard(self) -> None:
        """Write no table."""
        self._file.close()
        self._rows.clear()
        self._partial.unlink(missing_ok=True)

    def _close(self) -> bytes:
        self._file.close()
        text = "".join(self._rows[position] for position in sorted(self._rows))
        return _sealed(_HEADER + text.encode())


def _lines(table: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(
        map(_cell, row) for row in table
    )
    return text.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, float):
        return round(value, 6)
    if not isinstance(value, str):
        return NO_VALUE if value is None else value
    return "'" * _needs_guard(value) + shown(value)


def unguarded(cell: str) -> str:
    """Take the guard against formulas off a cell, unless a spreadsheet has done so."""
    return cell.removeprefix("'") if _needs_guard(cell) else cell


def _needs_guard(text: str) -> bool:
    return text.lstrip("'").lstrip().startswith(FORMULA_STARTS)


_HEADER, _FIRST_HEADER = _lines([COLUMNS]).encode(), _lines([FIRST_COLUMNS]).encode()


def _sealed(content: bytes) -> bytes:
    """Replace the last cell by a checksum of all before it, which any edit breaks."""
    if content == _HEADER:
        return content
    body = content.rpartition(b"\t")[0]
    # The letter keeps a spreadsheet from reading it as a number.
    return body + f"\tx{hashlib.sha256(body).hexdigest()[:_CHECKSUM_LETTERS]}\n".encode()


def _lacks_rows_of(content: bytes, earlier: bytes) -> bool:
    """Tell whether a table without a checksum, which may hold edits, says other things."""
    width = len(FIRST_COLUMNS)
    old, new = (
        [x.split(b"\t")[:width] for x in text.splitlines()] for text in (earlier, content)
    )
    return earlier.startswith(_FIRST_HEADER) and sorted(old) != sorted(new)


def _free_name(path: Path, word: str) -> Path:
    names = (path.with_suffix(f".{word}{number or ''}{path.suffix}") for number in count())
    return next(name for name in names if not os.path.lexists(name))
