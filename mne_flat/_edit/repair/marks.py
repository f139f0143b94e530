"""What a Raw's annotations say before a repair, and must say after it."""

from __future__ import annotations

from dataclasses import replace

import mne
import numpy as np

from ..._findings.findings import Findings
from ..._findings.plan import Plan, plan_annotations
from ..._findings.spans import NON_FINITE, Spans
from ..._read.annotations import (
    REPAIRED_LABEL,
    annotation_times,
    has_channels,
    is_ours,
    labelled,
)
from ..._util import intervals
from ..._util.aliases import Bools, Ints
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
        shared = np.r_[self._times[labelled(self._raw, ["bad", "edge"]) & is_new], outages]
        unseen = self._own[self._own.overlap(spans) == 0]
        own = Spans.join(spans, unseen, self._repaired)
        return Faults(own, intervals.merge(shared), np.unique(shared))

    def plan_rejection(self, findings: Findings) -> Plan:
        """Give each span a mark of its own, which outlasts that of another channel."""
        spans = findings.spans[findings.spans.overlap(self._own) < findings.spans.lengths]
        rejected = intervals.merge(self._times[labelled(self._raw, ["bad"]) & ~self._is_own])
        return plan_annotations(replace(findings, spans=spans), self._raw, rejected)

    def withdraw(self, found: Spans, rebuilt: Spans) -> None:
        """Delete our annotations over rebuilt spans, unless they hold what was not found."""
        outdated = self._owners[self._own.overlap(rebuilt) > 0]
        needed = self._owners[self._own.overlap(found) == 0]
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


def plan_repaired(findings: Findings, rebuilt: Spans) -> Plan:
    """Let the channels that were rebuilt at the same samples share an annotation."""
    plan: Plan = {}
    for row, (start, stop), *_ in rebuilt.entries():
        plan.setdefault((REPAIRED_LABEL, start, stop), []).append(findings.ch_names[row])
    return plan
