"""What a Raw's annotations say before a repair, and must say after it."""

from __future__ import annotations

from dataclasses import replace

import mne
import numpy as np

from ..._findings.findings import Findings
from ..._findings.plan import Plan, plan_annotations
from ..._findings.spans import NON_FINITE, STUCK, Spans
from ..._read.annotations import (
    EDGE_LABEL,
    NAN_LABEL,
    REPAIRED_LABEL,
    annotation_times,
    has_channels,
    is_ours,
    labelled,
)
from ..._util import intervals
from ..._util.aliases import Bools, Ints
from ..filter_edges import find_jumps, good_picks
from .rebuilding import Faults


class Marks:
    """The annotations of a Raw, as they are now. Ours name channels, or else are outages."""

    def __init__(self, raw: mne.io.BaseRaw) -> None:
        self._raw, self._times = raw, annotation_times(raw)
        ours, named = is_ours(raw), has_channels(raw)
        self._is_own, self._is_outage = ours & named, ours & ~named
        self._own, self._owners = self._spans(self._is_own)
        self._repaired = self._spans(labelled(raw, [REPAIRED_LABEL]))[0]

    def settle(self, findings: Findings) -> Findings:
        """Keep findings to what was marked, since a bridge has no sharp edges to find again."""
        spans = findings.spans
        broken, spans = spans[spans.reasons == NON_FINITE], spans[spans.reasons != NON_FINITE]
        spans = spans.without(self._repaired)
        marked = spans[2 * spans.overlap(self._own) > spans.lengths]
        spans = Spans.join(broken, spans.without(marked.without(self._own)))

        down, outages = intervals.merge(self._times[self._is_outage]), []
        for outage in findings.outages:
            pieces = intervals.intersect(times := np.array([outage[:2]]), down)[0]
            if 2 * intervals.lengths(pieces).sum() <= outage.stop - outage.start:
                pieces = times
            outages += [outage._replace(start=a, stop=b) for a, b in pieces.tolist()]
        return replace(findings, spans=spans, outages=tuple(outages))

    def faults(self, spans: Spans, outages: Ints) -> Faults:
        """Add the time that is rejected, or was made up, to what the scan found."""
        # Our marks add nothing to what they were made from, but for padding.
        is_new = ~self._is_own & ~(
            self._is_outage & (intervals.overlap(self._times, outages) > 0)
        )
        shared = np.r_[
            self._times[labelled(self._raw, ["bad", "edge"], [EDGE_LABEL]) & is_new], outages
        ]
        unseen = self._own[self._own.overlap(spans) == 0]
        own = Spans.join(spans, unseen, self._repaired)
        return Faults(own, intervals.merge(shared), np.unique(shared))

    def plan_rejection(self, findings: Findings) -> Plan:
        """Give each span a mark of its own, which outlasts that of another channel."""
        spans = findings.spans[findings.spans.overlap(self._own) < findings.spans.lengths]
        rejected = intervals.merge(self._times[labelled(self._raw, ["bad"]) & ~self._is_own])
        # No NaN is left once they are bridged.
        spans = replace(spans, reasons=np.full(len(spans), STUCK))
        return plan_annotations(replace(findings, spans=spans), self._raw, rejected)

    def withdraw(self, found: Spans, rebuilt: Spans) -> None:
        """Delete our annotations over rebuilt spans, unless they hold what was not found."""
        outdated = self._owners[self._own.overlap(rebuilt) > 0]
        needed = self._owners[self._own.overlap(found) == 0]
        # BAD_NAN on some channels is no longer true, and makes way for BAD_flat.
        labels = np.array(self._raw.annotations.description.tolist(), str)
        outdated = np.r_[outdated, np.flatnonzero(self._is_own & (labels == NAN_LABEL))]
        if len(indices := np.setdiff1d(outdated, needed)):
            self._raw.annotations.delete(indices)

    def _spans(self, which: Bools) -> tuple[Spans, Ints]:
        rows = {name: row for row, name in enumerate(self._raw.ch_names)}
        names = self._raw.annotations.ch_names
        pairs = [
            (i, rows[name]) for i in np.flatnonzero(which) for name in names[i] if name in rows
        ]
        owners, own_rows = np.array(pairs, np.int64).reshape(-1, 2).T
        return Spans.of(own_rows, self._times[owners]), owners


def withdraw_edges(raw: mne.io.BaseRaw, findings: Findings) -> None:
    """Delete our EDGE annotations where repair has left nothing for a filter to spread."""
    ours = np.flatnonzero([label == EDGE_LABEL for label in raw.annotations.description])
    times, scanned = annotation_times(raw)[ours], {findings.ch_names[p] for p in findings.picks}
    is_treated = [scanned.issuperset(raw.annotations.ch_names[index]) for index in ours]
    # A filter that ran since has left the samples under them as they were, and so made jumps.
    jumps = find_jumps(raw, good_picks(findings, raw), np.unique(times))[0]
    if len(outdated := ours[np.array(is_treated, bool) & ~np.isin(times, jumps).any(axis=1)]):
        raw.annotations.delete(outdated)


def plan_repaired(findings: Findings, rebuilt: Spans) -> Plan:
    """Let the channels that were rebuilt at the same samples share an annotation."""
    plan: Plan = {}
    for row, (start, stop), *_ in rebuilt.entries():
        plan.setdefault((REPAIRED_LABEL, start, stop), []).append(findings.ch_names[row])
    return plan
