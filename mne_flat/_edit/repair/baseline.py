"""Subtract an epoch's baseline again, where a stretch had spoiled its mean."""

from __future__ import annotations

from typing import NamedTuple

import mne
import numpy as np

from ..._findings.spans import Spans
from ..._util.aliases import Bools, Instance
from .samples import Samples


class Baseline(NamedTuple):
    """The samples of each epoch whose mean was subtracted."""

    start: int
    stop: int
    is_whole: bool  # False if some of them were cropped away since

    def is_spoiled_by(self, spans: Spans, length: int) -> Bools:
        """Flag the spans, each within an epoch of ``length`` samples, that reach into it."""
        starts = spans.times[:, 0] % length
        flags: Bools = (starts < self.stop) & (starts + spans.lengths > self.start)
        return flags

    def restore(self, samples: Samples, rebuilt: Spans) -> None:
        """Make the mean zero again on the channels and epochs that need it."""
        spoiled = rebuilt[self.is_spoiled_by(rebuilt, samples.length)]
        epochs = spoiled.times[:, 0] // samples.length
        for row, epoch in set(zip(spoiled.rows.tolist(), epochs.tolist(), strict=True)):
            line, _ = samples.line(row, first := epoch * samples.length)
            # NaN is left only in an epoch that could not be rebuilt whole.
            if np.isfinite(mean := line[self.start : self.stop].mean()):
                samples.write(row, first, line - mean)


def baseline_of(inst: Instance) -> Baseline | None:
    """Return the baseline that was applied to Epochs, if any."""
    if not isinstance(inst, mne.BaseEpochs) or inst.baseline is None:
        return None
    (tmin, tmax), times, step = inst.baseline, inst.times, 1 / inst.info["sfreq"]
    start, stop = times.searchsorted(tmin), times.searchsorted(tmax, side="right")
    return Baseline(int(start), int(stop), times[0] - step < tmin and tmax < times[-1] + step)
