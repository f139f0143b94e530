"""Ask mne-bids what it would read, before a change to the sidecars counts as a success."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from ..._read.annotations import OUR_LABELS, annotated
from ..._util import intervals
from ..._util.log import listing
from ..files.opening import read_back
from .changes import SidecarEdit


def what_would_be_lost(
    recording: Path, ch_names: Sequence[str], changes: Sequence[SidecarEdit]
) -> str | None:
    """Say which of our marks mne-bids would not give back, blank lines apart."""
    if not any(change.bads or change.segments for change in changes):
        return None
    contents = {
        # A file that moves is read in its old place, where it would hide the new one.
        (change.is_move and change.source) or change.place: change.table.for_mne_bids(ch_names)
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
        times = np.array(change.segments, np.int64).reshape(-1, 2)
        ignored = [name for name in change.bads if name not in raw.info["bads"]]
        if (intervals.overlap(times, marked) < intervals.lengths(times)).any():
            ignored.append("our rows")
        if ignored:
            return f"mne-bids would ignore {listing(ignored)} in {change.target.name}. {advice}"
    return None


def blank_lines_in_the_way(recording: Path, changes: Sequence[SidecarEdit]) -> list[str]:
    """Name the blank lines of the sidecars, if mne-bids cannot read them. They are not ours."""
    tables = {change.place: change.table for change in changes if change.table}
    if not any(table.blank_lines for table in tables.values()):
        return []
    with suppress(Exception):
        read_back(recording, {place: table.to_bytes() for place, table in tables.items()})
        return []
    return [
        f"mne-bids cannot read {place} until you delete the lines that hold only tabs or "
        f"spaces: line {', '.join(map(str, table.numbers_of(table.blank_lines)))}."
        for place, table in tables.items()
        if table.blank_lines
    ]
