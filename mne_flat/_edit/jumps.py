"""Measure how far the channels of a Raw jump at given samples, in their own SDs."""

from __future__ import annotations

import mne
import numpy as np

from .._detect.measure.profile import FEW_SAMPLES, probe_starts, row_quantile
from .._read.recording import Recording
from .._read.source import Source
from .._read.views import by_rate
from .._util import intervals
from .._util.aliases import Floats, Ints

# A smaller jump rings less than a cut would distort, and a dropout to zero in data without an
# offset stays below it.
HARMFUL_JUMP = 10.0
# The SD is taken within pieces of this length, so that drift does not count.
_PIECE_SECONDS = 1.0


class Jumps:
    """Each measure is that of the channel on which it is largest."""

    def __init__(self, raw: mne.io.BaseRaw, picks: Ints) -> None:
        self._views = by_rate(Recording.from_raw(raw, picks)) if len(picks) else []
        with np.errstate(all="ignore"):
            levels = [_offset_and_std(view.recording.source) for view in self._views]
        self._stds = [std for _, std in levels]
        n_far = sum(np.count_nonzero(offset > HARMFUL_JUMP * std) for offset, std in levels)
        # Whether most channels lie a harmful jump away from zero all the time.
        self.has_offsets = bool(2 * n_far > len(picks))

    def largest_within(self, times: Ints, places: Ints) -> Floats:
        """Return for each interval the largest jump at those sorted places that lie in it."""
        sizes = np.zeros(len(places))
        for view, std in zip(self._views, self._stds, strict=True):
            source = view.recording.source
            for which, pairs in source.around(
                np.arange(len(std)), view.own_times(places) - 1, 2
            ):
                sizes[which] = _largest(pairs[..., 0], pairs[..., 1], std, sizes[which])
        firsts, stops = (
            places.searchsorted(times[:, 0]),
            places.searchsorted(times[:, 1], "right"),
        )
        return np.array([sizes[a:b].max(initial=0) for a, b in zip(firsts, stops, strict=True)])

    def ends_off_level(self, times: Ints) -> Floats:
        """Return how far the samples next to each interval are from the level beyond them."""
        sizes = np.zeros(len(times))
        for view, std in zip(self._views, self._stds, strict=True):
            starts, stops = view.own_times(times).T
            for firsts, nearest in (starts - FEW_SAMPLES, -1), (stops, 0):
                pieces = view.recording.source.around(np.arange(len(std)), firsts, FEW_SAMPLES)
                for which, beside in pieces:
                    level = row_quantile(beside.reshape(-1, FEW_SAMPLES), 0.5).reshape(
                        len(which), -1
                    )
                    sizes[which] = _largest(beside[..., nearest], level, std, sizes[which])
        return sizes


def _largest(one: Floats, other: Floats, std: Floats, so_far: Floats) -> Floats:
    """Compare two arrays shaped (place, row). NaN and Inf do not count."""
    with np.errstate(all="ignore"):
        distances = np.nan_to_num(np.abs(one - other) / std, posinf=0)
    largest: Floats = np.maximum(so_far, distances.max(axis=1))
    return largest


def _offset_and_std(source: Source) -> tuple[Floats, Floats]:
    """Return each row's distance from zero and its SD, in a typical live piece."""
    width = min(max(round(_PIECE_SECONDS * source.sfreq), 2), source.n_times)
    starts = probe_starts(intervals.pairs([0], [source.n_times]), width, source.n_times)
    offsets, stds = np.empty((2, source.n_rows, len(starts)))
    for index, start in enumerate(starts):
        piece = source.read(start, start + width)
        offsets[:, index] = np.abs(piece[:, 0])
        stds[:, index] = (piece - piece[:, :1]).std(axis=1)
    offset, std = (row_quantile(np.where(stds > 0, x, np.nan), 0.5) for x in (offsets, stds))
    return offset, std
