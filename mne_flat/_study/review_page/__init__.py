"""Gather what the review page shows: the table, and the samples behind each of its rows."""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict
from itertools import accumulate
from pathlib import Path
from typing import Any, NamedTuple

from .._detect.scanning import run_scan
from .._findings.findings import BY_HAND, Findings
from .._findings.words import one_line
from .._util.files import as_path, shown, write_bytes
from .._util.log import count, logger, silence
from .._util.mne_internals import ProgressBar
from .._viz.exhibits import has_scanned_samples
from .._viz.page import render_page
from .._viz.study_report import Overview
from .bids.status import marked_by_us
from .cards.card import Card, group_rows
from .cards.examples import MOST_EXAMPLES
from .cards.making import CardMaker
from .files.opening import reopened
from .job import FileOutcome, ScanJob
from .scheduling import run_all
from .table.spreadsheet import Sheet, TableRow
from .table.writing import COLUMNS, NO_VALUE, as_cell

# An example takes up to 1.6 kB, and a row some 80 bytes, so a page stays near 25 MB at most.
MOST_PLOTS, MOST_ROWS = 6000, 200_000
# The page writes to these columns, so it adds those that a table lacks.
_WRITTEN = ("reason", "start", "stop", "onset", "duration", "checked", "note")


class StudyRecording(NamedTuple):
    """A recording of the run."""

    path: str  # as it was found
    outcome: FileOutcome
    entries: Sequence[str]  # what the column "file" may say for it


class _Table:
    """All cells of a table."""

    def __init__(self, path: Path) -> None:
        self._sheet = sheet = Sheet(path)
        self.n_rows, width = sheet.n_rows.total(), len(sheet.header)
        rows = sheet.rows() if self.n_rows <= MOST_ROWS else ()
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
        if not (verdict := listed.outcome.verdict) or not verdict.cleared:
            return
        if not (lines := self.lines_of(listed)):
            return
        subjects = group_rows(lines, verdict.findings)
        named = {name for x in subjects if x.finding in ("bad", "noisy") for name in x.channels}
        file = lines[min(lines)].cells["file"]
        for name in (name for name in verdict.cleared if name not in named):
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


class _Task(NamedTuple):
    """What a worker needs to make the cards of a recording."""

    path: Path
    findings: Findings
    lines: dict[int, TableRow]
    job: ScanJob
    n_examples: int  # for each card


def write_page(
    page: Path,
    table_path: Path,
    table_name: str,
    table_time: float,
    study: Sequence[StudyRecording],
    job: ScanJob,
    n_jobs: int | None,
) -> None:
    """Write the page for a table, and for the recordings of this run that it lists.

    ``table_time`` is when the newest reviewed table was saved, or 0. What a browser keeps from
    before that time gives way to the table.
    """
    study = [_with_open_disputes(listed) for listed in study]
    by_path, table = {shown(listed.path): listed for listed in study}, _Table(table_path)
    outcomes = {path: listed.outcome for path, listed in by_path.items()}
    overview = Overview(
        {path: outcome.findings for path, outcome in outcomes.items() if outcome.findings},
        {path: outcome.error for path, outcome in outcomes.items() if outcome.error},
        [path for path, outcome in outcomes.items() if not (outcome.findings or outcome.error)],
    )
    disputed = [path for path, x in outcomes.items() if x.verdict and x.verdict.dispute]
    order = [*dict.fromkeys([*overview.errors, *disputed, *overview.ranked, *overview.skipped])]
    for path in order:
        table.restore_deleted_rows(by_path[path])
    lines = {path: table.lines_of(by_path[path]) for path in order}
    n_cards = {
        # A recording with no finding shows its quietest channel.
        path: len(group_rows(lines[path], scan)) or int(table.n_rows <= MOST_ROWS)
        for path, scan in overview.scans.items()
    }
    n_examples, notices = _share_out({path: n_cards[path] for path in overview.ranked})
    if table.n_rows > MOST_ROWS:
        notices = [
            f"The table has {table.n_rows:,} rows, and this page takes {MOST_ROWS:,}. So it "
            "only lists the recordings. To review them here, scan the study in parts."
        ]
    for notice in notices:
        logger.warning(notice)
    places = {path: index for index, path in enumerate(order)}
    tasks = {
        places[path]: _Task(
            as_path("path", by_path[path].path).absolute(),
            scan,
            lines[path],
            job,
            n_examples[path],
        )
        for path, scan in overview.scans.items()
        if n_cards[path]
    }
    finished = run_all(_cards_of, tasks, n_jobs)
    made = dict(
        ProgressBar(finished, max_value=len(tasks), mesg="Page") if len(tasks) > 1 else finished
    )
    recordings = []
    for index, path in enumerate(order):
        # Without its samples, a recording cannot kill the worker again.
        cards, bads = made.get(index) or (
            _without_samples(tasks[index]) if index in tasks else ([], [])
        )
        label = {"label": overview.labels[path], "path": path, "alreadyBad": bads}
        recordings.append(label | _summary(path, outcomes[path], cards, lines[path]))
    content = {
        "recordings": recordings,
        "table": table.content(table_name),
        "tableTime": 1000 * table_time,
        "scannedIn": Counter(x for scan in overview.scans.values() for x in scan.scanned),
        "notices": notices,
        "canDecide": table.n_rows <= MOST_ROWS,
    }
    write_bytes(page, render_page(overview, content))


def _with_open_disputes(listed: StudyRecording) -> StudyRecording:
    """Give a disputed recording its cards. For the command it is a failure."""
    if (verdict := listed.outcome.verdict) and verdict.dispute:
        return listed._replace(outcome=FileOutcome(verdict.findings, verdict=verdict))
    return listed


def _share_out(n_cards: Mapping[str, int]) -> tuple[dict[str, int], list[str]]:
    """Return by recording, from the worst on, the examples for each card; and any notice."""
    total = sum(n_cards.values())
    each = min(max(MOST_PLOTS // max(total, 1), 1), MOST_EXAMPLES)
    fits = [so_far <= MOST_PLOTS for so_far in accumulate(n_cards.values())]
    n_without = sum(bool(n) and not fit for n, fit in zip(n_cards.values(), fits, strict=True))
    notice = (
        f"This page has room for the samples of {MOST_PLOTS:,} cards, and the study has "
        f"{total:,}. The cards of {count(n_without, 'recording')}, the least affected, come "
        "without samples. To see those, scan the study in parts."
    )
    shares = {path: each if fit else 0 for path, fit in zip(n_cards, fits, strict=True)}
    return shares, [notice] if n_without else []


def _cards_of(task: _Task) -> tuple[list[Card], list[str]]:
    """Return the cards of a recording, and the channels that someone else has marked."""
    findings, job = task.findings, task.job
    with silence, reopened(task.path) as raw, suppress(OSError, ValueError):
        if (
            raw is not None
            and has_scanned_samples(findings, raw)
            and not findings.is_of_other(raw)
        ):
            bads, scan = list(raw.info["bads"]), findings
            if findings.method == BY_HAND:
                # A table has neither the evidence nor the stretches of its bad channels.
                options = job.options_for(raw)[0]
                scan = run_scan(
                    raw, job.method, job.picks, options, task.path, spares_cleared=False
                )
            raw.info["bads"] = list({*bads, *findings.marked})
            already_bad = sorted(set(bads) - marked_by_us(task.path, raw.ch_names))
            cards = CardMaker(scan, raw, task.n_examples).cards(task.lines, already_bad)
            return cards, already_bad
    return _without_samples(task)


def _without_samples(task: _Task) -> tuple[list[Card], list[str]]:
    cards = CardMaker(task.findings, None, 0).cards(task.lines, [])
    for card in cards:
        card.remarks.append("The recording could not be read again, or has changed since.")
    return cards, []


def _summary(
    path: str, outcome: FileOutcome, cards: list[Card], lines: Mapping[int, TableRow]
) -> dict[str, Any]:
    # The browser keeps decisions under this key, which no decision or new page changes.
    fingerprint = next(filter(None, (line.text("fingerprint") for line in lines.values())), "")
    key = hashlib.sha256(ascii([path, fingerprint]).encode()).hexdigest()
    words, sizes = "", {"sfreq": 1.0, "nTimes": 0, "nChannels": 0, "pad": 0, "minGap": 0}
    if findings := outcome.findings:
        words = one_line(findings).partition(": ")[2]
        sizes = {
            "sfreq": findings.sfreq,
            "nTimes": findings.n_times,
            "nChannels": len(findings.picks),
            "pad": findings.pad,
            "minGap": findings.min_gap,
        }
    if outcome.error or not findings:
        words = "Failed" if outcome.error else "Passed over"
        why = outcome.error or outcome.skipped or "It has nothing to scan."
        cards = [Card("failure", words, why), *cards]
    return {"key": key[:20], "outcome": words, "cards": list(map(asdict, cards))} | sizes
