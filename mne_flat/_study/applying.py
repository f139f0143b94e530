"""Mark a Raw from a saved result, or from a table that a person has corrected."""

import os
from collections.abc import Iterator
from pathlib import Path

from mne.io import BaseRaw

from .._edit import marking
from .._findings.findings import Stretch, times_of
from .._findings.stored import from_state, read_json
from .._read.channels import group_by
from .._util import intervals
from .._util.aliases import Ints, PathLike
from .._util.files import as_path, shown
from .._util.log import listing, warn
from .table.matching import Listing, names_of
from .table.spreadsheet import Sheets
from .table.verdict import Verdict, read_verdict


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
    verdict = _from_table(raw, file, recording)
    # A warning may be set to raise.
    with marking.undone_on_error([raw]):
        marking.mark_runs([raw], [verdict.findings], ch_names, _cleared_by(verdict, raw))
        if still_bad := [name for name in verdict.cleared if name in raw.info["bads"]]:
            warn(
                f'{shown(file)} clears {listing(still_bad)}, which is in info["bads"] and '
                "stays there. Remove it from that list; in a BIDS dataset, mne-flat --reviewed "
                "--write-bids takes an earlier mark back."
            )


def _cleared_by(verdict: Verdict, raw: BaseRaw) -> marking.Cleared | None:
    """Return what a table calls good, unless it may be about other samples."""
    if verdict.is_same is False:
        return None
    listed = _by_channel(verdict.findings.stretches())
    cleared = _by_channel(verdict.cleared_stretches)
    # A full scan of these samples wrote a row for every stretch, so a missing one was deleted.
    is_complete = verdict.saw_all and verdict.is_same and verdict.findings.has_timing_of(raw)

    def has_stretch(stretch: Stretch) -> bool:
        times, nothing = times_of([stretch]), intervals.pairs()
        if intervals.overlap(times, listed.get(stretch.channel, nothing)) == intervals.lengths(
            times
        ):
            return False
        return bool(
            is_complete or intervals.overlap(times, cleared.get(stretch.channel, nothing))
        )

    return marking.Cleared(verdict.cleared, has_stretch)


def _by_channel(stretches: list[Stretch]) -> dict[str | None, Ints]:
    groups = group_by([stretch.channel for stretch in stretches])
    times = times_of(stretches)
    return {stretches[group[0]].channel: intervals.merge(times[group]) for group in groups}


def _from_table(raw: BaseRaw, file: Path, recording: PathLike | None) -> Verdict:
    names = names_of(raw) if recording is None else [os.fspath(as_path("recording", recording))]
    if not names:
        raise ValueError(
            "This Raw was not read from a file, so its rows cannot be told. Pass its entry "
            "in the table's column file as recording=."
        )
    sheet = Sheets([file])
    ((_, lines),) = sheet.lines_of({0: Listing(sheet).entries_of(names)})
    verdict = read_verdict(lines, raw)
    if verdict.dispute:
        raise ValueError(f"{sheet.name}: {verdict.dispute}")
    for message in _warnings(verdict, sheet.name):
        warn(message)
    return verdict


def _warnings(verdict: Verdict, table: str) -> Iterator[str]:
    yield from verdict.warnings
    if verdict.is_same is False:
        yield (
            f"The rows of {table} seem to be of another recording of this name: the length or "
            "the samples differ. Check the file, and apply the table before cropping."
        )
    for caution in verdict.findings.scan_cautions:
        yield f"{table} has a caution for this recording: {caution.text}"
