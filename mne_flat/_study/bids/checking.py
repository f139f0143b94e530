"""Ask mne-bids what it would read, before a change to the sidecars counts as a success."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..._read.annotations import OUR_LABELS, annotated
from ..._util import intervals
from ..._util.log import listing
from ..files.opening import read_back
from .changes import Change


def what_would_be_lost(recording: Path, changes: Sequence[Change]) -> str | None:
    """Say which of our marks mne-bids would not give back, if any."""
    if not any(change.bads or change.stretches for change in changes):
        return None
    contents = {
        change.target if change.content else change.table.path: change.table.as_opened()
        for change in changes
        if change.table
    }
    advice = "Save it as tab-separated UTF-8, with titles in lower case and no quoted cells."
    try:
        if (raw := read_back(recording, contents)) is None:
            return None
    except Exception as error:  # mne-bids raises every kind on a sidecar that it dislikes.
        names = " or ".join(file.name for file in contents)
        return f"mne-bids could not read {names} ({type(error).__name__}: {error}). {advice}"
    marked = intervals.merge(annotated(raw, OUR_LABELS))
    for change in changes:
        times = np.array(change.stretches, np.int64).reshape(-1, 2)
        ignored = [name for name in change.bads if name not in raw.info["bads"]]
        if (intervals.overlap(times, marked) < intervals.lengths(times)).any():
            ignored.append("our rows")
        if ignored:
            return f"mne-bids would ignore {listing(ignored)} in {change.target.name}. {advice}"
    return None
