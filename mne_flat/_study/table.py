"""Write a study's findings as tab-separated text, a recording at a time."""

from __future__ import annotations

import csv
from typing import TextIO

from .._findings import Findings
from .._summary import Row, rows

COLUMNS = ("file", *(column for column in Row._fields if column != "epoch"))
# A spreadsheet takes a cell that begins with one of these for a formula.
_FORMULA_STARTS = ("=", "+", "-", "@")


class Table:
    """Flushes each recording's rows, so that an interrupted run keeps them."""

    def __init__(self, file: TextIO) -> None:
        self._file = file
        self._writer = csv.writer(file, delimiter="\t", lineterminator="\n")
        self._writer.writerow(COLUMNS)
        file.flush()

    def add(self, path: str, findings: Findings | None, error: str | None) -> None:
        """Write a recording's findings, or that it is clean, and any failure."""
        table = (
            [] if findings is None else rows(findings, of_bads=False) or [Row("clean", None)]
        )
        if error is not None:
            table.append(Row("error", None, error))
        self._writer.writerows(map(_cell, (path, *row[:-1])) for row in table)
        self._file.flush()


def _cell(value: object) -> object:
    if isinstance(value, float):
        return round(value, 6)
    if not isinstance(value, str):
        return "n/a" if value is None else value
    return "'" + value if value.lstrip().startswith(_FORMULA_STARTS) else value
