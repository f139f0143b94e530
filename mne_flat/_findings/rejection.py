"""Which time and which epochs some findings reject."""

from __future__ import annotations

import mne
import numpy as np

from .._util import intervals
from .._util.aliases import Ints
from .findings import Findings, times_of


def rejected_time(findings: Findings) -> Ints:
    """Return the merged samples that the annotations for these findings cover."""
    padded = times_of(findings.final_segments()) + np.array([-findings.pad, findings.pad])
    return intervals.merge(padded.clip(0, findings.n_times), findings.min_gap)


def rejected_samples(findings: Findings) -> int:
    """Count those samples."""
    return int(intervals.lengths(rejected_time(findings)).sum())


def flat_epochs(findings: Findings, epochs: mne.BaseEpochs) -> list[int]:
    """Return the indices of the epochs in which a good channel is flat."""
    if findings.selection is None:
        raise ValueError("drop=True needs the result of scanning these Epochs. Scan them.")
    starts = findings.on_good_channels(list(epochs.info["bads"])).times[:, 0].tolist()
    starts += [outage.start for outage in findings.losses]
    flat = [findings.selection[start // findings.epoch_length] for start in starts]
    return [int(index) for index in np.flatnonzero(np.isin(epochs.selection, flat))]
