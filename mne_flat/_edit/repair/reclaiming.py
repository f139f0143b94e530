"""Know our own annotations again after a file has rounded them.

The samples outlast every format. An annotation is ours if it has our label, could have had
our edges, and sits squarely on flat stretches that a scan finds.
"""

from __future__ import annotations

import mne
import numpy as np

from ..._findings.findings import Findings, outage_times
from ..._findings.plan import Plan
from ..._read.annotations import (
    LEEWAY,
    annotation_times,
    has_channels,
    has_our_duration,
    has_our_label_alone,
    rounding,
)
from ..._read.source import file_of
from ..._util import intervals
from ..._util.aliases import Bools
from .. import marking


def may_be_ours(raw: mne.io.BaseRaw) -> Bools:
    """Flag those that a long FIF file has rounded, or whose onset mne-bids has."""
    return has_our_label_alone(raw) & (_is_rounded(raw) | has_our_duration(raw))


def reclaim(raw: mne.io.BaseRaw, findings: Findings) -> None:
    """Give those that sit on the findings their exact edges back."""
    if not (doubtful := may_be_ours(raw)).any():
        return
    is_rounded = _is_rounded(raw)
    notes, times, found = raw.annotations, annotation_times(raw), findings.flat_times()
    slack = 1 + np.ceil(rounding(raw)) * is_rounded
    # Any annotation may be rounded, but FIF keeps the channels, so one with none is an outage.
    is_outage = is_rounded & ~has_channels(raw)
    plan, reclaimed = Plan(), []
    for index in np.flatnonzero(doubtful):
        own = outage_times(findings.losses) if is_outage[index] else found
        if edges := intervals.centred(own, times[index], slack[index], raw.n_times):
            key = notes.description[index], *edges
            plan[key] = list(dict.fromkeys([*plan.get(key, []), *notes.ch_names[index]]))
            reclaimed.append(index)
    if reclaimed:
        notes.delete(reclaimed)
        marking.annotate(raw, plan)


def _is_rounded(raw: mne.io.BaseRaw) -> Bools:
    return (rounding(raw) > LEEWAY) & (".fif" in str(file_of(raw)).lower())
