"""Record a recording's bad channels in its channels.tsv, and in nobody else's."""

from __future__ import annotations

import os
from pathlib import Path

from .._findings.findings import Findings
from .._read.sidecars import declared_references, entities, inherited
from .._util.checks import require
from .._util.files import check_writable, write_bytes
from .._util.log import count, listing
from .channels_tsv import ChannelsTsv

ENDING = "channels.tsv"

_PARTNER = "partner of a bad channel"
_SIGNATURE = "(mne-flat)"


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
    folders = f"{'ses-*/' * ('ses' not in wanted)}{bids_path.datatype or '*'}"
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
            f"Found no single recording, and so no single {ENDING}, for {bids_path.basename} "
            f"in {bids_path.root}. Check the path's root, datatype and entities."
        )
    return found[0], Path(bids_path.root)


def write_status(
    findings: Findings, recording: Path, root: Path, *, dry_run: bool = False
) -> list[str]:
    """Mark the channels, adding to what the sidecar says of them; return what was done."""
    if not (sidecars := inherited(recording, root, ENDING)):
        raise FileNotFoundError(
            f"No {ENDING} applies to {recording.name}. Create {_own_sidecar(recording).name} "
            "beside it; write_raw_bids does that."
        )
    table = ChannelsTsv(sidecars[0])
    if missing := [name for name in findings.marked if name not in table]:
        raise ValueError(
            f"{sidecars[0].name} has no row for {listing(missing)}, so nothing was "
            "written. Scan the recording as read_raw_bids returns it."
        )
    references = declared_references(recording, findings.ch_names)
    changed, kept = [], []
    for name in findings.marked:
        reason = findings.reasons.get(name, "noisy" if name in findings.noisy else _PARTNER)
        is_plain = reason in ("flat", "noisy", _PARTNER)
        note = f"{reason if is_plain else f'flat: {reason}'} {_SIGNATURE}"
        status, earlier = (
            table.get(name, "status").lower(),
            table.get(name, "status_description"),
        )
        if reason == "zero" and name in references:
            kept.append(f"    {name}: left as it is, since it is the reference")
        elif status == "good" and _SIGNATURE in earlier:
            kept.append(f"    {name}: left good, as it was set back after an earlier run")
        elif status != "bad" or note not in earlier:
            table.set(name, "status", "bad")
            if note not in earlier:
                table.set(name, "status_description", f"{earlier}; {note}" if earlier else note)
            changed.append(f"    {name}: bad, {note}")
    if not changed:
        return [f"No change to {sidecars[0]}", *kept]

    is_beside = os.path.samefile(sidecars[0].parent, recording.parent)  # noqa: PTH121
    target = sidecars[0] if is_beside else _own_sidecar(recording)
    _check_not_shared(target, recording)
    if not dry_run:
        check_writable(target)
        write_bytes(target, table.to_bytes())
    verb = "Would change" if dry_run else "Changed"
    origin = "" if is_beside else f", a new copy of {sidecars[0]}"
    return [f"{verb} {count(len(changed), 'row')} of {target}{origin}", *changed, *kept]


def _own_sidecar(recording: Path) -> Path:
    stem = "_".join(f"{key}-{value}" for key, value in entities(recording).items())
    return recording.with_name(f"{stem}_{ENDING}")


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


def _check_not_shared(target: Path, recording: Path) -> None:
    """Refuse a file that would speak for another recording in the folder too."""
    keys = entities(target)
    for other in _recordings(recording.parent):
        theirs = entities(other)
        if theirs == entities(recording):
            continue
        # With no file of its own, mne-bids takes any whose entities do not conflict.
        is_taken = all(theirs.get(key, value) == value for key, value in keys.items())
        is_taken &= not os.path.lexists(_own_sidecar(other))
        # BIDS allows a recording only one applicable file in each folder.
        is_second = not os.path.lexists(target) and keys.items() <= theirs.items()
        if is_taken or is_second:
            raise ValueError(
                f"{target.name} would apply to {other.name} too, so nothing was written. "
                f"Give each recording in the folder a {ENDING} of its own name, and names "
                "with the same entities (add acq- or run- where one lacks it)."
            )
