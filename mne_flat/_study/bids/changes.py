"""Find the sidecar that speaks for one recording of a BIDS dataset, and for no other."""

import os
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

from ..._read.sidecars import entities, inherited
from ..._read.tsv import CHANNELS, EVENTS, Sidecar
from ..._util.checks import require
from ..._util.files import check_writable, replacing
from ..._util.log import count
from ..._util.mne_internals import check_version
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
    is_move: bool = False  # whether the source goes

    @property
    def contents(self) -> dict[Path, bytes | None]:
        """The files to write, and with None the one to delete."""
        if self.content is None:
            return {}
        return {self.target: self.content} | (
            {self.source: None} if self.is_move and self.source else {}
        )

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
            relation = "moved from" if self.is_move else "a new copy of"
            origin = f", {relation} {self.source}" if self.source else ", a new file"
        return [f"{verb} {count(self.n_rows, 'row')} of {self.target}{origin}", *details]


def plan_change(
    recording: Path,
    ending: str,
    source: Path | None,
    content: bytes | None,
    n_rows: int,
    details: list[str],
    target: Path | None = None,
) -> SidecarEdit:
    """Choose the file to write: by default, an inherited one is copied beside the recording."""
    target = target or _own_sidecar(recording, ending, source)
    if content is not None and target.parent == recording.parent:
        _check_not_shared(target, recording, ending)
    return SidecarEdit(source, target, content, n_rows, details)


def _own_sidecar(recording: Path, ending: str, source: Path | None) -> Path:
    is_beside = source is not None and source.parent.samefile(recording.parent)
    return (
        recording.with_name(source.name)
        if source and is_beside
        else sidecar_path(recording, ending)
    )


def events_path(recording: Path, root: Path, source: Path | None, may_move: bool) -> Path:
    """Choose the events.tsv to write. ``may_move`` lets one beside the recording give way.

    ``mne_bids.stats.count_events``, which the group report of mne-bids-pipeline calls, fails if
    only some of the files have a run number. It does not see a file in the folder above.
    """
    beside = _own_sidecar(recording, EVENTS, source)
    above = recording.parent.parent / beside.name
    # Older mne-bids does not read the file in the folder above.
    if (os.path.lexists(beside) and not may_move) or not check_version("mne_bids", "0.19"):
        return beside
    keys, kind = entities(beside), recording.parent.name
    is_shared = any(
        keys.items() <= entities(file).items()
        and (file.parent.name, entities(file)) != (kind, entities(recording))
        for file in above.parent.glob("*/sub-*")
        if file.suffix not in (".json", ".tsv")
    )
    # BIDS allows a recording only one applicable file in each folder.
    rivals = [x for x in inherited(recording, root, EVENTS) if x.parent.samefile(above.parent)]
    if is_shared or any(rival.name != above.name for rival in rivals):
        return beside
    folders = (
        x for pattern in ("sub-*", "sub-*/ses-*") for x in root.glob(f"{pattern}/{kind}")
    )
    others = (file for folder in folders for file in _recordings(folder))
    is_mixed = any(("run" in entities(file)) != ("run" in keys) for file in others)
    return above if is_mixed and not (rivals and os.path.lexists(beside)) else beside


def carry_out(changes: Sequence[SidecarEdit], *, dry_run: bool = False) -> list[str]:
    """Write the changes of one recording, if all can be written, and say what they are."""
    contents = {file: content for x in changes for file, content in x.contents.items()}
    for file in contents:
        check_writable(file, try_it=not dry_run)
    if not dry_run:
        with ExitStack() as stack:
            # No file takes its place before all are written.
            for file, content in contents.items():
                if content is not None:
                    stack.enter_context(replacing(file)).write_bytes(content)
        for file in (file for file, content in contents.items() if content is None):
            file.unlink()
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
