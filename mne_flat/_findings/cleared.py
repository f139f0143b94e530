"""Let a reviewer's word in a BIDS sidecar count for more than a scan."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from .._read.sidecars import cleared_channels
from .._util.log import listing
from .findings import Findings


def spare_cleared(findings: Findings, path: Path | None) -> Findings:
    """Leave good the channels that a reviewer has cleared in the recording's channels.tsv."""
    faulty = [*findings.causes, *findings.noisy]
    cleared = cleared_channels(path) if path and faulty else set()
    if not (names := [name for name in faulty if name in cleared]):
        return findings
    spans = findings.spans
    # To reject the flat time of such a channel would cost most of the recording.
    is_lost = 2 * spans.totals(len(findings.ch_names)) > findings.n_times
    is_lost &= np.isin(findings.ch_names, names)
    caution = (
        f"{listing(names)} would be bad, but a reviewer has said otherwise in channels.tsv. "
        'To change that, set the status to "bad" there.'
    )
    doubts = (*findings.doubts, caution)
    return replace(findings.keeping(names), spans=spans[~is_lost[spans.rows]], doubts=doubts)
