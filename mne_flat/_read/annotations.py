"""The time that a Raw's annotations cover, in samples."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from .._util import intervals
from .._util.aliases import Ints

if TYPE_CHECKING:
    from mne.io import BaseRaw

FLAT_LABEL = "BAD_flat"
NAN_LABEL = "BAD_NAN"


def bad_time(raw: BaseRaw | None, *, ignore: Iterable[str] = ()) -> Ints:
    """Return the merged samples under BAD annotations."""
    return intervals.merge(annotated(raw, ["bad"], ignore))


def annotated(raw: BaseRaw | None, prefixes: Iterable[str], ignore: Iterable[str] = ()) -> Ints:
    """Return the samples of the annotations with these prefixes, rounded as by MNE."""
    if raw is None:
        return intervals.pairs()
    prefixes, ignore = tuple(prefix.lower() for prefix in prefixes), tuple(ignore)
    notes = raw.annotations
    wanted = [
        index
        for index, label in enumerate(notes.description)
        if label.lower().startswith(prefixes) and label not in ignore
    ]
    onsets = notes.onset[wanted] - raw.first_time
    edges = np.round(np.array([onsets, onsets + notes.duration[wanted]]) * raw.info["sfreq"])
    return intervals.pairs(*edges.clip(0, raw.n_times))
