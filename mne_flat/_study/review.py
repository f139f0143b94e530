"""Carry a corrected table through a new run over a study."""

import csv
import io
import json
import os
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from .._util.aliases import PathLike
from .._util.files import shown
from .._util.log import logger
from .._util.text import Text
from .._util.version import __version__
from .files.discovery import identity
from .job import FileOutcome, ScanJob, take_from_table
from .results_folder import stamp
from .table.matching import Listing, Parts
from .table.merging import RowCells, is_outdated, merge_rows, seal_of
from .table.spreadsheet import Sheet, Sheets, text_of
from .table.writing import COLUMNS, NO_VALUE, UNSCANNED, Cells, as_cell, as_lines


class Review:
    """One or more tables, and which of the numbered recordings of a study they list."""

    def __init__(self, paths: Sequence[Path], recordings: Mapping[int, PathLike]) -> None:
        self.sheet, self._recordings = Sheets(paths), recordings
        self._errors: dict[int, str] = {}
        self.entries: dict[int, list[str]] = {}
        self._failed: set[int] = set()
        self._stamps = stamp(paths)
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

    def outcomes(self) -> dict[int, FileOutcome]:
        """Return the outcome of each recording for which the table has a decision."""
        outcomes = {index: FileOutcome(error=error) for index, error in self._errors.items()}
        for index, lines in self.sheet.lines_of(dict(self.entries)):
            path = Path(self._recordings[index]).expanduser().absolute()
            listed = max((line.text("file") for line in lines), key=len)
            is_elsewhere = os.path.lexists(listed) and identity(listed) != identity(path)
            has_decision = not all(line.finding in UNSCANNED for line in lines)
            if outcome := has_decision and take_from_table(path, lines, is_elsewhere):
                outcomes[index] = outcome
                if outcome.error:
                    self._failed.add(index)
            elif is_elsewhere:
                del self.entries[index]
        return outcomes

    @property
    def was_saved_since(self) -> bool:
        """Whether a table has changed since its decisions were read."""
        return stamp(sheet.path for sheet in self.sheet.each) != self._stamps

    def merged(self, new_rows: list[Cells], out: Path) -> bytes:
        """Return the table with new rows at its end, and every edit and added column kept."""
        # Read again: a table may have been saved since the run began.
        sheets = Sheets([sheet.path for sheet in self.sheet.each])
        in_place = [x for x in sheets.each if out.exists() and out.samefile(x.path)]
        sheet = (in_place or sheets.each)[0]
        delimiter = sheet.delimiter if in_place else "\t"
        new_rows = self._still_new(new_rows, sheets)
        theirs = [x for x in sheets.each if x is not sheet]
        wanted = {key: key for key in (COLUMNS if new_rows else ())}
        for other in theirs:
            wanted |= dict(zip(other.header, other.titles, strict=True)) | wanted
        if theirs:
            # It will say whose each side of a dispute is.
            wanted.setdefault("checked", "checked")
        added = {key: title for key, title in wanted.items() if key not in sheet.header}
        # Old and new paths must begin alike, also if the study has moved. Rows that did not
        # fit their recording keep their path.
        names = {i: str(as_cell(os.fspath(path))) for i, path in self._recordings.items()}
        paths = {
            entry: entry if index in self._failed else names[index]
            for index, entries in self.entries.items()
            for entry in entries
        }
        is_growing, titles = bool(new_rows or theirs), [*sheet.header, *added]
        changed, of_others = merge_rows(sheet, theirs, paths)
        parts = list(
            _kept_rows(sheet, delimiter, added, paths, changed if is_growing else None)
        )
        ending = _ending_of(parts[len(sheet.above)]) or "\n"
        if is_growing and not _ending_of(parts[-1]):
            parts.append(ending)
        cells: list[Sequence[object]] = [
            [x.get(key, NO_VALUE) for key in titles] for x in of_others
        ]
        cells += ([_new_cell(row, key, sheet) for key in titles] for row in new_rows)
        text = "".join([*parts, as_lines(cells, delimiter, ending)])
        if theirs and not in_place:
            text = _sealed(text, titles)
        try:
            return (sheet.form if in_place else Text("", "utf-8", "")).encode(text)
        except UnicodeEncodeError:
            # With the mark, a spreadsheet knows that the encoding has changed.
            return text.encode("utf-8-sig", "surrogateescape")

    def _still_new(self, new_rows: list[Cells], sheets: Sheets) -> list[Cells]:
        """Leave out the recordings that another run has added to the table in the meantime."""
        meanwhile = {
            identity(text_of(x)) for x in sheets.n_rows.keys() - self.sheet.n_rows.keys()
        }
        return [row for row in new_rows if identity(str(row["file"])) not in meanwhile]

    def _claims(self, listing: Listing) -> dict[Parts, dict[int, tuple[int, list[Parts]]]]:
        """Return by listed file the recordings that fit, how well, and what else they fit."""
        claims: dict[Parts, dict[int, tuple[int, list[Parts]]]] = defaultdict(dict)
        for index, path in self._recordings.items():
            best, score = listing.best([shown(Path(path).expanduser().absolute())])
            if best:
                claims[best[0]][index] = score, best
        return claims


def with_settings_of(job: ScanJob, outcomes: Iterable[FileOutcome], has_new: bool) -> ScanJob:
    """Give a job the method, picks and options of a table's scans, where it has none itself."""
    found = (x for outcome in outcomes if outcome.decision for x in outcome.decision.settings)
    settings = {json.dumps(x, ensure_ascii=False, sort_keys=True): x for x in found}
    is_default = job.method == "auto" and not job.settings
    if len(settings) > 1 and has_new and is_default:
        raise ValueError(
            f"The table was made with different options: {' and '.join(settings)}. Say which "
            "the new recordings get, with --method, --picks, --reference or --option, or scan "
            "them into a table of their own."
        )
    if len(settings) != 1:
        return job
    ((text, options),) = settings.items()
    method = (options := dict(options)).pop("method")
    if method != job.method and not is_default:
        return job
    picks = options.pop("picks", None)
    try:
        kept = ScanJob(
            method, picks if job.picks is None else job.picks, options | {**job.options}
        )
    except (TypeError, ValueError) as error:
        if has_new:
            raise ValueError(f"The table's options, {text}, cannot be used: {error}") from None
        return job
    if has_new and (kept.method, kept.settings) != (job.method, job.settings):
        logger.warning(f"New recordings are scanned with the options of the table: {text}")
    return kept


def _kept_rows(
    sheet: Sheet,
    delimiter: str,
    added: Mapping[str, str],
    paths: Mapping[str, str],
    changed: Mapping[int, RowCells | None] | None,
) -> Iterator[str]:
    """Yield the text of each row, which changes only where it has to.

    ``added`` has the title of each new column. ``changed`` is None if the table gains nothing.
    """
    yield from sheet.above
    for row in sheet.rows():
        cells = as_read = row.cells[: len(sheet.header)]
        by_key = (changed or {}).get(row.number, dict(zip(sheet.header, cells, strict=True)))
        if by_key is None or is_outdated(by_key, paths):
            continue
        if changed is not None and sheet.is_header(row):
            cells = [*cells, *added.values()]
        elif changed is not None and "".join(cells).strip():
            cells = _grown(by_key, sheet, [*sheet.header, *added], paths)
        is_same = cells == as_read and delimiter == sheet.delimiter
        yield (
            row.text if is_same else as_lines([cells], delimiter, _ending_of(row.text) or "\n")
        )


def _sealed(text: str, titles: list[str]) -> str:
    """Put a checksum into the last row of a merged table, so that the merge can be repeated."""
    lines = io.StringIO(text, newline="")
    rows = list(csv.reader(lines, delimiter="\t", skipinitialspace=True))
    if "checksum" not in titles or {len(row) for row in rows} != {len(titles)} or len(rows) < 2:
        return text
    rows[-1][titles.index("checksum")] = seal_of(rows, titles)
    return as_lines(rows)


def _grown(
    by_key: RowCells, sheet: Sheet, titles: list[str], paths: Mapping[str, str]
) -> list[str]:
    """Make an old row fit the new ones: in its columns, its path, and by having a version."""
    cells = dict(by_key)
    if (file := cells["file"]) in paths:
        cells["file"] = paths[file]
        # Among scanned recordings, one without a version is taken for a mistyped name.
        if file in sheet.n_rows and file not in sheet.scanned:
            cells["version"] = __version__
    return [cells.get(title, NO_VALUE) for title in titles]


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
