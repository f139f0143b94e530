"""Our notes in the column status_description of channels.tsv, which say whose a mark is."""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from .._read.sidecars import bids_root, inherited, read_channels
from .._read.tsv import CHANNELS

# Datasets store these words, so they must never change.
PARTNER, ADDED, CLEARED = "partner of a bad channel", "bad in review", "cleared in review"
SHARED = OTHER_RUN, OTHER_TASK = "bad in another run", "bad in another task"
# After another description, a plain note was added to a mark that someone else had made.
_NOTE = re.compile(r"(?:^|; )([^;]*?) \(mne-flat(, was good)?\)")


def signed(note: str, was_good: bool) -> str:
    """Add our signature. ``was_good`` is for a channel that had a description, and no mark."""
    return f"{note} (mne-flat, was good)" if was_good else f"{note} (mne-flat)"


def notes_in(description: str) -> list[str]:
    """Return our notes, without their signature."""
    return [note for note, _ in _NOTE.findall(description)]


def without_notes(description: str) -> str:
    """Return what others have written."""
    return _NOTE.sub("", description).removeprefix("; ")


def is_our_mark(description: str) -> bool:
    """Tell from the description of a bad channel whether we were the first to mark it."""
    first = _NOTE.search(description)
    # We never leave a channel bad with a note that it was cleared.
    return bool(first and first[1] != CLEARED and (not first.start() or first[2]))


def cleared_channels(path: Path, ch_names: Sequence[str]) -> set[str]:
    """Return the channels that channels.tsv calls good although they have a note of ours."""
    sidecars = inherited(path, root, CHANNELS) if (root := bids_root(path)) else []
    # A broken sidecar must not stop a scan.
    with suppress(IndexError, OSError, ValueError):
        table = read_channels(sidecars[0], path)
        return {
            name
            for name, row in table.rows_by_channel(ch_names).items()
            if table.get(row, "status").lower() == "good"
            and "(mne-flat" in table.get(row, "status_description")
        }
    return set()
