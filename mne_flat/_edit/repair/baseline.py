"""Correct an epoch again, if a flat segment had contaminated its baseline or trend."""

from __future__ import annotations

from typing import NamedTuple

import mne
import numpy as np

from ..._findings.spans import Spans
from ..._util.aliases import Bools, Floats, Ints
from .samples import Samples

# As a fraction of the SD: what single precision leaves of a mean that was removed.
_ROUNDING = 1e-4
# So many channels and epochs show what was done to all.
_WITNESSES = 8
# In SDs of the other epochs: the mean of a healthy epoch hardly ever lies this far from theirs.
_OFF_LEVEL = 2.0


class Baseline(NamedTuple):
    """The samples of each epoch whose mean was subtracted, and whether its slope was too."""

    start: int
    stop: int
    is_whole: bool  # False if some of them were cropped away since
    has_no_slope: bool = False

    def is_contaminated_by(self, spans: Spans, length: int) -> Bools:
        """Flag the spans, each within an epoch of ``length`` samples, that reach into it."""
        starts = spans.times[:, 0] % length
        flags: Bools = (starts < self.stop) & (starts + spans.lengths > self.start)
        return flags | self.has_no_slope

    def restore(self, samples: Samples, reconstructed: Spans) -> None:
        """Make the mean zero again on the channels and epochs that need it."""
        contaminated = reconstructed[self.is_contaminated_by(reconstructed, samples.length)]
        epochs = contaminated.times[:, 0] // samples.length
        for row, epoch in set(zip(contaminated.rows.tolist(), epochs.tolist(), strict=True)):
            line, _ = samples.line(row, first := epoch * samples.length)
            line = line - _trend(line) if self.has_no_slope else line
            # NaN is left only in an epoch that could not be reconstructed whole.
            if np.isfinite(mean := line[self.start : self.stop].mean()):
                samples.write(row, first, line - mean)


def baseline_of(epochs: mne.BaseEpochs, picks: Ints) -> Baseline | None:
    """Find what was removed from each epoch, if anything.

    The samples are asked first: ``shift_time`` does not move ``epochs.baseline``, and a file
    does not keep ``detrend``.
    """
    times, step, length = epochs.times, 1 / epochs.info["sfreq"], len(epochs.times)
    data = epochs.get_data(copy=False)[:: len(epochs) // _WITNESSES + 1]
    lines = data[:, picks[:: len(picks) // _WITNESSES + 1]].reshape(-1, length)
    lines = (lines / lines.std(axis=1, keepdims=True))[lines.std(axis=1) > 0]
    tmin, tmax = epochs.baseline or (times[0], times[-1])
    if len(lines):
        has_no_slope = bool(np.median(np.ptp(_trend(lines), axis=1)) < _ROUNDING)
        sums = np.cumsum(np.pad(lines, [(0, 0), (1, 0)]), axis=1)
        named = round((tmax - tmin) / step)
        for width in {min(max(width, 1), length) for width in (named, named + 1, length)}:
            means = np.median(np.abs(sums[:, width:] - sums[:, :-width]), axis=0) / width
            if means.min() < _ROUNDING:
                return Baseline(start := int(means.argmin()), start + width, True, has_no_slope)
    if epochs.baseline is None:
        return None
    start, stop = times.searchsorted(tmin), times.searchsorted(tmax, side="right")
    return Baseline(int(start), int(stop), times[0] - step < tmin and tmax < times[-1] + step)


def is_off_level(samples: Samples, spans: Spans) -> Bools:
    """Flag the spans whose epoch lies, outside them, far from the channel's other epochs."""
    flags = np.zeros(len(spans), bool)
    for row in np.unique(spans.rows):
        on_row = np.flatnonzero(spans.rows == row)
        data = samples.read(np.array([row]), 0, samples.n_times)[0]
        for start, stop in spans.times[on_row].tolist():
            data[start:stop] = np.nan
        data = data.reshape(-1, samples.length)
        epochs = spans.times[on_row, 0] // samples.length
        levels = np.nansum(data, axis=1) / np.isfinite(data).sum(axis=1)
        others = np.delete(data, epochs, axis=0)
        if (others := others[np.isfinite(others)]).size:
            flags[on_row] = np.abs(levels[epochs] - others.mean()) > _OFF_LEVEL * others.std()
    return flags


def _trend(lines: Floats) -> Floats:
    ramp = np.arange(lines.shape[-1]) - (lines.shape[-1] - 1) / 2
    trend: Floats = (lines @ ramp / (ramp @ ramp))[..., np.newaxis] * ramp
    return trend
