"""Open one file of a study, as its BIDS dataset describes it if it is in one."""

from __future__ import annotations

import importlib.util
import os
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

import mne

from .._checks import require
from .fif import holds_recording, is_fif

if TYPE_CHECKING:
    from mne_bids import BIDSPath

BIDS_MARKER = "dataset_description.json"

# Formats with these endings exist, but so do notes, calibrations and much else.
_AMBIGUOUS = (".asc", ".bin", ".dat", ".data", ".hdr", ".mat", ".txt")
# What MNE says, with no error, when a header promises more data than there is.
_TRUNCATED = "Number of records from the header does not match the file size"
# What MNE's readers import, and the extra "readers" installs.
_READER_PACKAGES = {".mff": ("defusedxml", "mffpy"), ".snirf": ("h5py",)}
# Unprocessed MaxShield data is just what should be scanned.
_FIF_OPTIONS = {"allow_maxshield": "yes"}


class NotARecordingError(Exception):
    """The file is something else, and is passed over."""


def split_parts(path: Path) -> list[Path]:
    """List the files of the FIF recording that begins with this one."""
    raw = mne.io.read_raw_fif(path, on_split_missing="ignore", verbose="error", **_FIF_OPTIONS)
    return [Path(name) for name in raw.filenames]


def open_recording(path: Path) -> mne.io.BaseRaw:
    """Open a recording, or say why not."""
    if not path.exists():
        raise FileNotFoundError("No such file or folder. Check the path.")
    if path.is_dir():
        # Raises if the folder cannot be listed.
        next(path.iterdir(), None)
    elif is_fif(path) and not holds_recording(path):
        raise NotARecordingError
    options = dict(_FIF_OPTIONS) if is_fif(path) else {}
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            raw = mne.io.read_raw(path, verbose="warning", **options)
    except Exception as error:
        if _is_something_else(path, error):
            raise NotARecordingError from error
        for package in _READER_PACKAGES.get(path.suffix.lower(), ()):
            require(package, "readers", f"Reading {path.suffix} files")
        raise
    if any(_TRUNCATED in str(warning.message) for warning in caught):
        raise OSError(
            "The file is truncated or was not closed: its size does not match its header. "
            "Copy it again, or scan what is there with mne.io.read_raw and raw.flat.scan."
        )
    for part in raw.filenames[1:] if is_fif(path) else ():
        holds_recording(Path(part))
    if importlib.util.find_spec("mne_bids") and (bids_path := as_bids_path(path)):
        # channels.tsv knows channel types that formats such as EDF do not store.
        mne_bids = require("mne_bids", "bids", "Reading BIDS")
        return mne_bids.read_raw_bids(bids_path, extra_params=options, verbose="error")
    return raw


def as_bids_path(path: Path) -> BIDSPath | None:
    """Describe a file of a BIDS dataset; None for any other file."""
    # Not resolve: in a git-annex dataset the file is a link to elsewhere.
    path = Path(os.path.normpath(path.absolute()))
    # The root is above sub-*/meg or sub-*/ses-*/meg.
    roots = [folder for folder in path.parents[2:4] if (folder / BIDS_MARKER).exists()]
    if not roots or not path.name.startswith("sub-"):
        return None
    mne_bids = require("mne_bids", "bids", "Writing to BIDS")
    try:
        bids_path = mne_bids.get_bids_path_from_fname(path, verbose="error")
    except (KeyError, ValueError):
        return None
    return bids_path.update(root=roots[0], datatype=path.parent.name)


def _is_something_else(path: Path, error: Exception) -> bool:
    message = str(error)
    # BIDS stores no other .bin, and an Artemis 123 recording has its header beside it.
    has_header = path.suffix == ".bin" and (
        path.with_suffix(".txt").exists() or path.name.endswith("_meg.bin")
    )
    return (
        (path.suffix.lower() in _AMBIGUOUS and not has_header)
        or "Unsupported file type" in message
        or "read_epochs_eeglab" in message
    )
