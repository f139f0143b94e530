"""Replace the files of a recording in a BIDS dataset by those of a repaired Raw."""

import re
import shutil
import tempfile
import warnings
from pathlib import Path
from typing import NamedTuple

import mne
import numpy as np
from mne.io import BaseRaw
from mne.io.constants import FIFF

from ..._read.channels import head_positions
from ..._util.checks import require
from ..._util.files import shown
from ..bids.events import restore_events
from ..files.fif import is_fif, split_parts
from ..files.formats import parts_of
from ..files.opening import is_epoched, open_recording, read_file
from .calibration import keep_calibration

# The formats in which BIDS allows MNE to write each data type.
_ENDINGS = {"meg": ".fif", "eeg": ".vhdr", "ieeg": ".vhdr"}


class Renaming(NamedTuple):
    """The names of a recording's files, as sidecars give them. A split FIF has several."""

    old: list[str]
    new: list[str]


def why_not_writable(path: Path) -> str:
    """Say why a recording cannot be written again, or return an empty string."""
    if path.parent.name not in _ENDINGS:
        return f"MNE cannot write {path.parent.name} data in a format that BIDS allows"
    return "MNE cannot write its epochs back" if is_epoched(path) else ""


def check_writer(path: Path) -> None:
    """Name a missing package before the scan, and not after it."""
    if _ENDINGS.get(path.parent.name) == ".vhdr" and not is_fif(path):
        require("pybv", "bids", "Writing repaired EEG")


def rewrite(path: Path, raw: BaseRaw, events: mne.Annotations) -> tuple[Renaming, list[str]]:
    """Write the samples with the file's own annotations. Return the names, and any warnings.

    ``events`` are the annotations that the dataset gave before, and must give again.
    """
    had_positions = np.isfinite(head_positions(raw.info)).any()
    _reset_marks(raw, read_file(path))
    old = split_parts(path) if is_fif(path) else [path]
    stem = re.sub(r"_split-\d+", "", path.name.partition(".")[0])
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".") as folder:
        if is_fif(path) or _ENDINGS[path.parent.name] == ".fif":
            ending = "".join(path.suffixes) if is_fif(path) else ".fif"
            new = _write_fif(raw, Path(folder, stem + ending))
        else:
            new = _write_brainvision(raw, Path(folder, f"{stem}.vhdr"))
        for part in [path] if path.is_dir() else {*old, *parts_of(path)}:
            shutil.rmtree(part) if part.is_dir() else part.unlink()
        for file in Path(folder).iterdir():
            file.replace(path.with_name(file.name))
    renaming = Renaming([file.name for file in old], [file.name for file in new])
    return renaming, _check(path.with_name(new[0].name), raw, events, bool(had_positions))


def _reset_marks(raw: BaseRaw, stored: BaseRaw) -> None:
    """Give a Raw the annotations and bad channels of its file, since ours go into sidecars."""
    notes = stored.annotations
    onsets = notes.onset - stored.first_time + raw.first_time
    raw.set_annotations(None)
    raw.annotations.append(onsets, notes.duration, notes.description, ch_names=notes.ch_names)
    raw.info["bads"] = [name for name in stored.info["bads"] if name in raw.ch_names]


def _write_fif(raw: BaseRaw, path: Path) -> list[Path]:
    # Single precision cannot hold every value of these two formats.
    precision = "double" if raw.orig_format in ("int", "double") else "single"
    raw.save(path, fmt=precision, split_naming="bids")
    return sorted(path.parent.iterdir())


def _write_brainvision(raw: BaseRaw, path: Path) -> list[Path]:
    for channel, ch_type in zip(raw.info["chs"], raw.get_channel_types(), strict=True):
        # By way of microvolts, a trigger code would come back as the next lower one.
        if ch_type == "stim":
            channel["unit"] = FIFF.FIFF_UNIT_NONE
    with warnings.catch_warnings():
        # channels.tsv gives the units of such channels.
        warnings.filterwarnings("ignore", "Encountered unsupported", UserWarning)
        mne.export.export_raw(path, raw, fmt="brainvision")
    keep_calibration(path, raw)
    return [path]


def _check(path: Path, raw: BaseRaw, events: mne.Annotations, had_positions: bool) -> list[str]:
    """Read the recording back, and put the events that its format has lost into events.tsv."""
    with open_recording(path) as copy:
        if (copy.ch_names, copy.n_times) != (raw.ch_names, raw.n_times):
            raise OSError(f"{path.name} does not read back with the same channels and length.")
        restore_events(path, copy, events, raw.first_time)
        if had_positions and not np.isfinite(head_positions(copy.info)).any():
            return [
                f"{shown(path.name)} has lost its electrode positions, which only its original "
                "file held. Add an electrodes.tsv to the source, or set a montage."
            ]
    return []
