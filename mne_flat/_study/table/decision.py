"""Turn a recording's rows of a corrected table into findings."""

import json
import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from mne.io import BaseRaw

from ..._detect.registry import METHODS
from ..._edit.runs import arguments_for
from ..._findings.cautions import STANDS_OUT, Caution, kind_in
from ..._findings.findings import TABLE, Findings, Origin, Outage, Segment
from ..._findings.reasons import MANUAL, UNSPECIFIED, code_of, reason_named
from ..._findings.rules import Cause
from ..._findings.spans import BLANKED, MOST_SAMPLES, STUCK, Spans
from ..._read.channels import is_data, pick
from ..._util import intervals
from ..._util.aliases import Ints
from ..._util.checks import suggest
from ..._util.mne_internals import lacks_its_start
from .identity import is_same
from .rows import (
    OF_CHANNELS,
    OF_SEGMENTS,
    caution_key,
    channels_of,
    differs,
    disputed_rows,
    gives_another_reason,
    is_checked,
    prevailing,
    samples_of,
)
from .spreadsheet import TableRow
from .subjects import tally
from .writing import BETWEEN_NAMES, CLEARED, ELSEWHERE, FINDINGS, MARKS, UNSCANNED


class Decision(NamedTuple):
    """What a table says of one recording."""

    findings: Findings
    cleared: list[str]  # the channels that a person has declared good
    cleared_segments: list[Segment]
    # Whether a channel without a row is good too: the table cannot show what was deleted.
    clears_the_rest: bool
    saw_all: bool  # whether its scan looked for segments, on all the data channels
    is_same: bool | None  # whether the rows were written for these samples, if that can be told
    warnings: list[str]
    n_unchecked: int  # of the rows that mark something
    # If checked rows disagree, the error that says on what. Those findings count as marked.
    dispute: str
    settings: list[dict[str, Any]]  # the method, picks and options of each scan behind the rows
    outage_times: Ints  # of the scan's outages and blanks, also of those that were cleared


def read_decision(lines: Sequence[TableRow], raw: BaseRaw) -> Decision:
    """Take all the rows, or raise at the first that is unclear."""
    ch_names = {name.strip() for name in raw.ch_names}
    lines = [replace(line, ch_names=ch_names) for line in lines]
    for line in lines:
        _check_finding(line)
    if all(line.finding in UNSCANNED for line in lines):
        raise lines[0].error(
            f"the scan of this recording failed ({lines[0].text('reason')}). Scan it again"
        )
    warnings = [
        f"{line.place} marks {line.text('channel')} as {line.finding} for the whole recording, "
        'although it has times. For those times alone, write the finding "span"; otherwise '
        "empty them."
        for line in lines
        if line.finding in OF_CHANNELS and line.has_times
    ]
    dispute = _dispute(lines, raw.info["sfreq"])
    lines = [
        line
        for line, winner in zip(lines, prevailing(lines), strict=True)
        if winner is line or gives_another_reason(line, winner)
    ]
    # A row that was copied from another recording brings that one's fingerprint along.
    scans = {
        line.text("fingerprint"): line
        for line in lines
        if line.text("recording_duration") or line.text("fingerprint")
    }
    agreement = {cell: _is_of(line, raw) for cell, line in scans.items()}
    foreign = {cell for cell in scans if agreement[cell] is False}
    of_this_recording = [line for cell, line in scans.items() if cell not in foreign]
    found_bad = _found_bad([line for line in lines if line.text("fingerprint") not in foreign])
    settings = [_settings(line) for line in of_this_recording]
    findings = _findings(lines, raw, found_bad, settings)
    cleared = _cleared(lines, found_bad or set(), findings)
    options = _options_of_the_scan(of_this_recording, settings)
    review = tally(lines, findings, found_bad, cleared)._replace(
        has_options=options is not None
    )
    origin = findings.origin._replace(
        options={**(options or {}), "method": findings.method or None, **review._asdict()}
    )
    n_data = sum(map(is_data, findings.ch_types))
    n_scanned = [(line.number("n_channels") or (n_data,))[0] for line in of_this_recording]
    saw_channels = all(n >= n_data for n in n_scanned)
    return Decision(
        replace(findings, origin=origin),
        cleared,
        _cleared_segments(lines, raw),
        saw_channels and found_bad is None,
        all(
            saw_all_segments(line.text("method") or "auto", n, n_data)
            for line, n in zip(of_this_recording, n_scanned, strict=True)
        ),
        _is_same_by_any_scan(list(agreement.values())),
        warnings,
        sum(line.finding in MARKS and not is_checked(line) for line in lines),
        dispute,
        settings,
        _outage_times(lines, raw),
    )


def _options_of_the_scan(
    lines: Sequence[TableRow], settings: list[dict[str, Any]]
) -> dict[str, Any] | None:
    """Return the options behind some rows, if the table records them and they are the same."""
    if (
        not lines
        or not all(x.text("options") for x in lines)
        or settings != settings[:1] * len(lines)
    ):
        return None
    return {key: value for key, value in settings[0].items() if key not in ("method", "picks")}


def _is_same_by_any_scan(agreements: list[bool | None]) -> bool | None:
    """Believe one scan that fits the samples, and doubt them only if every scan differs."""
    if True in agreements:
        return True
    return False if set(agreements) == {False} else None


def _dispute(lines: Sequence[TableRow], sfreq: float) -> str:
    """Name every disputed finding by channel and time, which outlast a change of the table."""
    subjects: dict[str, None] = {}
    disputed = disputed_rows(lines)
    tables = " and ".join(dict.fromkeys(line.table for line in disputed if is_checked(line)))
    for mark in prevailing(disputed):
        subject = f"{mark.text('channel')} as a bad channel"
        if mark.finding in OF_SEGMENTS:
            start, stop = np.divide(samples_of(mark, sfreq, MOST_SAMPLES), sfreq)
            subject = f"{mark.text('channel') or 'the outage'} from {start:.3f} to {stop:.3f} s"
        subjects[subject] = None
    if not subjects:
        return ""
    return (
        f"Checked rows of {tables} disagree on {'; '.join(subjects)}. Settle that on the page "
        "of --report, or make the rows agree. Nothing was marked."
    )


def _settings(line: TableRow) -> dict[str, Any]:
    """Return how a row's scan was run. Tables up to version 4 keep only pad and min_gap."""
    margins = {key: x[0] for key in ("pad", "min_gap") if (x := line.number(key)) and x[0]}
    try:
        options = dict(json.loads(line.text("options") or "{}"))
    except (TypeError, ValueError):
        raise line.error("the cell in the column options is damaged. Empty it") from None
    # A person may have changed these two in their own columns.
    changed = {
        key: x
        for key, x in margins.items()
        if not math.isclose(x, options.get(key, 0), abs_tol=0.01)
    }
    kept = {
        key: x for key, x in options.items() if key not in ("pad", "min_gap") or key in margins
    }
    return {"method": line.text("method") or "auto"} | kept | changed


def _found_bad(lines: Sequence[TableRow]) -> set[str] | None:
    """Return the channels that the scan had marked, if the rows say so."""
    cells = {
        x.text("found_bad") for x in lines if "found_bad" in x.cells and x.text("fingerprint")
    }
    if not (cells := cells - {ELSEWHERE}):
        return None
    return {name.strip() for cell in cells for name in cell.split(BETWEEN_NAMES)}


def saw_all_segments(method: str, n_scanned: float, n_data: int) -> bool:
    """Tell whether a scan has looked for segments, on all the data channels."""
    return method in METHODS and METHODS[method].finds_spans and n_scanned >= n_data


def _is_of(line: TableRow, raw: BaseRaw) -> bool | None:
    return False if _has_other_length(line, raw) else is_same(line.text("fingerprint"), raw)


def _check_finding(line: TableRow) -> None:
    if line.finding not in FINDINGS:
        raise line.error(
            f"the finding is {line.finding!r}. {suggest(line.finding, FINDINGS)} "
            f"Write one of {', '.join(FINDINGS)}"
        )


def _findings(
    lines: Sequence[TableRow],
    raw: BaseRaw,
    found_bad: set[str] | None,
    settings: list[dict[str, Any]],
) -> Findings:
    rows, types = {name: row for row, name in enumerate(raw.ch_names)}, raw.get_channel_types()
    data_types = tuple(dict.fromkeys(filter(is_data, types)))
    causes, noisy, spans, outages = dict[str, Cause](), list[str](), [], []
    accepted = set[str]()
    for line in lines:
        reason = line.text("reason").lower()
        is_known = reason_named(reason).code not in (UNSPECIFIED.code, BLANKED, MANUAL.code)
        code = code_of(reason) if is_known else STUCK
        if line.finding == "bad":
            for name in channels_of(line, raw.ch_names):
                # A row that was copied for another channel brings the scan's reason along.
                is_found = is_known and (found_bad is None or name.strip() in found_bad)
                stands = is_found or reason == MANUAL.name
                causes[name] = TABLE.cause({}, reason if stands else UNSPECIFIED.name)
                accepted.update([name] * is_checked(line))
        elif line.finding == "noisy":
            noisy += channels_of(line, raw.ch_names)
        elif line.finding == "span" and line.text("channel"):
            times = _samples(line, raw)
            spans += [(rows[name], *times, code) for name in channels_of(line, raw.ch_names)]
        elif line.finding in OF_SEGMENTS:
            outages.append(Outage(*_samples(line, raw), code, data_types))
    table = np.array(spans, np.int64).reshape(-1, 4)
    named = {*table[:, 0].tolist(), *(rows[name] for name in (*causes, *noisy))}
    scanned = {row for row, kind in enumerate(types) if is_data(kind)}
    # The Raw may have lost a channel that was picked by its number.
    with suppress(ValueError):
        each = (arguments_for(raw, x.get("picks"), {})[0] for x in settings)
        scanned = {row for picks in each for row in pick(raw.info, picks).tolist()} or scanned
    picks = sorted(scanned | named)
    references = {line.text("channel") for line in lines if line.finding == "reference"}
    date = raw.info["meas_date"]
    cautions = [
        Caution(x.text("reason"), kind_in(caution_key(x)))
        for x in lines
        if x.finding == "caution"
    ]
    return Findings.from_table(
        raw,
        np.array(picks or range(len(types))),
        method=next(filter(None, (line.text("method") for line in lines)), ""),
        causes={name: causes[name] for name in rows if name in causes},
        accepted=tuple(name for name in rows if name in accepted),
        noisy=tuple(name for name in rows if name in noisy and name not in causes),
        references=tuple(name for name in rows if name in references - causes.keys()),
        spans=Spans.of(table[:, 0], table[:, 1:3], table[:, 3], TABLE),
        outages=tuple(sorted(outages)),
        pad=_setting(lines, "pad", raw),
        min_gap=_setting(lines, "min_gap", raw),
        scan_cautions=tuple(caution for caution in cautions if caution.kind != STANDS_OUT),
        origin=Origin(lines[0].text("version"), {}, date and date.isoformat(), {}),
    )


def _setting(lines: Sequence[TableRow], column: str, raw: BaseRaw) -> int:
    """Return ``pad`` or ``min_gap`` in samples. An empty cell follows the other rows."""
    spellings = {line.text(column): line for line in lines}
    values = {number[0]: line for line in spellings.values() if (number := line.number(column))}
    if len(values) > 1:
        raise [*values.values()][-1].error(
            f"{column} differs from that in other rows of this recording. Give them one value"
        )
    return round(min(next(iter(values), 0) * float(raw.info["sfreq"]), int(raw.n_times)))


def _cleared(lines: Sequence[TableRow], found_bad: set[str], findings: Findings) -> list[str]:
    """List the channels that the scan had marked, or that a row calls good, and are not bad."""
    # A row with times clears that segment, not its channel.
    untimed = (line for line in lines if not line.has_times)
    names = found_bad | {line.text("channel") for line in untimed if line.finding in CLEARED}
    return [n for n in findings.ch_names if n.strip() in names and n not in findings.marked]


def _outage_times(lines: Sequence[TableRow], raw: BaseRaw) -> Ints:
    times = []
    for line in lines:
        # Nothing has checked the cells of a blank, or of a row that was cleared.
        with suppress(ValueError):
            if line.has_times and line.text("version") and not line.text("channel"):
                times.append(_samples(line, raw))
    return intervals.merge(np.array(times, np.int64).reshape(-1, 2))


def _cleared_segments(lines: Sequence[TableRow], raw: BaseRaw) -> list[Segment]:
    segments = []
    for line in lines:
        # Nothing has checked the cells of a row that was cleared.
        with suppress(ValueError):
            if line.finding in CLEARED and line.has_times:
                names = channels_of(line, raw.ch_names) if line.text("channel") else [None]
                segments += [Segment(name, *_samples(line, raw)) for name in names]
    return segments


def _samples(line: TableRow, raw: BaseRaw) -> tuple[int, int]:
    if (
        _has_other_length(line, raw)
        if line.text("recording_duration")
        else lacks_its_start(raw)
    ):
        raise line.error(
            "this Raw is not as long as the recording that was scanned, so the segment could "
            "land in the wrong place. Check the file, and apply the table before cropping"
        )
    return samples_of(line, raw.info["sfreq"], int(raw.n_times))


def _has_other_length(line: TableRow, raw: BaseRaw) -> bool:
    return differs(line.number("recording_duration"), raw.n_times, raw.info["sfreq"])
