"""Faults that many channels share, short of an outage, as when one of two amplifiers stops."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ...._findings.spans import NON_FINITE, Spans
from ...._util import intervals
from ...._util.aliases import Bools, Ints
from ...weakness import SIZEABLE_MINORITY
from ..options import SEVERAL_CHANNELS
from ..views import Surveys
from .outages import BLUR_SECONDS

# Up to this share of the time is a smaller loss than a quarter of the channels.
_MOST_TIME = 0.2


def shared_faults(
    surveys: Surveys, spans: Spans, down: Ints, doomed: Bools, usable_samples: int
) -> Iterator[tuple[Bools, int]]:
    """Yield, by type, the spans that the ``doomed`` rows share, and how many rows it takes."""
    recording = surveys.recording
    # An Evoked can lose no time, so its channels must be marked.
    can_reject_time = recording.raw is not None or recording.n_epochs
    if not (surveys.options.outages and can_reject_time and doomed.any()):
        return
    most = _MOST_TIME * usable_samples
    candidates = doomed & surveys.live & (spans.totals(len(doomed)) < most)
    for group in recording.groups:
        n_live = surveys.live[group].sum()
        needed = max(SEVERAL_CHANNELS, math.ceil(SIZEABLE_MINORITY * n_live))
        is_own = np.isin(spans.rows, group[candidates[group]])
        together: Ints = intervals.crowded(spans.times[is_own], needed)
        # Channels do not reach a rail, or leave it, at the very same sample.
        is_shared = is_own & (2 * intervals.overlap(spans.times, together) >= spans.lengths)
        # Channels lose single samples as the rest fail, or come back.
        blur = round(BLUR_SECONDS * recording.source.sfreq)
        failing = intervals.merge(np.r_[together, down] + np.array([-blur, blur]))
        is_shared |= (
            is_own
            & (intervals.overlap(spans.times, failing) == spans.lengths)
            & (spans.reasons == NON_FINITE)
        )
        if 0 < intervals.lengths(intervals.merge(spans.times[is_shared])).sum() < most:
            yield is_shared, needed
