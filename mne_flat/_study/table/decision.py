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
from ..._edit.channel_lists import parse_channels
from ..._findings.cautions import Caution
from ..._findings.findings import TABLE, Findings, Origin, Outage, Segment
from ..._findings.reasons import UNSPECIFIED, code_of, reason_named
from ..._findings.rules import Cause
from ..._findings.spans import BLANKED, MOST_SAMPLES, STUCK, Spans
from ..._read.channels import is_data, pick
from ..._util.checks import suggest
from ..._util.mne_internals import lacks_its_start
from .identity import is_same
from .spreadsheet import TableRow
from .writing import BETWEEN_NAMES, CLEARED, ELSEWHERE, FINDINGS, MARKS, UNSCANNED, unguarded

_CHANNELS, _SEGMENTS = ("bad", "noisy"), ("span", "outage")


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
        if line.finding in _CHANNELS and line.has_times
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
    origin = findings.origin._replace(options=_tally(lines, found_bad, cleared))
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
    )


def _is_same_by_any_scan(agreements: list[bool | None]) -> bool | None:
    """Believe one scan that fits the samples, and doubt them only if every scan differs."""
    if True in agreements:
        return True
    return False if set(agreements) == {False} else None


def prevailing(lines: Sequence[TableRow]) -> list[TableRow]:
    """Return for each row the one that decides its finding, since reviewers' tables repeat it.

    A checked row beats an unchecked one. Of two checked ones that disagree, the mark stands.
    """
    subjects, winners = [subject_of(line) for line in lines], dict[object, TableRow]()
    for subject, line in zip(subjects, lines, strict=True):
        rival = winners.setdefault(subject, line)
        overrules = line.finding in MARKS and rival.finding not in MARKS
        if is_checked(line) and (overrules or not is_checked(rival)):
            winners[subject] = line
    return [winners[subject] for subject in subjects]


def disputed_rows(lines: Sequence[TableRow]) -> list[TableRow]:
    """Return the rows of each finding that one checked row marks and another clears."""
    # Most tables clear nothing, and matching their rows is slow.
    if not any(line.finding in CLEARED for line in lines):
        return []
    winners = prevailing(lines)
    contested = {
        id(winner)
        for line, winner in zip(lines, winners, strict=True)
        if is_checked(line) and line.finding in CLEARED and winner.finding in MARKS
    }
    return [x for x, winner in zip(lines, winners, strict=True) if id(winner) in contested]


def _dispute(lines: Sequence[TableRow], sfreq: float) -> str:
    """Name every disputed finding by channel and time, which outlast a change of the table."""
    subjects: dict[str, None] = {}
    disputed = disputed_rows(lines)
    tables = " and ".join(dict.fromkeys(line.table for line in disputed if is_checked(line)))
    for mark in prevailing(disputed):
        subject = f"{mark.text('channel')} as a bad channel"
        if mark.finding in _SEGMENTS:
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


def gives_another_reason(line: TableRow, winner: TableRow) -> bool:
    """Tell whether a person has marked a bad channel again, which repair must then not free."""
    is_other = line.text("reason") != winner.text("reason")
    return line.finding in _CHANNELS and is_checked(line) and is_other


def subject_of(line: TableRow) -> object:
    """Return what a row is about. One that marks or clears nothing stands alone."""
    if line.finding == "caution":
        return Caution(line.text("reason")).key
    channel = line.text("channel")
    if line.finding in _CHANNELS or (
        line.finding in CLEARED and channel and not line.has_times
    ):
        return channel, None
    if line.finding in (*_SEGMENTS, *CLEARED) and line.has_times:
        # Nothing has checked the times of a row that was cleared.
        with suppress(ValueError):
            in_samples = [line.number(key, whole=True) for key in ("start", "stop")]
            times = in_samples if all(in_samples) else map(line.number, ("onset", "duration"))
            return channel, all(in_samples), *(cell and cell[0] for cell in times)
    return id(line)


def is_checked(line: TableRow) -> bool:
    """Tell whether a person has said that they checked a row, or has written or cleared it."""
    if cell := line.text("checked").lower():
        return cell not in ("no", "n", "false", "0") or line.finding in CLEARED
    was_typed = "version" in line.cells and not line.text("version")
    return line.finding in CLEARED or was_typed


def _tally(
    lines: Sequence[TableRow], found_bad: set[str] | None, cleared: list[str]
) -> dict[str, object]:
    """Keep the method of the scan, and count what a person has done with its findings."""
    marks = [line for line in lines if line.finding in MARKS]
    added = [line for line in marks if _was_added(line, found_bad)]
    kept = [line for line in marks if not _was_added(line, found_bad)]
    of_scan = [line for line in lines if not _was_added(line, None)]
    partners = {line.text("channel") for line in lines if line.finding == "partner"}
    # A channel is overruled also if its row was deleted.
    n_overruled = len(set(cleared) & (found_bad or set(cleared)) - partners)
    n_overruled += sum(line.finding in CLEARED and line.has_times for line in of_scan)
    return {
        "method": next(filter(None, (line.text("method") for line in lines)), None),
        "findings": len(kept) + n_overruled,
        "checked": sum(map(is_checked, kept)) + n_overruled,
        "overruled": n_overruled,
        "added": len(added),
    }


def _was_added(line: TableRow, found_bad: set[str] | None) -> bool:
    """Tell whether a person wrote a row, or copied one for a channel that no scan marked."""
    is_copy = found_bad is not None and line.finding in _CHANNELS
    return not line.text("version") or (
        is_copy and line.text("channel") not in (found_bad or ())
    )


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
        is_known = reason_named(reason).code not in (UNSPECIFIED.code, BLANKED)
        code = code_of(reason) if is_known else STUCK
        if line.finding == "bad":
            for name in channels_of(line, raw.ch_names):
                # A row that was copied for another channel brings the scan's reason along.
                is_found = is_known and (found_bad is None or name.strip() in found_bad)
                causes[name] = TABLE.cause({}, reason if is_found else UNSPECIFIED.name)
                accepted.update([name] * is_checked(line))
        elif line.finding == "noisy":
            noisy += channels_of(line, raw.ch_names)
        elif line.finding == "span" and line.text("channel"):
            times = _samples(line, raw)
            spans += [(rows[name], *times, code) for name in channels_of(line, raw.ch_names)]
        elif line.finding in _SEGMENTS:
            outages.append(Outage(*_samples(line, raw), code, data_types))
    table = np.array(spans, np.int64).reshape(-1, 4)
    named = {*table[:, 0].tolist(), *(rows[name] for name in (*causes, *noisy))}
    scanned = {row for row, kind in enumerate(types) if is_data(kind)}
    # The Raw may have lost a picked channel since.
    with suppress(ValueError):
        scanned = {
            row for x in settings for row in pick(raw.info, x.get("picks")).tolist()
        } or scanned
    picks = sorted(scanned | named)
    references = {line.text("channel") for line in lines if line.finding == "reference"}
    date = raw.info["meas_date"]
    return Findings.by_hand(
        raw,
        np.array(picks or range(len(types))),
        causes={name: causes[name] for name in rows if name in causes},
        accepted=tuple(name for name in rows if name in accepted),
        noisy=tuple(name for name in rows if name in noisy and name not in causes),
        references=tuple(name for name in rows if name in references - causes.keys()),
        spans=Spans.of(table[:, 0], table[:, 1:3], table[:, 3], TABLE),
        outages=tuple(sorted(outages)),
        pad=_setting(lines, "pad", raw),
        min_gap=_setting(lines, "min_gap", raw),
        scan_cautions=tuple(Caution(x.text("reason")) for x in lines if x.finding == "caution"),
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


def _cleared_segments(lines: Sequence[TableRow], raw: BaseRaw) -> list[Segment]:
    segments = []
    for line in lines:
        # Nothing has checked the cells of a row that was cleared.
        with suppress(ValueError):
            if line.finding in CLEARED and line.has_times:
                names = channels_of(line, raw.ch_names) if line.text("channel") else [None]
                segments += [Segment(name, *_samples(line, raw)) for name in names]
    return segments


def channels_of(line: TableRow, ch_names: Sequence[str]) -> list[str]:
    """Return the channels that a row names."""
    cell = line.cells.get("channel", "")
    # A channel may be called NA or end in a space, and pandas turns channel 4 into 4.0.
    for name in unguarded(cell), cell, cell.removesuffix(".0"):
        if name in ch_names:
            return [name]
    try:
        if names := parse_channels(line.text("channel"), ch_names):
            return names
    except ValueError:
        pass
    raise line.error(
        f"{cell!r} is not a channel of this recording. {suggest(cell, ch_names)} Correct "
        "the name, which a spreadsheet may have turned into a number or a date, and apply "
        "the table before dropping or renaming channels"
    )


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


def samples_of(line: TableRow, sfreq: float, n_times: int) -> tuple[int, int]:
    """Take the samples, or else the seconds. If both are given, they must agree."""
    start, stop = line.number("start", whole=True), line.number("stop", whole=True)
    onset, duration = line.number("onset"), line.number("duration")
    if start and stop:
        first, last = start[0], stop[0]
        if _differ(onset, first, sfreq) or _differ(duration, last - first, sfreq):
            raise line.error(
                f"start and stop disagree with onset and duration at {sfreq:g} Hz. Empty the "
                "pair that is wrong, and apply the table before resampling"
            )
    elif onset and duration:
        first, last = (round(x * float(sfreq), 0) for x in (onset[0], onset[0] + duration[0]))
    else:
        raise line.error(
            "a segment needs start and stop in samples, or onset and duration in seconds"
        )
    if not first < last <= n_times:
        raise line.error(
            f"samples {first:.0f} to {last:.0f} are not a segment of this recording, which has "
            f"{n_times} samples. Correct them"
        )
    return int(first), int(last)


def _has_other_length(line: TableRow, raw: BaseRaw) -> bool:
    return _differ(line.number("recording_duration"), raw.n_times, raw.info["sfreq"])


def _differ(seconds: tuple[float, float] | None, samples: float, sfreq: float) -> bool:
    """Compare a cell with a number of samples. A spreadsheet saves the digits that it shows."""
    if seconds is None:
        return False
    value, last_digit = seconds
    return bool(abs(value - samples / sfreq) > (last_digit + 1 / sfreq) / 2)
