"""Know our own annotations again after a file has rounded them or dropped their channels.

The samples outlast every format. An annotation is ours if it has our label, could have had
our edges, and sits squarely on flat stretches that a scan finds.
"""

from __future__ import annotations

from collections.abc import Callable

import mne
import numpy as np

from ..._findings.findings import Findings, outage_times
from ..._findings.plan import Plan
from ..._read.annotations import (
    INSET,
    annotation_times,
    has_channels,
    has_our_duration,
    has_our_label_alone,
    is_ours,
    rounding,
)
from ..._read.sidecars import bids_root
from ..._read.source import file_of
from ..._util.aliases import Ints
from .. import marking
from .marks import hidden


def reclaim(raw: mne.io.BaseRaw, scan: Callable[[], Findings]) -> None:
    """Give those annotations their exact edges and their channels back."""
    file = file_of(raw)
    # A long FIF file keeps the channels of an annotation, but rounds both its edges.
    is_rounded = (rounding(raw) > INSET / 2) & (".fif" in str(file).lower())
    # mne-bids moves the onset to the nearest sample and drops the channels.
    lost_channels = has_our_label_alone(raw) & has_our_duration(raw) & ~is_rounded
    if file and bids_root(file):
        # Our own rows of events.tsv keep their edges, but have no channels either.
        lost_channels |= is_ours(raw) & ~has_channels(raw)
    if not (unsure := lost_channels | (has_our_label_alone(raw) & is_rounded)).any():
        return
    with hidden(raw, unsure):
        findings = scan()
    spans, outages = findings.on_good_channels(list(raw.info["bads"])), findings.losses
    found = np.r_[spans.times, outage_times(outages)]
    owners = np.array([*(findings.ch_names[row] for row in spans.rows), *[""] * len(outages)])

    times, slack = annotation_times(raw), 1 + np.ceil(rounding(raw)) * is_rounded
    plan, reclaimed = Plan(), []
    for index in np.flatnonzero(unsure):
        (start, stop), names = times[index], raw.annotations.ch_names[index]
        inside = (found[:, 0] >= start - slack[index]) & (found[:, 1] <= stop + slack[index])
        if names or not lost_channels[index]:
            inside &= np.isin(owners, names or [""])
        if edges := _centred(found[inside], start, stop, slack[index], raw.n_times):
            own = [] if "" in owners[inside] else owners[inside].tolist()
            key = raw.annotations.description[index], *edges
            plan[key] = list(dict.fromkeys([*plan.get(key, []), *names, *own]))
            reclaimed.append(index)
    raw.annotations.delete(reclaimed)
    marking.annotate(raw, plan)


def _centred(
    found: Ints, start: int, stop: int, slack: float, n_times: int
) -> tuple[int, int] | None:
    """Return the true edges of an annotation, if it pads the stretches alike at both ends."""
    if not len(found):
        return None
    first, last = int(found.min()), int(found.max())
    before, after = first - start, stop - last
    if abs(before - after) > 2 * slack:
        return None
    pad = 0 if max(before, after) <= slack else int(max(before, after))
    return max(first - pad, 0), min(last + pad, n_times)
