"""Mark a Raw from a saved result, or from a table that a person has corrected."""

import os
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import numpy as np
from mne.io import BaseRaw

from .._edit import marking
from .._findings.findings import Segment, times_of
from .._findings.stored import from_state, read_json
from .._read.annotations import bad_time
from .._read.channels import group_by
from .._util import intervals
from .._util.aliases import Ints, PathLike
from .._util.files import as_path, shown
from .._util.log import listing, warn
from .files.opening import reopened
from .table.decision import Decision, read_decision
from .table.matching import Listing, names_of
from .table.spreadsheet import Sheets


def apply_file(
    raw: BaseRaw, path: PathLike, recording: PathLike | None, ch_names: bool
) -> None:
    """Tell the two kinds of file apart by their content."""
    file = as_path("path", path)
    if not file.is_file():
        raise FileNotFoundError(f"{shown(file)} is not a file. Give a saved result or a table.")
    with file.open("rb") as stream:
        is_json = stream.read(64).lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{")
    if is_json:
        findings = from_state(read_json(file), shown(file))
        marking.warn_if_other_recording(findings, raw)
        marking.apply(findings, raw, ch_names=ch_names)
        return
    marking.check_marking(raw, False, ch_names)
    decision, listed_file = _from_table(raw, file, recording)
    # A warning may be set to raise.
    with marking.undone_on_error([raw]):
        apply_decision(raw, decision, listed_file, ch_names)
        if still_bad := [name for name in decision.cleared if name in raw.info["bads"]]:
            warn(
                f'{shown(file)} clears {listing(still_bad)}, which is in info["bads"] and '
                "stays there. Remove it from that list. In a BIDS dataset, mne-flat "
                "--reviewed TABLE --write-bids removes an earlier mark."
            )


def apply_decision(raw: BaseRaw, decision: Decision, listed_file: str, ch_names: bool) -> None:
    """Mark what a table says of a Raw, which it lists under this path."""
    cleared = _cleared_by(decision, raw, listed_file)
    marking.mark_runs([raw], [decision.findings], ch_names, cleared)


def _cleared_by(decision: Decision, raw: BaseRaw, listed_file: str) -> marking.Cleared | None:
    """Return what a table calls good, unless it may be about other samples."""
    if decision.is_same is False:
        return None
    listed = _by_channel(decision.findings.segments())
    cleared = _by_channel(decision.cleared_segments)
    # A full scan of these samples wrote a row for every segment that its file did not reject.
    is_complete = decision.saw_all and decision.is_same and decision.findings.has_timing_of(raw)
    unscanned = cache(lambda: _rejected_in_file(raw, listed_file))

    def overlap(segment: Segment, times: Ints | None) -> int:
        return 0 if times is None else int(intervals.overlap(times_of([segment]), times)[0])

    def is_listed(segment: Segment) -> bool:
        return overlap(segment, listed.get(segment.channel)) == segment.stop - segment.start

    return marking.Cleared(
        decision.cleared,
        has_row=lambda x: not is_listed(x) and overlap(x, cleared.get(x.channel)) > 0,
        lost_its_row=lambda x: (
            bool(is_complete) and not is_listed(x) and not overlap(x, unscanned())
        ),
    )


def _rejected_in_file(raw: BaseRaw, listed_file: str) -> Ints:
    """Return the time that the scanned file rejects, or all time if that cannot be known."""
    rejected = []
    for name in dict.fromkeys([listed_file, *names_of(raw)[:1]]):
        with reopened(Path(name)) as stored:
            if stored is not None:
                rejected.append(bad_time(stored))
    if not rejected:
        return intervals.pairs([0], [raw.n_times])
    return intervals.merge(np.concatenate(rejected))


def _by_channel(segments: list[Segment]) -> dict[str | None, Ints]:
    groups = group_by([segment.channel for segment in segments])
    times = times_of(segments)
    return {segments[group[0]].channel: intervals.merge(times[group]) for group in groups}


def _from_table(raw: BaseRaw, file: Path, recording: PathLike | None) -> tuple[Decision, str]:
    """Return what the table says of the Raw, and the path under which it lists the Raw."""
    names = names_of(raw) if recording is None else [os.fspath(as_path("recording", recording))]
    if not names:
        raise ValueError(
            "This Raw was not read from a file, so its rows in the table cannot be "
            'identified. Pass its entry in the column "file" as recording=.'
        )
    sheet = Sheets([file])
    ((_, lines),) = sheet.lines_of({0: Listing(sheet).entries_of(names)})
    decision = read_decision(lines, raw)
    if decision.dispute:
        raise ValueError(decision.dispute)
    for message in _warnings(decision, sheet.name):
        warn(message)
    return decision, max((line.text("file") for line in lines), key=len)


def _warnings(decision: Decision, table: str) -> Iterator[str]:
    yield from decision.warnings
    if decision.is_same is False:
        yield (
            f"The rows of {table} seem to be of another recording of this name: the length or "
            "the samples differ. Check the file, and apply the table before cropping."
        )
    for caution in decision.findings.scan_cautions:
        yield f"{table} has a caution for this recording: {caution.text}"
