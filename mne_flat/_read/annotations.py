"""The time that a Raw's annotations cover, in samples."""

from collections.abc import Iterable

import numpy as np
from mne.io import BaseRaw

from .._util import intervals
from .._util.aliases import Bools, Floats, Ints

FLAT_LABEL = "BAD_flat"
NAN_LABEL = "BAD_NAN"
EDGE_LABEL = "EDGE flat"
OUR_LABELS = (FLAT_LABEL, NAN_LABEL, EDGE_LABEL)
REPAIRED_LABEL = "repaired_flat"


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
    edges = (in_acquisition(raw) - raw.first_time) * raw.info["sfreq"]
    return np.asarray(np.round(edges).clip(0, raw.n_times), np.int64)


def in_acquisition(raw: BaseRaw) -> Floats:
    """Return the edges in seconds as MNE keeps them, which cropping does not shift."""
    notes = raw.annotations
    edges: Floats = np.c_[notes.onset, notes.onset + notes.duration]
    return edges
