"""What a Raw's annotations say before a repair, and must say after it."""

from __future__ import annotations

import mne
import numpy as np

from ..._findings.findings import Findings
from ..._findings.plan import Plan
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
    """The earlier annotations of a Raw, as spans on the channels that they name."""

    def __init__(self, raw: mne.io.BaseRaw) -> None:
        self._raw, self._times = raw, annotation_times(raw)
        self._is_own = is_ours(raw) & has_channels(raw)
        self._own, self._owners = self._spans(self._is_own)
        self._repaired = self._spans(labelled(raw, [REPAIRED_LABEL]))[0]

    def settle(self, spans: Spans) -> Spans:
        """Keep spans to what was marked, since a bridge has no sharp edges to find again."""
        spans = Spans.join(
            spans[~(finite := spans.reasons != NON_FINITE)],
            spans[finite].without(self._repaired),
        )
        overlap = spans.overlap(self._own)
        is_marked = (2 * overlap > spans.lengths) & (spans.reasons != NON_FINITE)
        marked = spans[is_marked]
        return Spans.join(spans[~is_marked], marked.without(marked.without(self._own)))

    def faults(self, spans: Spans, outages: Ints) -> Faults:
        """Add the time that is rejected, or was made up, to what the scan found."""
        foreign = self._times[labelled(self._raw, ["bad", "edge"]) & ~self._is_own]
        unseen = self._own[self._own.overlap(spans) == 0]
        return Faults(
            Spans.join(spans, unseen, self._repaired),
            intervals.merge(np.r_[foreign, outages]),
            np.unique(foreign),
        )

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
