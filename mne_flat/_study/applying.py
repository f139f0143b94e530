"""Mark a Raw from a saved result, or from a table that a person has corrected."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from .._edit import marking
from .._edit.channel_lists import parse_channels
from .._findings.findings import Cause, Findings, Outage
from .._findings.spans import NON_FINITE, REASONS, STUCK, Spans
from .._findings.stored import from_state, read_json
from .._read.channels import pick
from .._util.aliases import PathLike
from .._util.checks import suggest
from .._util.files import as_path, shown
from .._util.mne_internals import lacks_its_start
from .matching import lines_of, names_of
from .spreadsheet import Line, read_lines
from .table import unguarded

if TYPE_CHECKING:
    from mne.io import BaseRaw

_CHANNELS, _STRETCHES = ("bad", "noisy"), ("span", "outage")
# A partner follows its bad channel, and goes when that row is deleted.
_NO_MARK = ("clean", "good", "reference", "partner", "blank", "caution", "error")


def apply_file(raw: BaseRaw, path: PathLike, recording: PathLike | None) -> None:
    """Tell the two kinds of file apart by their content."""
    file = as_path("path", path)
    if not file.is_file():
        raise FileNotFoundError(f"{shown(file)} is not a file. Give a saved result or a table.")
    with file.open("rb") as stream:
        is_json = stream.read(64).lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{")
    if is_json:
        findings = from_state(read_json(file), shown(file))
        marking.warn_if_other_recording(findings, raw)
    else:
        names = (
            names_of(raw) if recording is None else [os.fspath(as_path("recording", recording))]
        )
        if not names:
            raise ValueError(
                "This Raw was not read from a file, so its rows cannot be told. Pass its entry "
                "in the table's column file as recording=."
            )
        findings = _findings(lines_of(read_lines(file), names, shown(file)), raw)
    marking.apply(findings, raw)


def _findings(lines: Sequence[Line], raw: BaseRaw) -> Findings:
    causes, spans, outages = dict[str, Cause](), [], []
    for line in lines:
        kind, reason = line.text("finding").lower(), line.text("reason")
        if kind in _CHANNELS:
            causes |= dict.fromkeys(_channels(line, raw), Cause(reason, "", {}))
        elif kind == "span" and line.text("channel"):
            rows = [raw.ch_names.index(name) for name in _channels(line, raw)]
            spans.append(Spans.of(rows, _samples(line, raw)))
        elif kind in _STRETCHES:
            code = NON_FINITE if reason.lower() == REASONS[NON_FINITE] else STUCK
            outages.append(Outage(*_samples(line, raw), code, ()))
        elif kind not in _NO_MARK:
            known = _CHANNELS + _STRETCHES + _NO_MARK
            raise line.error(
                f"the finding is {kind!r}. {suggest(kind, known)} "
                f"Write one of {', '.join(known)}"
            )
    if all(line.text("finding").lower() == "error" for line in lines):
        raise lines[0].error(
            f"the scan of this recording failed ({lines[0].text('reason')}). Scan it again"
        )
    found = {"causes": causes, "spans": Spans.join(*spans), "outages": tuple(outages)}
    return Findings.by_hand(raw, pick(raw.info, "all"), **found)


def _channels(line: Line, raw: BaseRaw) -> list[str]:
    cell = line.cells.get("channel", "")
    # A channel may be called NA, or end in a space.
    for name in unguarded(cell), cell:
        if name in raw.ch_names:
            return [name]
    try:
        if names := parse_channels(line.text("channel"), raw.ch_names):
            return names
    except ValueError:
        pass
    raise line.error(
        f"{cell!r} is not a channel of this recording. {suggest(cell, raw.ch_names)} Correct "
        "the name, which a spreadsheet may have turned into a number or a date, and apply "
        "the table before dropping or renaming channels"
    )


def _samples(line: Line, raw: BaseRaw) -> tuple[int, int]:
    """Take the samples, or else the seconds. If both are given, they must agree."""
    sfreq = raw.info["sfreq"]

    def differ(seconds: tuple[float, float] | None, samples: float) -> bool:
        # A spreadsheet saves as many digits as it shows.
        return (
            seconds is not None
            and abs(seconds[0] - samples / sfreq) > (seconds[1] + 1 / sfreq) / 2
        )

    scanned = line.number("recording_duration")
    if differ(scanned, raw.n_times) if scanned else lacks_its_start(raw):
        raise line.error(
            "this Raw is not as long as the recording that was scanned, so the stretch could "
            "land in the wrong place. Check the file, and apply the table before cropping"
        )
    start, stop = line.number("start", whole=True), line.number("stop", whole=True)
    onset, duration = line.number("onset"), line.number("duration")
    if start and stop:
        first, last = start[0], stop[0]
        if differ(onset, first) or differ(duration, last - first):
            raise line.error(
                f"start and stop disagree with onset and duration at {sfreq:g} Hz. Empty the "
                "pair that is wrong, and apply the table before resampling"
            )
    elif onset and duration:
        first, last = np.round(np.cumsum([onset[0], duration[0]]) * sfreq)
    else:
        raise line.error(
            "a stretch needs start and stop in samples, or onset and duration in seconds"
        )
    if not first < last <= raw.n_times:
        raise line.error(
            f"samples {first:.0f} to {last:.0f} are no stretch of this recording, which has "
            f"{raw.n_times}. Correct them"
        )
    return int(first), int(last)
