"""Tell the gaps that were cut out on purpose, around a stimulus, from outages."""

from __future__ import annotations

import numpy as np

from ...._findings.findings import Outage
from ...._findings.spans import BLANKED, NON_FINITE, WEAK
from ...._read.events import read_events
from ...._read.recording import Recording
from ...._util.aliases import Bools, Ints
from ..sweep import Sweep
from ..views import Surveys

# TMS and stimulation artefacts are cut out for up to about 50 ms.
_LONGEST_SECONDS = 0.06
# In samples: onsets are rounded, and a run can begin early by chance.
_JITTER = 2


def mark_blanks(surveys: Surveys, swept: Sweep, outages: list[Outage]) -> list[Outage]:
    """Give the reason BLANKED to the brief outages that keep time with events."""
    if not surveys.options.blanks:
        return outages
    recording = surveys.recording
    longest = _LONGEST_SECONDS * recording.source.sfreq + _JITTER
    brief = [
        outage
        for outage in sorted(outages + _of_lone_channels(surveys, swept, outages))
        if outage.stop - outage.start <= longest and outage.reason not in (NON_FINITE, WEAK)
    ]
    if len(brief) < 2:
        return outages
    is_blank = _keep_time(recording, np.array([outage.start for outage in brief]))
    blanks = {outage for outage, flag in zip(brief, is_blank, strict=True) if flag}
    return sorted({*outages} - blanks | {blank._replace(reason=BLANKED) for blank in blanks})


def _of_lone_channels(surveys: Surveys, swept: Sweep, outages: list[Outage]) -> list[Outage]:
    """Present the spans of the only live channel as outages, which it cannot have."""
    if surveys.live.sum() != 1 or outages:
        return []
    spans = swept.spans[surveys.live[swept.spans.rows]]
    return [
        Outage(start, stop, reason, (surveys.recording.types[row],), 1, 1)
        for row, (start, stop), reason, *_ in spans.entries()
    ]


def _keep_time(recording: Recording, starts: Ints) -> Bools:
    flags = np.zeros(len(starts), bool)
    if recording.n_epochs:
        length = recording.source.n_times // recording.n_epochs
        in_most = 2 * len(np.unique(starts // length)) > recording.n_epochs > 1
        return in_most | _at_one_latency(starts % length, recording.n_epochs)
    for events in [] if recording.raw is None else read_events(recording.raw):
        nearest = np.searchsorted((events[1:] + events[:-1]) / 2, starts)
        flags |= _at_one_latency(starts - events[nearest], len(events))
    return flags


def _at_one_latency(latencies: Ints, n_events: int) -> Bools:
    """Flag the latencies that follow half of the events, or that half of the gaps have."""
    ordered = np.sort(latencies)
    alike = np.searchsorted(ordered, latencies + _JITTER, side="right")
    alike -= np.searchsorted(ordered, latencies - _JITTER)
    # Two can agree by chance, unless there are no more events than that.
    is_sure = (alike > 2) | (alike == max(n_events, 2))
    flags: Bools = is_sure & (2 * alike >= min(n_events, len(latencies)))
    return flags
