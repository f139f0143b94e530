"""The time that a Raw's annotations cover, in samples."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from .._util import intervals
from .._util.aliases import Bools, Floats, Ints

if TYPE_CHECKING:
    from mne.io import BaseRaw

FLAT_LABEL = "BAD_flat"
NAN_LABEL = "BAD_NAN"
EDGE_LABEL = "EDGE flat"
REPAIRED_LABEL = "repaired_flat"

# Epochs compare unrounded times, and would drop an epoch that merely touches an exact
# edge. Moved inward by this part of a sample, edges still round to the same samples.
INSET = 0.25


def bad_time(raw: BaseRaw | None, *, ignore: Iterable[str] = ()) -> Ints:
    """Return the merged samples under BAD annotations."""
    return intervals.merge(annotated(raw, ["bad"], ignore))


def annotated(raw: BaseRaw | None, prefixes: Iterable[str], ignore: Iterable[str] = ()) -> Ints:
    """Return the samples of the annotations with these prefixes."""
    if raw is None:
        return intervals.pairs()
    return annotation_times(raw)[labelled(raw, prefixes, ignore)]


def labelled(raw: BaseRaw, prefixes: Iterable[str], ignore: Iterable[str] = ()) -> Bools:
    """Flag the annotations with these prefixes, in any case."""
    prefixes, ignore = tuple(prefix.lower() for prefix in prefixes), tuple(ignore)
    labels = raw.annotations.description.tolist()
    return np.array([x.lower().startswith(prefixes) and x not in ignore for x in labels], bool)


def annotation_times(raw: BaseRaw) -> Ints:
    """Return the samples of each annotation, rounded as by MNE."""
    return np.asarray(np.round(_edges(raw)).clip(0, raw.n_times), np.int64)


def is_ours(raw: BaseRaw) -> Bools:
    """Flag the annotations of ``find``. Others use its labels too, but not its inset."""
    edges = _edges(raw)
    inset = np.abs((edges - np.round(edges)) * [1, -1] - INSET) < INSET / 2
    # Cropping cuts an edge off.
    inset |= np.round(edges) == [0, raw.n_times]
    has_label = np.isin(raw.annotations.description.tolist(), [FLAT_LABEL, NAN_LABEL])
    ours: Bools = inset.all(axis=1) & has_label
    return ours


def has_channels(raw: BaseRaw) -> Bools:
    """Flag the annotations that name channels."""
    return np.array([len(names) > 0 for names in raw.annotations.ch_names], bool)


def _edges(raw: BaseRaw) -> Floats:
    onsets = raw.annotations.onset - raw.first_time
    edges: Floats = np.c_[onsets, onsets + raw.annotations.duration] * raw.info["sfreq"]
    return edges
