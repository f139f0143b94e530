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
OUR_LABELS = (FLAT_LABEL, NAN_LABEL, EDGE_LABEL)
REPAIRED_LABEL = "repaired_flat"

# Epochs compare unrounded times, and would drop an epoch that merely touches an exact edge, so
# ours lie inward by this part of a sample. mne-bids rounds the onset and keeps the duration,
# which moves the end by twice as much, and that must stay clear of half a sample.
INSET = 1 / 6
# That of annotations up to version 0.3.
EARLIER_INSET = 1 / 4
# Saving may move an edge this far, half the way to a whole sample, and we still know it.
LEEWAY = INSET / 2


def bad_time(raw: BaseRaw | None, *, ignore: Iterable[str] = ()) -> Ints:
    """Return the merged samples under BAD annotations."""
    return intervals.merge(annotated(raw, ["bad"], ignore))


def annotated(raw: BaseRaw | None, prefixes: Iterable[str], ignore: Iterable[str] = ()) -> Ints:
    """Return the samples of the annotations with these prefixes."""
    if raw is None or not len(raw.annotations):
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
    # Cropping cuts an edge off.
    is_cut = np.round(edges) == [0, raw.n_times]
    ours: Bools = (_is_inset(insets(edges)) | is_cut).all(axis=1) & _has_our_label(raw)
    return ours


def insets(edges: Floats) -> Floats:
    """Return how far edges, in samples and shaped (annotation, 2), lie inside whole samples."""
    inward: Floats = (edges - np.round(edges)) * [1, -1]
    return inward


def _is_inset(inward: Floats) -> Bools:
    return (inward > INSET - LEEWAY) & (inward < EARLIER_INSET + LEEWAY)


def is_exactly_ours(raw: BaseRaw) -> Bools:
    """Flag the annotations, EDGE included, that have one of our labels and both our edges."""
    has_label = np.isin(raw.annotations.description.tolist(), OUR_LABELS)
    flags: Bools = _is_inset(insets(_edges(raw))).all(axis=1) & has_label
    return flags


def in_seconds(starts: Ints, stops: Ints, sfreq: float) -> tuple[Floats, Floats]:
    """Return the onsets and durations of annotations over exactly these samples."""
    return (starts + INSET) / sfreq, (stops - starts - 2 * INSET) / sfreq


def has_our_label_alone(raw: BaseRaw) -> Bools:
    """Flag the annotations that have a label of ``find``, but not its edges."""
    return _has_our_label(raw) & ~is_ours(raw)


def has_our_duration(raw: BaseRaw) -> Bools:
    """Flag the annotations that are as much too short as ours, wherever they begin."""
    return _is_inset(-np.diff(_edges(raw))[:, 0] % 1 / 2)


def rounding(raw: BaseRaw) -> Floats:
    """Return the samples by which a FIF file, in single precision, can move each annotation."""
    ends = (raw.annotations.onset + raw.annotations.duration).astype(np.float32)
    samples: Floats = np.spacing(ends).astype(float) * raw.info["sfreq"] / 2
    return samples


def named_rows(raw: BaseRaw, which: Bools) -> tuple[Ints, Ints]:
    """Pair each of some annotations with each channel that it names; return both indices."""
    rows, names = {name: row for row, name in enumerate(raw.ch_names)}, raw.annotations.ch_names
    pairs = [
        (i, rows[name]) for i in np.flatnonzero(which) for name in names[i] if name in rows
    ]
    owners, own_rows = np.array(pairs, np.int64).reshape(-1, 2).T
    return owners, own_rows


def has_channels(raw: BaseRaw) -> Bools:
    """Flag the annotations that name channels."""
    return np.array([len(names) > 0 for names in raw.annotations.ch_names], bool)


def _has_our_label(raw: BaseRaw) -> Bools:
    return np.isin(raw.annotations.description.tolist(), [FLAT_LABEL, NAN_LABEL])


def _edges(raw: BaseRaw) -> Floats:
    onsets = raw.annotations.onset - raw.first_time
    edges: Floats = np.c_[onsets, onsets + raw.annotations.duration] * raw.info["sfreq"]
    return edges
