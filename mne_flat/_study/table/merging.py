"""Merge the tables of several reviewers into one row for each finding.

A dispute keeps a row for each side. No note, initials or cell of a lab's own column is lost.
"""

import hashlib
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from .rows import disputed_rows, gives_another_reason, is_checked, prevailing, subject_of
from .spreadsheet import SECONDS, Sheet, TableRow, text_of
from .writing import COLUMNS, MARKS, NO_VALUE, UNSCANNED

# Rows of different scans stay apart, since each tells what its scan has found.
_OF_THE_SCAN = ("method", "fingerprint", "found_bad", "options")
_OF_A_FINDING = ("finding", "channel", "reason", "start", "stop")
_SEAL_LETTERS = 12

RowCells = dict[str, str]  # by the key of each column


class _Row(NamedTuple):
    """A row of one of the tables."""

    number: int | None  # if it is in the first table
    line: TableRow
    cells: RowCells


class Merged(NamedTuple):
    """What the other tables make of the first."""

    changed: dict[int, RowCells | None]  # by the number of a row. None removes it.
    added: list[RowCells]


def merge_rows(first: Sheet, others: Sequence[Sheet], paths: Mapping[str, str]) -> Merged:
    """Merge the rows. ``paths`` gives the present path of each entry in the column "file"."""
    groups: dict[object, list[_Row]] = defaultdict(list)
    mark = "," if first.decimal_marks == "," else "."
    for sheet in [first, *others] if others else ():
        for row in sheet.rows():
            cells = dict(zip(sheet.header, row.cells, strict=False))
            if cells["file"] not in sheet.n_rows or is_outdated(cells, paths):
                continue
            line = replace(sheet.line(row), ch_names={cells["channel"].strip()} - {NO_VALUE})
            if sheet is not first:
                cells["file"] = paths.get(cells["file"], cells["file"])
                for key in cells.keys() & SECONDS:
                    cells[key] = cells[key].replace(",", ".").replace(".", mark)
            key_of_row = paths.get(cells["file"], cells["file"]), *_identity(line)
            groups[key_of_row].append(_Row(row.number if sheet is first else None, line, cells))
    merged = Merged({}, [])
    for rows in groups.values():
        numbers, results = [row.number for row in rows if row.number], _of_one_finding(rows)
        merged.changed.update(
            dict.fromkeys(numbers) | dict(zip(numbers, results, strict=False))
        )
        merged.added.extend(results[len(numbers) :])
    return merged


def is_outdated(cells: RowCells, paths: Mapping[str, str]) -> bool:
    """Tell whether a row is a failure that this run replaces, and has no note on it."""
    has_failed = text_of(cells["finding"]).lower() in UNSCANNED
    has_note = any(text_of(cell) for key, cell in cells.items() if _is_remark(key))
    return cells["file"] in paths and has_failed and not has_note


def _is_remark(key: str) -> bool:
    return key == "note" or key not in COLUMNS


def _identity(line: TableRow) -> tuple[object, ...]:
    if (subject := subject_of(line)) == id(line):
        subject = tuple(map(line.text, _OF_A_FINDING))
    return subject, *map(line.text, _OF_THE_SCAN)


def _of_one_finding(rows: list[_Row]) -> list[RowCells]:
    """Return the row that decides, and any that dispute it or give another reason."""
    lines = [row.line for row in rows]
    winner, is_disputed = prevailing(lines)[0], bool(disputed_rows(lines))
    sides: dict[object, list[_Row]] = defaultdict(list)
    for row in sorted(rows, key=lambda row: row.line is not winner):
        disagrees = is_checked(row.line) and is_disputed and row.line.finding not in MARKS
        has_own_reason = gives_another_reason(row.line, winner)
        sides[disagrees, row.line.text("reason") if has_own_reason else None].append(row)
    return [_joined(side, names_tables=is_disputed) for side in sides.values()]


def _joined(rows: list[_Row], names_tables: bool) -> RowCells:
    """Add to the first row what the others have in their notes, initials and own columns."""
    cells = dict(rows[0].cells)
    for key in {key for row in rows[1:] for key in row.cells if _is_remark(key)}:
        cells[key] = _once_each([row.cells.get(key, "") for row in rows], "; ") or cells.get(
            key, ""
        )
    who = [_signature(row.line, names_tables) for row in rows if is_checked(row.line)]
    if names_tables or len(who) > 1:
        cells["checked"] = _once_each([x for x in who if x != "yes"], ", ") or "yes"
    return cells


def _signature(line: TableRow, names_table: bool) -> str:
    """Return who has checked a row, with the name of the table if it does not have one yet."""
    who = line.cells["checked"] if line.text("checked") not in ("", "no") else "yes"
    return f"{who} ({line.table})" if names_table and not who.endswith(")") else who


def _once_each(cells: Iterable[str], between: str) -> str:
    parts = (part for cell in cells if text_of(cell) for part in cell.split(between))
    return between.join(dict.fromkeys(parts))


def seal_of(rows: Iterable[Sequence[str]], header: Sequence[str]) -> str:
    """Return a checksum of a merged table, without its column "checksum"."""
    digest = hashlib.sha256()
    for cells in rows:
        kept = [cell for key, cell in zip(header, cells, strict=False) if key != "checksum"]
        digest.update(ascii(kept).encode())
    # The letter tells it from the checksum of a scan, whose table holds no decision.
    return f"m{digest.hexdigest()[:_SEAL_LETTERS]}"


def is_unedited_merge(path: Path) -> bool:
    """Tell whether a file is a merged table that nobody has changed."""
    with suppress(LookupError, ValueError):
        sheet = Sheet(path)
        rows = [row.cells for row in sheet.rows()]
        return rows[-1][sheet.header.index("checksum")] == seal_of(rows, sheet.header)
    return False
