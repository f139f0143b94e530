"""The time that a Raw's annotations cover, in samples, and which of them we wrote."""

from collections.abc import Iterable

import numpy as np
from mne.io import BaseRaw

from .._util import intervals
from .._util.aliases import Bools, Floats, Ints
from .source import file_of

FLAT_LABEL = "BAD_flat"
NAN_LABEL = "BAD_NAN"
EDGE_LABEL = "EDGE flat"
OUR_LABELS = (FLAT_LABEL, NAN_LABEL, EDGE_LABEL)
REPAIRED_LABEL = "repaired_flat"

# Epochs compare unrounded times, and would drop an epoch that merely touches an exact edge, so
# ours lie inward by this part of a sample. mne-bids rounds the onset and keeps the duration,
# which moves the end by twice as much, and that must stay clear of half a sample.
INSET = 1 / 6
# That of annotations up to version 0.3.
EARLIER_INSET = 1 / 4
# Saving may move an edge this far, half the way to a whole sample, and we still know it.
_LEEWAY = INSET / 2


def bad_time(raw: BaseRaw | None, without: Bools | None = None) -> Ints:
    """Return the merged samples under BAD annotations, as if the flagged ones were absent."""
    if raw is None or not len(raw.annotations):
        return intervals.pairs()
    is_bad = begins_with(raw, ["bad"])
    counts = is_bad if without is None else is_bad & ~without
    return intervals.merge(annotation_times(raw)[counts])


def annotated(raw: BaseRaw, prefixes: Iterable[str]) -> Ints:
    """Return the samples of the annotations with these prefixes."""
    return annotation_times(raw)[begins_with(raw, prefixes)]


def begins_with(raw: BaseRaw, prefixes: Iterable[str]) -> Bools:
    """Flag the annotations with these prefixes, in any case, as MNE does."""
    prefixes, labels = tuple(x.lower() for x in prefixes), raw.annotations.description.tolist()
    return np.array([label.lower().startswith(prefixes) for label in labels], bool)


def is_called(raw: BaseRaw, *labels: str) -> Bools:
    """Flag the annotations with exactly one of these descriptions."""
    return np.array([label in labels for label in raw.annotations.description.tolist()], bool)


def has_channels(raw: BaseRaw) -> Bools:
    """Flag the annotations that name channels."""
    return np.array([len(names) > 0 for names in raw.annotations.ch_names], bool)


def is_under_edge(raw: BaseRaw, times: Ints, edges: Bools | None = None) -> Bools:
    """Flag the times that lie under one of our EDGE annotations, or under the flagged ones."""
    cuts = annotation_times(raw)[is_called(raw, EDGE_LABEL) if edges is None else edges]
    return intervals.overlap(times, intervals.merge(cuts)) > 0


def annotation_times(raw: BaseRaw) -> Ints:
    """Return the samples of each annotation, rounded as by MNE."""
    edges = (_in_acquisition(raw) - raw.first_time) * raw.info["sfreq"]
    return np.asarray(np.round(edges).clip(0, raw.n_times), np.int64)


def in_seconds(starts: Ints, stops: Ints, sfreq: float) -> tuple[Floats, Floats]:
    """Return the onsets and durations of annotations over exactly these samples."""
    return (starts + INSET) / sfreq, (stops - starts - 2 * INSET) / sfreq


def insets(edges: Floats) -> Floats:
    """Return how far edges, in samples and shaped (annotation, 2), lie inside whole samples."""
    inward: Floats = (edges - np.round(edges)) * [1, -1]
    return inward


def has_our_edges(raw: BaseRaw, sfreq: float) -> Bools:
    """Flag, shaped (annotation, 2), the edges that lie as we write them at this rate.

    Others use our labels too, but not our inset.
    """
    return _is_our_inset(insets(_in_acquisition(raw) * sfreq))


def is_as_we_wrote_it(raw: BaseRaw) -> Bools:
    """Flag our annotations, EDGE included, unless cropping or saving has moved an edge."""
    is_inset = has_our_edges(raw, raw.info["sfreq"])
    return is_inset[:, 0] & is_inset[:, 1] & is_called(raw, *OUR_LABELS)


def rounding_by_fif(raw: BaseRaw) -> Floats:
    """Return by how many samples a FIF file may have moved each, or 0 if too few to matter."""
    ends = _in_acquisition(raw)[:, 1].astype(np.float32)
    samples = np.spacing(ends).astype(float) * raw.info["sfreq"] / 2
    is_fif = ".fif" in str(file_of(raw)).lower()
    return np.where(is_fif & (samples > _LEEWAY), np.ceil(samples), 0)


def has_our_duration(raw: BaseRaw) -> Bools:
    """Flag the annotations whose duration is as we write it, which mne-bids keeps."""
    samples = raw.annotations.duration * raw.info["sfreq"]
    shortfall = np.ceil(samples) - samples
    return _is_our_inset(shortfall / 2)


def _is_our_inset(inward: Floats) -> Bools:
    return (inward > INSET - _LEEWAY) & (inward < EARLIER_INSET + _LEEWAY)


def _in_acquisition(raw: BaseRaw) -> Floats:
    """Return the edges in seconds as MNE keeps them, which cropping does not shift."""
    notes = raw.annotations
    edges: Floats = np.c_[notes.onset, notes.onset + notes.duration]
    return edges
