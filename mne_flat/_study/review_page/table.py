"""The table as the page holds it, so that a browser can write it again with the decisions."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ..job import FileOutcome
from ..table.spreadsheet import Sheet, TableRow
from ..table.subjects import group_rows
from ..table.writing import COLUMNS, NO_VALUE, as_cell

# The page writes to these columns, so it adds those that a table lacks.
_WRITTEN = ("reason", "start", "stop", "onset", "duration", "checked", "note", "caution_kind")


class StudyRecording(NamedTuple):
    """A recording of the run."""

    path: str  # as it was found
    outcome: FileOutcome
    entries: Sequence[str]  # what the column "file" may say for it


class PageTable:
    """All cells of a table, unless it has more than ``most_rows``."""

    def __init__(self, path: Path, most_rows: int) -> None:
        self._sheet = sheet = Sheet(path)
        self.n_rows, width = sheet.n_rows.total(), len(sheet.header)
        rows = sheet.rows() if self.n_rows <= most_rows else ()
        added = [title for title in _WRITTEN if title not in sheet.header]
        self.header, titles = sheet.titles + added, sheet.header + added
        self.columns = {title: titles.index(title) for title in COLUMNS if title in titles}
        self.rows = [
            row.cells[:width] + [NO_VALUE] * len(added)
            for row in rows
            if row.cells[self.columns["file"]] in sheet.n_rows
            or ("".join(row.cells).strip() and not sheet.is_header(row))
        ]
        self._numbers = defaultdict(list)
        for number, cells in enumerate(self.rows):
            self._numbers[cells[self.columns["file"]]].append(number)

    def lines_of(self, listed: StudyRecording) -> dict[int, TableRow]:
        """Return a recording's rows by their number."""
        numbers = sorted(n for entry in set(listed.entries) for n in self._numbers[entry])
        findings = listed.outcome.findings
        ch_names = {name.strip() for name in findings.ch_names} if findings else set()
        return {number: self._line(self.rows[number], ch_names) for number in numbers}

    def restore_deleted_rows(self, listed: StudyRecording) -> None:
        """Add a row "good" for each bad channel whose row was deleted, to give it a card."""
        if not (decision := listed.outcome.decision) or not decision.cleared:
            return
        if not (lines := self.lines_of(listed)):
            return
        subjects = group_rows(lines, decision.findings)
        named = {name for x in subjects if x.finding in ("bad", "noisy") for name in x.channels}
        file = lines[min(lines)].cells["file"]
        for name in (name for name in decision.cleared if name not in named):
            self._numbers[file].append(len(self.rows))
            cells = {"file": file, "finding": "good", "channel": str(as_cell(name))}
            self.rows.append(self._new_row(cells))

    def content(self, name: str) -> dict[str, Any]:
        """Return what table.js takes. A cell that repeats the one above it becomes 0."""
        above: list[Sequence[str | None]] = [[None] * len(self.header), *self.rows]
        return {
            "name": name,
            "above": "".join(self._sheet.above),
            "header": self.header,
            "columns": self.columns,
            "decimalMark": "," if self._sheet.decimal_marks == "," else ".",
            "rows": [
                [0 if cell == other else cell for cell, other in zip(cells, upper, strict=True)]
                for cells, upper in zip(self.rows, above, strict=False)
            ],
        }

    def _new_row(self, cells: Mapping[str, str]) -> list[str]:
        by_column = {
            column: cells.get(title, NO_VALUE) for title, column in self.columns.items()
        }
        return [by_column.get(column, "") for column in range(len(self.header))]

    def _line(self, cells: list[str], ch_names: set[str]) -> TableRow:
        by_title = {title: cells[column] for title, column in self.columns.items()}
        return TableRow("", by_title, self._sheet.decimal_marks, ch_names)
