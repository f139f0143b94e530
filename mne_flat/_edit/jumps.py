"""Measure how far the channels of a Raw jump at the edges of segments, in their own SDs."""

import mne
import numpy as np

from .._detect.measure.profile import FEW_SAMPLES, probe_starts, row_quantile
from .._read.recording import Recording
from .._read.source import Source
from .._read.views import by_rate
from .._util import intervals
from .._util.aliases import Bools, Floats, Ints

# A smaller jump rings less than a cut would distort, and a dropout to zero in data without an
# offset stays below it.
_HARMFUL_JUMP = 10.0
# If the sample beside a segment is off the usual level by this fraction of the jump, it is part
# of an artifact. A cut there rings more than the jump does, and a ramp no less.
_WILDEST_END = 0.25
# The SD is taken within pieces of this length, so that drift does not count.
_PIECE_SECONDS = 1.0


class Jumps:
    """Some channels of a Raw, with their usual size outside the ``rejected`` time."""

    def __init__(self, raw: mne.io.BaseRaw, picks: Ints, rejected: Ints) -> None:
        self._views = by_rate(Recording.from_raw(raw, picks)) if len(picks) else []
        self._stds = [_usual_std(v.recording.source, v.to_view(rejected)) for v in self._views]

    def are_harmful(self, picks: Ints, times: Ints) -> Bools:
        """Flag the segments, each of one channel, with a large and clean jump at an edge."""
        flags = self._jumps(picks, times)
        _, jump, wildness = self._at_edges(picks[flags], times[flags])
        flags[flags] = _is_harmful(jump, wildness).any(axis=0)
        return flags

    def fall_to_zero(self, picks: Ints, times: Ints) -> Bools:
        """Flag the times at which all these channels are near zero, some by such a jump."""

        def on_all(some_times: Ints) -> tuple[Ints, Ints]:
            return np.tile(picks, len(some_times)), some_times.repeat(len(picks), axis=0)

        flags = np.any(self._jumps(*on_all(times)).reshape(len(times), len(picks)), axis=1)
        by_time = self._at_edges(*on_all(times[flags])).reshape(3, 2, flags.sum(), len(picks))
        inside, jump, wildness = np.fmax.reduce(by_time, axis=(1, 3), initial=0)
        flags[flags] = _is_harmful(jump, wildness) & (inside < _HARMFUL_JUMP)
        return np.asarray(flags)

    def _jumps(self, picks: Ints, times: Ints) -> Bools:
        """Flag the segments with a large jump, which two samples at each edge show."""
        _, jump, _ = self._at_edges(picks, times, width=2)
        return np.asarray((jump > _HARMFUL_JUMP).any(axis=0))

    def _at_edges(self, picks: Ints, times: Ints, width: int = FEW_SAMPLES) -> Floats:
        """Return three distances, shaped (3, edge, segment), and NaN where there is none.

        They are from zero to the last sample of the segment, from that to the first beside it,
        and from that to the level beyond.
        """
        found = np.full((3, 2 * len(picks)), np.nan)
        for view, std in zip(self._views, self._stds, strict=True):
            in_view = np.flatnonzero(np.isin(picks, view.recording.picks))
            rows = view.recording.picks.searchsorted(picks[in_view])
            starts, stops = view.to_view(times[in_view]).T
            places, stds = np.r_[in_view, in_view + len(picks)], np.tile(std[rows], 2)
            source = view.recording.source
            for which, values in source.outward(rows, starts + 1 - width, stops - 1, width):
                level = row_quantile(values[:, 1:], 0.5) if width > 2 else values[:, 1]
                with np.errstate(all="ignore"):
                    distances = np.diff([values[:, 0], values[:, 1], level], axis=0, prepend=0)
                    found[:, places[which]] = np.abs(distances) / stds[which]
        return np.where(np.isfinite(found), found, np.nan).reshape(3, 2, -1)


def _is_harmful(jump: Floats, wildness: Floats) -> Bools:
    return (jump > _HARMFUL_JUMP) & (wildness < _WILDEST_END * jump)


def _usual_std(source: Source, rejected: Ints) -> Floats:
    """Return each row's SD in a typical live piece."""
    width = min(max(round(_PIECE_SECONDS * source.sfreq), 2), source.n_times)
    live = intervals.complement(rejected, source.n_times)
    starts = probe_starts(live, width, source.n_times) if len(live) else [0]
    pieces = (source.read(start, start + width) for start in starts)
    with np.errstate(all="ignore"):
        stds = np.column_stack([(piece - piece[:, :1]).std(axis=1) for piece in pieces])
    return row_quantile(np.where(stds > 0, stds, np.nan), 0.5)
