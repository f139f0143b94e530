"""Gather what the review page shows: the table, and the samples behind each of its rows."""

import hashlib
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import accumulate
from pathlib import Path
from typing import Any, NamedTuple

from ..._detect.scanning import run_scan
from ..._findings.findings import Findings, Segment, spans_of
from ..._findings.missing import sensor_key
from ..._findings.rejection import rejected_samples
from ..._text.summary import one_line
from ..._util.files import as_path, shown, write_bytes
from ..._util.log import count, logger, silence
from ..._util.mne_internals import ProgressBar
from ..._viz.exhibits import has_scanned_samples
from ..._viz.quick_spectrum import TypeSpectrum, quick_spectra
from ..files.discovery import identity
from ..files.opening import reopened
from ..job import FileOutcome, ScanJob
from ..overview import NOTHING_TO_SCAN, Overview, headline
from ..scheduling import run_all
from ..sensors import date_of
from ..table.spreadsheet import TableRow
from ..table.subjects import group_rows
from .cards.card import Card
from .cards.examples import MOST_EXAMPLES
from .cards.making import CardMaker
from .rendering import pack_spectrum, render_page
from .table import PageTable, StudyRecording

# An example takes up to 1.6 kB, and a row some 80 bytes, so a page stays near 25 MB at most.
MOST_PLOTS, MOST_ROWS = 6000, 200_000
_KEY_LETTERS, _FOLDER_LETTERS = 20, 8


class _Task(NamedTuple):
    """What a worker needs to make the cards of a recording."""

    path: Path
    findings: Findings
    lines: dict[int, TableRow]
    job: ScanJob
    n_examples: int  # for each card


class _Pictures(NamedTuple):
    """What a worker returns."""

    cards: list[Card]
    spectra: list[TypeSpectrum]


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
    by_path, table = {shown(x.path): x for x in study}, PageTable(table_path, MOST_ROWS)
    outcomes = {path: listed.outcome for path, listed in by_path.items()}
    overview = Overview(
        {path: x.findings for path, x in outcomes.items() if x.findings},
        {path: x.error for path, x in outcomes.items() if x.error},
        {path: x.skipped or NOTHING_TO_SCAN for path, x in outcomes.items() if not any(x[:2])},
        [path for path, x in outcomes.items() if x.decision and x.decision.dispute],
    )
    order = [*dict.fromkeys([*overview.errors, *overview.ranked, *overview.skipped])]
    by_path = {path: _with_open_disputes(listed) for path, listed in by_path.items()}
    scans = {path: found for path in order if (found := by_path[path].outcome.findings)}
    for path in order:
        table.restore_deleted_rows(by_path[path])
    lines = {path: table.lines_of(by_path[path]) for path in order}
    n_cards = {
        # A recording with no finding shows its quietest channel.
        path: len(group_rows(lines[path], scan)) or int(table.n_rows <= MOST_ROWS)
        for path, scan in scans.items()
    }
    n_examples, notices = _share_out(n_cards)
    if table.n_rows > MOST_ROWS:
        notices = [
            f"The table has {table.n_rows} rows, but this page can take only {MOST_ROWS}, so "
            "it only lists the recordings. To review them here, scan the study in parts."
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
            n_examples[path] if n_cards[path] else 0,
        )
        for path, scan in scans.items()
    }
    finished = run_all(_pictures_of, tasks, n_jobs)
    made = dict(
        ProgressBar(finished, max_value=len(tasks), mesg="Page") if len(tasks) > 1 else finished
    )
    recordings, keys = [], _storage_keys(by_path, lines)
    for index, path in enumerate(order):
        pictures = made.get(index) or _Pictures([], [])
        if index in tasks and not made.get(index):
            # Without its samples, a recording cannot kill the worker again.
            pictures = _without_samples(tasks[index])
        names = {"label": overview.labels[path], "path": path, **keys[path]}
        names["row"] = _row_to_copy(lines[path])
        recordings.append(names | _content_of(by_path[path].outcome, pictures))
    content = {
        "recordings": recordings,
        "table": table.content(table_name),
        "tableTime": 1000 * table_time,
        "scannedIn": Counter(sensor_key(x) for scan in scans.values() for x in scan.scanned),
        "notices": notices,
        "canDecide": table.n_rows <= MOST_ROWS,
    }
    # The page counts the disputes itself, since they are settled on it.
    title = headline(scans, overview.n_failed)
    write_bytes(page, render_page(overview, title, content))


def _row_to_copy(lines: Mapping[int, TableRow]) -> int | None:
    """Return the last row that the scan wrote. A new row takes the scan's cells from it."""
    of_scan = [number for number, line in lines.items() if line.text("fingerprint")]
    return max(of_scan or lines, default=None)


def _with_open_disputes(listed: StudyRecording) -> StudyRecording:
    """Give a disputed recording its cards. For the command it is an error."""
    if (decision := listed.outcome.decision) and decision.dispute:
        return listed._replace(outcome=FileOutcome(decision.findings, decision=decision))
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


def _pictures_of(task: _Task) -> _Pictures:
    """Open a recording again, for the samples of its cards and for its spectrum."""
    findings, job = task.findings, task.job
    with silence, reopened(task.path) as raw, suppress(OSError, ValueError):
        if (
            raw is not None
            and has_scanned_samples(findings, raw)
            and not findings.is_of_other(raw)
        ):
            spectra, scan = quick_spectra(findings, raw), findings
            if findings.is_reviewed:
                # A table has neither the evidence nor the segments of its bad channels.
                picks, options = job.arguments_for(raw)
                scan = run_scan(
                    raw, job.method, picks, options, task.path, spares_cleared=False
                )
            standouts = [x for spectrum in spectra for x in spectrum.standouts]
            # Neither is fit to show what is normal.
            unusual = {*findings.marked, *(standout.name for standout in standouts)}
            raw.info["bads"] = list(unusual.union(raw.info["bads"]))
            maker = CardMaker(scan, raw, task.n_examples)
            cards = maker.cards(task.lines, findings.file.their_bads, standouts)
            return _Pictures(cards, spectra)
    return _without_samples(task)


def _without_samples(task: _Task) -> _Pictures:
    cards = CardMaker(task.findings, None, 0).cards(task.lines, task.findings.file.their_bads)
    for card in cards:
        card.remarks.append("The recording could not be read again, or has changed since.")
    return _Pictures(cards, [])


def _storage_keys(
    study: Mapping[str, StudyRecording], lines: Mapping[str, Mapping[int, TableRow]]
) -> dict[str, dict[str, Any]]:
    """Return what a browser needs to find its decisions on each recording.

    The key depends on the samples and the file's name, so that the study may be moved. The
    folders tell copies apart. Version 0.7 numbered the copies instead, and version 0.6 used the
    path as it was typed, so the page also looks under its likely spellings.
    """
    keys, seen = {}, Counter[object]()
    for path in sorted(study, key=identity):
        cells = (line.text("fingerprint") for line in lines[path].values())
        fingerprint, place = next(filter(None, cells), ""), identity(study[path].path)
        recording = place.name, fingerprint.partition("_")[0] or shown(place)
        seen[recording] += 1
        spellings = sorted({path, shown(place), *study[path].entries})
        keys[path] = {
            "key": _hashed([*recording]),
            "folders": [_hashed([part])[:_FOLDER_LETTERS] for part in place.parent.parts[::-1]],
            "formerKeys": [
                _hashed([*recording, seen[recording]]),
                *(_hashed([spelling, fingerprint]) for spelling in spellings),
            ],
        }
    return keys


def _hashed(parts: list[object]) -> str:
    return hashlib.sha256(ascii(parts).encode()).hexdigest()[:_KEY_LETTERS]


def _content_of(outcome: FileOutcome, pictures: _Pictures) -> dict[str, Any]:
    """Return a recording as the type RecordingData of assets/types.js, without its names."""
    cards, findings = pictures.cards, outcome.findings
    words = one_line(findings).partition(": ")[2] if findings else ""
    if outcome.error or not findings:
        words = "Failed" if outcome.error else "Skipped"
        why = outcome.error or outcome.skipped or NOTHING_TO_SCAN
        cards = [Card("failure", words, why), *cards]
    if findings and findings.repairs:
        _note_repairs(cards, findings)
    return {
        "outcome": words,
        "cards": [card.content() for card in cards],
        "spectra": list(map(pack_spectrum, pictures.spectra)),
        "scan": findings and _facts_of(findings, cards),
    }


def _singles(cards: list[Card]) -> list[Card]:
    return [single for card in cards for single in card.members or [card]]


def _facts_of(findings: Findings, cards: list[Card]) -> dict[str, Any]:
    listed = {name for x in _singles(cards) if any(x.marked) for name in x.lost_channels}
    return {
        "sfreq": findings.sfreq,
        "nTimes": findings.n_times,
        "nChannels": len(findings.picks),
        "pad": findings.pad,
        "minGap": findings.min_gap,
        "date": date_of(findings),
        "theirBads": findings.file.their_bads,
        "sharedBads": findings.file.shared_bads,
        "leftGood": sorted(listed.difference(findings.final_bads)),
        "theirSamples": findings.file.rejected_samples,
        "samplesAfterRepair": rejected_samples(findings) if findings.repairs else None,
    }


def _note_repairs(cards: list[Card], findings: Findings) -> None:
    """Say which rows reject no time, since they are reconstructed in the repaired copy."""
    for card in filter(lambda card: card.kind == "segments", _singles(cards)):
        segments = [Segment(card.channels[0], *(times or (0, 0))) for times in card.times]
        spans = spans_of(segments, findings.ch_names)
        card.reconstructed = (spans.overlap(findings.reconstructed) == spans.lengths).tolist()
        if n_done := sum(card.reconstructed):
            card.remarks.append(
                f"Reconstructed in the repaired copy: {n_done} of {len(spans)}."
            )
