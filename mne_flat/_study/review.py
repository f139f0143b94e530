"""Carry a corrected table through a new run over a study."""

import os
from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path

from .._util.aliases import PathLike
from .._util.files import shown
from .._util.text import Text
from .._util.version import __version__
from .files.discovery import identity
from .job import Outcome, take_from_table
from .table.matching import Listing, Parts
from .table.spreadsheet import Sheet, text_of
from .table.verdict import UNSCANNED
from .table.writing import COLUMNS, NO_VALUE, Cells, as_cell, as_lines


class Review:
    """A table, and which of the numbered recordings of a study it lists."""

    def __init__(self, path: Path, recordings: Mapping[int, PathLike]) -> None:
        self.sheet, self._recordings = Sheet(path), recordings
        self._errors: dict[int, str] = {}
        self.entries: dict[int, list[str]] = {}
        self._failed: set[int] = set()
        listing = Listing(self.sheet)
        claims = self._claims(listing)
        for file, rivals in claims.items():
            # A new recording may have the name of a listed one, in a folder that fits worse.
            top = max(score for score, _ in rivals.values())
            winners = [index for index, (score, _) in rivals.items() if score == top]
            for index in winners:
                try:
                    if len(winners) > 1:
                        raise ValueError(
                            f"The rows for {listing.shown([file])} in {self.sheet.name} fit "
                            "several recordings. Give them the whole path of the right one."
                        )
                    name = os.fspath(recordings[index])
                    self.entries[index] = listing.entries(rivals[index][1], name)
                except ValueError as error:
                    self._errors[index] = str(error)
        self.unused = listing.shown(listing.others(claims))

    def outcomes(self) -> dict[int, Outcome]:
        """Return the outcome of each recording for which the table has a verdict."""
        outcomes = {index: Outcome(error=error) for index, error in self._errors.items()}
        for index, lines in self.sheet.lines_of(dict(self.entries)):
            path = Path(self._recordings[index]).expanduser().absolute()
            listed = max((line.text("file") for line in lines), key=len)
            is_elsewhere = os.path.lexists(listed) and identity(listed) != identity(path)
            has_verdict = not all(line.finding in UNSCANNED for line in lines)
            if outcome := has_verdict and take_from_table(path, lines, is_elsewhere):
                outcomes[index] = outcome
                if outcome.error:
                    self._failed.add(index)
            elif is_elsewhere:
                del self.entries[index]
        return outcomes

    def merged(self, new_rows: list[Cells], out: Path) -> bytes:
        """Return the table with new rows at its end, and every edit and added column kept."""
        # Read again: it may have been saved since the run began.
        sheet = Sheet(self.sheet.path)
        in_place = out.exists() and out.samefile(sheet.path)
        delimiter = sheet.delimiter if in_place else "\t"
        added = [key for key in COLUMNS if key not in sheet.header] if new_rows else []
        # Old and new paths must begin alike, also if the study has moved. Rows that did not
        # fit their recording keep their path.
        names = {i: str(as_cell(os.fspath(path))) for i, path in self._recordings.items()}
        paths = {
            entry: entry if index in self._failed else names[index]
            for index, entries in self.entries.items()
            for entry in entries
        }
        parts = list(_kept_rows(sheet, delimiter, added, paths, bool(new_rows)))
        ending = _ending_of(parts[len(sheet.above)]) or "\n"
        if new_rows and not _ending_of(parts[-1]):
            parts.append(ending)
        titles = [*sheet.header, *added]
        cells = ([_new_cell(row, key, sheet) for key in titles] for row in new_rows)
        text = "".join([*parts, as_lines(cells, delimiter, ending)])
        try:
            return (sheet.form if in_place else Text("", "utf-8", "")).encode(text)
        except UnicodeEncodeError:
            # With the mark, a spreadsheet knows that the encoding has changed.
            return text.encode("utf-8-sig", "surrogateescape")

    def _claims(self, listing: Listing) -> dict[Parts, dict[int, tuple[int, list[Parts]]]]:
        """Return by listed file the recordings that fit, how well, and what else they fit."""
        claims: dict[Parts, dict[int, tuple[int, list[Parts]]]] = defaultdict(dict)
        for index, path in self._recordings.items():
            best, score = listing.best([shown(Path(path).expanduser().absolute())])
            if best:
                claims[best[0]][index] = score, best
        return claims


def _kept_rows(
    sheet: Sheet, delimiter: str, added: list[str], paths: Mapping[str, str], is_growing: bool
) -> Iterator[str]:
    """Yield the text of each row, which changes only where it has to."""
    yield from sheet.above
    for row in sheet.rows():
        cells = own = row.cells[: len(sheet.header)]
        if _is_outdated(cells, sheet.header, paths):
            continue
        if is_growing and "".join(cells).strip():
            cells = (
                cells + added if sheet.is_header(row) else _grown(cells, sheet, added, paths)
            )
        is_same = cells == own and delimiter == sheet.delimiter
        yield (
            row.text if is_same else as_lines([cells], delimiter, _ending_of(row.text) or "\n")
        )


def _is_outdated(cells: list[str], titles: list[str], paths: Mapping[str, str]) -> bool:
    """Tell whether a row is a failure that this run replaces, and has no note on it."""
    row = dict(zip(titles, cells, strict=True))
    notes = (cell for title, cell in row.items() if title == "note" or title not in COLUMNS)
    has_failed = text_of(row["finding"]).lower() in UNSCANNED
    return row["file"] in paths and has_failed and not any(map(text_of, notes))


def _grown(
    cells: list[str], sheet: Sheet, added: list[str], paths: Mapping[str, str]
) -> list[str]:
    """Make an old row fit the new ones: in its columns, its path, and by having a version."""
    titles, cells = sheet.header + added, cells + [NO_VALUE] * len(added)
    if (file := cells[titles.index("file")]) in paths:
        cells[titles.index("file")] = paths[file]
        # Among scanned recordings, one without a version is taken for a mistyped name.
        if file not in sheet.scanned:
            cells[titles.index("version")] = __version__
    return cells


def _ending_of(line: str) -> str:
    return line[len(line.rstrip("\r\n")) :]


def _new_cell(row: Cells, title: str, sheet: Sheet) -> object:
    if title not in COLUMNS:
        return ""
    cell = as_cell(row.get(title))
    # Two kinds of decimal mark in one table would make 1,250 ambiguous.
    return (
        str(cell).replace(".", ",")
        if isinstance(cell, float) and sheet.decimal_marks == ","
        else cell
    )
