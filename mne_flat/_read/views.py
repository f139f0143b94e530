"""Show channels as they were before MNE resampled or compensated them."""

from dataclasses import dataclass, replace

import mne
import numpy as np

from .._util.aliases import Floats, Ints
from .channels import MEG, group_by
from .edf import extent_of
from .recording import Recording
from .source import Source, stored_layout

# In tesla: less than a step of CTF's ADC, and more than the rounding errors that
# compensating, saving in single precision and undoing it leave.
_CTF_GRID = 2.0**-52


@dataclass(frozen=True)
class View:
    """Some rows of a recording, perhaps on a time axis of their own."""

    recording: Recording
    rows: Ints  # in the whole recording
    step: float = 1.0  # the length of one of its samples, in those of the whole recording
    start: float = 0.0

    def to_view(self, times: Ints) -> Ints:
        """Convert samples of the whole recording to those of the view."""
        stored = np.ceil(np.round((times - self.start) / self.step, 6))
        return np.asarray(stored.clip(0, self.recording.source.n_times), np.int64)

    def from_view(self, times: Ints, n_times: int) -> Ints:
        """Convert the view's samples to those of the whole recording, of ``n_times``."""
        if self.step == 1:
            return times
        common = np.round(times * self.step + self.start).clip(0, n_times)
        return np.where(times == 0, 0, common).astype(np.int64)


def by_rate(recording: Recording) -> list[View]:
    """Give each rate of an unloaded EDF or BDF file a view; anything else is one view."""
    raw, layout = recording.raw, stored_layout(recording.raw)
    if raw is None or layout is None:
        return [View(recording, np.arange(len(recording.picks)))]
    views = []
    extents = [extent_of(layout, pick, int(raw.n_times)) for pick in recording.picks]
    for rows in group_by(list(zip(layout.counts[recording.picks], extents, strict=True))):
        picks, extent = recording.picks[rows], extents[rows[0]]
        at_one_rate = replace(
            recording, picks=picks, whole=Source.at_stored_rate(raw, layout, picks[0])
        )
        views.append(View(at_one_rate, rows, extent.step, extent.start))
    return views


def uncompensated(recording: Recording) -> list[View]:
    """Give CTF sensors a view without gradient compensation, if any was applied."""
    info, whole = recording.info, recording.whole
    rows = np.flatnonzero(np.isin(recording.types, MEG))
    if not len(rows) or not info["comps"]:
        return []
    with mne.use_log_level("error"):
        probe = mne.io.RawArray(np.eye(whole.n_rows), info)
        try:
            weights = probe.apply_gradient_compensation(0).get_data() - np.eye(whole.n_rows)
        except (RuntimeError, ValueError):
            # The reference sensors, or the weights for this grade, are gone.
            return []
    if not len(references := np.flatnonzero(weights.any(axis=0))):
        return []

    def fetch(picks: Ints, start: int, stop: int) -> Floats:
        data = whole.read(start, stop, np.r_[picks, references])
        noise = np.nan_to_num(data[len(picks) :], posinf=0, neginf=0)
        undone: Floats = data[: len(picks)] + weights[np.ix_(picks, references)] @ noise
        return np.round(undone / _CTF_GRID) * _CTF_GRID

    undone_recording = replace(
        recording, picks=recording.picks[rows], whole=replace(whole, fetch=fetch, is_view=False)
    )
    return [View(undone_recording, rows)]
