"""Find the sidecar that speaks for one recording of a BIDS dataset, and for no other."""

import os
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

from ..._read.sidecars import entities
from ..._read.tsv import CHANNELS, EVENTS, Sidecar
from ..._util.checks import require
from ..._util.files import check_writable, replacing
from ..._util.log import count
from ..files.formats import header_of

# The labels that BIDS and mne-bids give to the task of an empty room.
_EMPTY_ROOM_TASKS = ("noise", "emptyroom")


class SidecarEdit(NamedTuple):
    """What is to be done to a sidecar."""

    source: Path | None  # the file that applies now
    target: Path
    content: bytes | None  # None if nothing changes
    n_rows: int
    details: list[str]
    # The file as it will stand, and what it is meant to say.
    table: Sidecar | None = None
    bads: Sequence[str] = ()
    segments: Sequence[tuple[int, int]] = ()

    @property
    def place(self) -> Path:
        """The file that applies once the change is made."""
        return self.source if self.source and self.content is None else self.target

    def describe(self, dry_run: bool) -> list[str]:
        """Name the file, and then each row."""
        details = [f"    {line}" for line in self.details]
        if self.content is None:
            return [f"No change to {self.source}", *details] if self.source else details
        verb, origin = "Would change" if dry_run else "Changed", ""
        if self.source != self.target:
            origin = f", a new copy of {self.source}" if self.source else ", a new file"
        return [f"{verb} {count(self.n_rows, 'row')} of {self.target}{origin}", *details]


def plan_change(
    recording: Path,
    ending: str,
    source: Path | None,
    content: bytes | None,
    n_rows: int,
    details: list[str],
) -> SidecarEdit:
    """Choose the file to write: an inherited one is copied beside the recording."""
    is_beside = source is not None and source.parent.samefile(recording.parent)
    target = source if source and is_beside else sidecar_path(recording, ending)
    if content is not None:
        _check_not_shared(target, recording, ending)
    return SidecarEdit(source, target, content, n_rows, details)


def carry_out(changes: Sequence[SidecarEdit], *, dry_run: bool = False) -> list[str]:
    """Write the changes of one recording, if all can be written, and say what they are."""
    writes = [(c.target, c.content) for c in changes if c.content is not None]
    for target, _ in writes:
        check_writable(target, try_it=not dry_run)
    with ExitStack() as stack:
        # No file takes its place before all are written.
        for target, content in () if dry_run else writes:
            stack.enter_context(replacing(target)).write_bytes(content)
    return [line for change in changes for line in change.describe(dry_run)]


def locate(bids_path: object) -> tuple[Path, Path]:
    """Return the recording that a BIDSPath stands for, and the root of its dataset."""
    mne_bids = require("mne_bids", "bids", "Writing to BIDS")
    if not isinstance(bids_path, mne_bids.BIDSPath):
        raise TypeError(
            f"bids_path must be an mne_bids.BIDSPath, got {type(bids_path).__name__}. "
            "mne_bids.get_bids_path_from_fname makes one from a file name."
        )
    if bids_path.root is None:
        raise ValueError("bids_path has no root. Set it with bids_path.update(root=...).")
    # A BIDSPath may leave out entities and the datatype, if only one recording fits.
    wanted = entities(Path(bids_path.copy().update(suffix="x", check=False).basename))
    subject = bids_path.copy().update(datatype=None).directory
    folders = ("" if "ses" in wanted else "ses-*/") + (bids_path.datatype or "*")
    fitting = {
        (file.parent, *entities(file).items()): file
        for pattern in (bids_path.datatype or "*", folders)
        for folder in subject.glob(pattern)
        for file in _recordings(folder)
        if wanted.items() <= entities(file).items()
    }.values()
    found = [file for file in fitting if entities(file) == wanted] or list(fitting)
    if len(found) != 1:
        raise FileNotFoundError(
            f"Found no single recording, and so no single {CHANNELS}, for {bids_path.basename} "
            f"in {bids_path.root}. Check the path's root, datatype and entities."
        )
    return header_of(found[0]), Path(bids_path.root)


def sidecar_path(recording: Path, ending: str) -> Path:
    """Return the name of a sidecar for this recording alone."""
    keys = entities(recording)
    if ending == EVENTS:
        # BIDS does not allow this entity there.
        keys.pop("proc", None)
    stem = "_".join(f"{key}-{value}" for key, value in keys.items())
    return recording.with_name(f"{stem}_{ending}")


def session_of(recording: Path) -> list[Path]:
    """List the recordings whose names differ from this one's only in ``task`` and ``run``."""
    key = session_key(recording)
    files = [file for file in _recordings(recording.parent) if session_key(file) == key]
    return list({tuple(entities(file).items()): file for file in [*files, recording]}.values())


def session_key(recording: Path) -> tuple[object, ...]:
    """Return what the tasks and runs of a session have in common. An empty room is apart."""
    keys = entities(recording)
    is_empty_room = keys.get("task", "").lower() in _EMPTY_ROOM_TASKS
    varying = ("run",) if is_empty_room else ("run", "task")
    return recording.parent, *sorted(item for item in keys.items() if item[0] not in varying)


def _recordings(folder: Path) -> list[Path]:
    """List the data files in a folder such as ``sub-01/eeg``."""
    suffix = folder.name
    files = [*folder.glob(f"sub-*_{suffix}"), *folder.glob(f"sub-*_{suffix}.*")]
    # Elekta's calibration files are named like recordings.
    return sorted(
        file
        for file in files
        if file.suffix != ".json"
        and entities(file).get("acq") not in ("calibration", "crosstalk")
    )


def _check_not_shared(target: Path, recording: Path, ending: str) -> None:
    """Refuse a file that would speak for another recording in the folder too."""
    keys = entities(target)
    for other in _recordings(recording.parent):
        theirs = entities(other)
        if theirs == entities(recording):
            continue
        # With no file of its own, mne-bids takes any whose entities do not conflict.
        is_taken = all(theirs.get(key, value) == value for key, value in keys.items())
        is_taken &= (own := sidecar_path(other, ending)) == target or not os.path.lexists(own)
        # BIDS allows a recording only one applicable file in each folder.
        is_second = not os.path.lexists(target) and keys.items() <= theirs.items()
        if is_taken or is_second:
            raise ValueError(
                f"{target.name} would apply to {other.name} too, so nothing was written. "
                f"Give each recording in the folder a file {ending} of its own name, and names "
                "with the same entities (add acq- or run- where one lacks it)."
            )
