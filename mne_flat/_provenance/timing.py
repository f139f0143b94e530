"""The edges that we give our annotations, and by which we know them again."""

from collections.abc import Callable

import numpy as np
from mne.io import BaseRaw

from .._read.annotations import EDGE_LABEL, OUR_LABELS, in_acquisition, is_called
from .._read.source import file_of
from .._util.aliases import Bools, Floats, Ints

# Epochs compare unrounded times, and would drop an epoch that merely touches an exact edge, so
# ours lie inward by this part of a sample. mne-bids rounds the onset and keeps the duration,
# which moves the end by twice as much, and that must stay clear of half a sample.
INSET = 1 / 6
# That of annotations up to version 0.3.
EARLIER_INSET = 1 / 4
# Saving may move an edge this far, half the way to a whole sample, and we still know it.
_LEEWAY = INSET / 2
# In samples: room for a program that saves the file with six digits, and none for chance.
_TOLERANCE = 1e-3
# People type times up to milliseconds.
_TYPED_DIGITS = 3


def in_seconds(starts: Ints, stops: Ints, sfreq: float) -> tuple[Floats, Floats]:
    """Return the onsets and durations of annotations over exactly these samples."""
    return (starts + INSET) / sfreq, (stops - starts - 2 * INSET) / sfreq


def _insets(edges: Floats) -> Floats:
    """Return how far edges, in samples and shaped (annotation, 2), lie inside whole samples."""
    inward: Floats = (edges - np.round(edges)) * [1, -1]
    return inward


def has_our_edges(raw: BaseRaw, sfreq: float) -> Bools:
    """Flag, shaped (annotation, 2), the edges that lie as we write them at this rate.

    Others use our labels too, but not our inset.
    """
    return _is_our_inset(_insets(in_acquisition(raw) * sfreq))


def is_as_we_wrote_it(raw: BaseRaw) -> Bools:
    """Flag our annotations, EDGE included, unless cropping or saving has moved an edge."""
    is_inset = has_our_edges(raw, raw.info["sfreq"])
    return is_inset[:, 0] & is_inset[:, 1] & is_called(raw, *OUR_LABELS)


def rounding_by_fif(raw: BaseRaw) -> Floats:
    """Return by how many samples a FIF file may have moved each, or 0 if too few to matter."""
    ends = in_acquisition(raw)[:, 1].astype(np.float32)
    samples = np.spacing(ends).astype(float) * raw.info["sfreq"] / 2
    is_fif = ".fif" in str(file_of(raw)).lower()
    return np.where(is_fif & (samples > _LEEWAY), np.ceil(samples), 0)


def has_our_duration(raw: BaseRaw) -> Bools:
    """Flag the annotations whose duration is as we write it, which mne-bids keeps."""
    samples = raw.annotations.duration * raw.info["sfreq"]
    shortfall = np.ceil(samples) - samples
    return _is_our_inset(shortfall / 2)


def is_our_row(label: str, onset: float, edges: Floats, is_flat: Callable[[], object]) -> bool:
    """Tell whether we wrote a row of events.tsv, whose ``edges`` are in samples."""
    if np.allclose(_insets(edges), EARLIER_INSET, rtol=0, atol=_TOLERANCE):
        # At 250 Hz a quarter of a sample is a millisecond, so only the samples can tell.
        may_be_typed = label != EDGE_LABEL and round(onset, _TYPED_DIGITS) == onset
        return not may_be_typed or bool(is_flat())
    return bool(np.allclose(_insets(edges), INSET, rtol=0, atol=_TOLERANCE))


def _is_our_inset(inward: Floats) -> Bools:
    return (inward > INSET - _LEEWAY) & (inward < EARLIER_INSET + _LEEWAY)
