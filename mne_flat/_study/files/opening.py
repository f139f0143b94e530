"""Open one file of a study, as its BIDS dataset describes it if it is in one."""

import errno
import importlib.util
import json
import os
import re
import shutil
import tempfile
import threading
import warnings
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import mne
import numpy as np

from ..._provenance.timing import is_as_we_wrote_it
from ..._read.channels import is_optical, types_of
from ..._read.sidecars import bids_root, inherited, read_channels
from ..._read.tsv import CHANNELS, EVENTS, read_sidecar
from ..._util.checks import require
from ..._util.log import silence
from ..._util.text import read_text
from .fif import FIF_OPTIONS, content_of, is_fif
from .formats import (
    bti_data,
    check_whole,
    companion,
    is_annex_pointer,
    is_bti,
    is_neuralynx,
    is_recording,
    unreadable_system,
)

# What MNE says of a file of epochs, averages or marker coils.
_EPOCHED_EEGLAB = "read_epochs_eeglab"
_NOT_CONTINUOUS = ("not raw data", "Only continuous files")
# What MNE's readers import, and the extra "readers" installs.
_READER_PACKAGES = {
    ".mff": ("defusedxml", "mffpy"),
    ".snirf": ("h5py",),
    ".mefd": ("pymef",),
    ".nedf": ("defusedxml",),
    ".cdt": ("curryreader", "pandas"),
    ".dap": ("curryreader", "pandas"),
}
# The readers that mne.io.read_raw does not choose by itself.
_OTHER_READERS = {".raw": "read_raw_egi", ".csv": "read_raw_hitachi"} | {
    f".ns{number}": "read_raw_nsx" for number in range(1, 7)
}
_FETCH = "In a git-annex or DataLad dataset, run `datalad get` or `git annex get` on it."
# KIT's marker coils, and EyeLink's gaze.
_NOTHING_TO_SCAN = ("_markers.sqd", "_markers.con", ".asc")
_ANT_SIGNATURES = (b"RIFF", b"RF64")
# Warnings are filtered for the whole process, and joblib can scan in threads.
_WARNINGS_LOCK = threading.Lock()


class NotARecordingError(Exception):
    """The file is passed over. If it is a recording all the same, the message says why."""


@contextmanager
def open_recording(path: Path) -> Iterator[mne.io.BaseRaw]:
    """Open a recording, or say why not."""
    _check_present(path)
    content = content_of(path) if is_fif(path) else "raw"
    if not content or path.name.lower().endswith(_NOTHING_TO_SCAN):
        raise NotARecordingError
    if content != "raw":
        raise NotARecordingError(
            f"It holds {content}, and a study takes only continuous recordings. In Python, "
            f"open it with mne.read_{content}, and call mne_flat.find."
        )
    if path.suffix.lower() == ".mat" and is_recording(path):
        raise NotARecordingError(
            "It may be a FieldTrip recording, which MNE reads only with the Info of the "
            "original. Open it with mne.io.read_raw_fieldtrip, and call raw.flat.find."
        )
    if system := unreadable_system(path):
        raise ValueError(
            f"MNE has no reader for {system} recordings. Convert the file to FIF with the "
            "vendor's software."
        )
    with ExitStack() as stack:
        try:
            raw = _read_whole_file(_under_a_name_that_mne_takes(path, stack))
            if raw.ch_names and importlib.util.find_spec("mne_bids"):
                raw = _read_bids(path, raw, stack) or raw
        except Exception as error:
            _explain(path, error)
            raise
        yield raw


@contextmanager
def reopened(path: Path) -> Iterator[mne.io.BaseRaw | None]:
    """Open a recording that was scanned earlier, or yield None if that now fails."""
    with ExitStack() as stack:
        raw = None
        with suppress(Exception):
            raw = stack.enter_context(open_recording(path))
        yield raw


def read_file(path: Path) -> mne.io.BaseRaw:
    """Open a recording without its sidecars."""
    with ExitStack() as stack:
        return _read_whole_file(_under_a_name_that_mne_takes(path, stack))


def is_epoched(path: Path) -> bool:
    """Tell whether the sidecars say that a recording consists of epochs."""
    return bool(_as_continuous(path))


def bads_in_file(path: Path) -> list[str]:
    """Return the bad channels that a recording itself lists, as only FIF can."""
    if not is_fif(path):
        return []
    with silence:
        return list(_read(path).info["bads"])


def _check_present(path: Path) -> None:
    try:
        # Raises too if a folder cannot be listed.
        next(path.iterdir(), None) if path.is_dir() else path.stat()
    except OSError as error:
        if error.errno == errno.ELOOP:
            raise OSError("The link points to itself. Remove or correct it.") from None
        # Windows calls a name with a wildcard invalid.
        if error.errno not in (errno.ENOENT, errno.EINVAL):
            raise
        if not path.is_symlink():
            raise FileNotFoundError("No such file or folder. Check the path.") from None
        raise FileNotFoundError(
            f"{path.name} is a link whose content has not been fetched, or was moved. {_FETCH}"
        ) from None
    if is_annex_pointer(path):
        raise FileNotFoundError(
            f"{path.name} is only a pointer, whose content has not been fetched. {_FETCH}"
        )


def _explain(path: Path, error: Exception) -> None:
    """Raise a better account of a reader's error, if there is one."""
    if _EPOCHED_EEGLAB in str(error):
        raise NotARecordingError(
            "It holds epochs. Open it with mne.read_epochs_eeglab, and call mne_flat.find."
        ) from error
    if not is_recording(path) or any(words in str(error) for words in _NOT_CONTINUOUS):
        raise NotARecordingError from error
    stem = path.name.rpartition("_")[0] + "_" if bids_root(path) else path.stem + "."
    siblings = (file for file in path.parent.iterdir() if file.name.startswith(stem))
    for part in (*siblings, *(path.rglob("*") if path.is_dir() else ())):
        _check_present(part)
    for package in _READER_PACKAGES.get(path.suffix.lower(), ()):
        require(package, "readers", f"Reading {path.suffix} files")
    if path.suffix.lower() == ".cnt" and "data_format" in str(error):
        raise ValueError(
            "MNE cannot tell the size of this file's samples. Open it with mne.io.read_raw_cnt "
            'and data_format="int16" or "int32", and call raw.flat.find or save it as FIF.'
        ) from error
    if path.suffix.lower() == ".eeg":
        raise OSError(
            "This is not a Nihon Kohden file that MNE can read, and there is no BrainVision "
            "header of the same name beside it. Restore the .vhdr file, or copy the file "
            "again."
        ) from error


def _under_a_name_that_mne_takes(path: Path, stack: ExitStack) -> Path:
    """MNE refuses ".VHDR" and ".VMRK", so open a copy of those that points to the samples."""
    if path.suffix not in (".VHDR", ".AHDR"):
        return path
    folder = stack.enter_context(tempfile.TemporaryDirectory())
    copy = Path(folder, path.stem + path.suffix.lower())

    def relocated(entry: re.Match[str]) -> str:
        named = path.parent.absolute() / entry[2]
        file = companion(named, named.suffix) or named
        if entry[1] == "MarkerFile" and file.is_file():
            file = Path(shutil.copyfile(file, copy.with_suffix(file.suffix.lower())))
        return f"{entry[1]}={file}"

    header = re.sub(r"(?m)^(DataFile|MarkerFile)=(.*\S)", relocated, read_text(path).content)
    copy.write_bytes(re.sub(r"(?m)^Codepage=\S*", "Codepage=UTF-8", header).encode())
    return copy


def _read_whole_file(path: Path) -> mne.io.BaseRaw:
    with _WARNINGS_LOCK, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        raw = _read(path)
    for part in filter(None, [*raw.filenames, companion(path, ".vmrk")]):
        if is_annex_pointer(Path(part)):
            _check_present(Path(part))
    check_whole(path, raw)
    for part in raw.filenames[1:] if is_fif(path) else ():
        content_of(Path(part))
    return raw


def _read(path: Path) -> mne.io.BaseRaw:
    if data := path if is_bti(path) else bti_data(path):
        return mne.io.read_raw_bti(data, data.with_name("config"), head_shape_fname=None)
    if path.suffix.lower() == ".cnt":
        with path.open("rb") as file:
            # read_raw would hand a Neuroscan file to antio too, which can crash on it.
            if not file.read(4).startswith(_ANT_SIGNATURES):
                return mne.io.read_raw_cnt(path)
        require("antio", "readers", "Reading ANT's .cnt files")
    if is_neuralynx(path):
        require("neo", "readers", "Reading Neuralynx recordings")
        return mne.io.read_raw_neuralynx(path)
    if reader := _OTHER_READERS.get(path.suffix.lower()):
        return getattr(mne.io, reader)(path)
    if path.suffix.lower() == ".data":
        # Nicolet files do not say what their channels are.
        return mne.io.read_raw_nicolet(path, ch_type="eeg")
    return mne.io.read_raw(path, **(FIF_OPTIONS if is_fif(path) else {}))


def read_back(path: Path, contents: Mapping[Path, bytes]) -> mne.io.BaseRaw | None:
    """Return what mne-bids would read if some sidecars held this; None if we cannot ask."""
    if not (bids_path := _bids_path(path)) or bti_data(path):
        return None
    # Such an error is of the temporary folder, and says nothing of the sidecars.
    with suppress(OSError), ExitStack() as stack, silence:
        bids_path = _with_other_sidecars(
            bids_path, path, {**_as_continuous(path), **contents}, stack
        )
        for suffix in {file.stem.rpartition("_")[2] for file in contents}:
            # Before 0.19, mne-bids cannot choose between the sidecars of some siblings.
            if not bids_path.find_matching_sidecar(suffix, ".tsv", on_error="ignore"):
                return None
        return _read_raw_bids(bids_path, path)
    return None


def _bids_path(path: Path) -> Any:
    """Return the BIDSPath of a file, or None if mne-bids would not open it."""
    if (root := bids_root(path)) is None:
        return None
    mne_bids = require("mne_bids", "bids", "Reading BIDS")
    try:
        bids_path = mne_bids.get_bids_path_from_fname(path, verbose="error")
        bids_path.update(root=root, datatype=path.parent.name)
        if bti_data(path):
            bids_path.update(extension=".pdf")
    except (KeyError, ValueError):
        return None
    # mne-bids builds the name from the entities, and may arrive at another file. It
    # has no reader for the .bin of Artemis and FIL.
    if bids_path.basename not in (path.name, f"{path.name}.pdf") or path.suffix == ".bin":
        return None
    return bids_path


def _read_raw_bids(bids_path: Any, path: Path) -> mne.io.BaseRaw:
    options = dict(FIF_OPTIONS) if is_fif(path) else None
    return require("mne_bids", "bids", "Reading BIDS").read_raw_bids(
        bids_path, options, verbose="error"
    )


def _as_continuous(path: Path) -> dict[Path, bytes]:
    """Return new content for the sidecars by which mne-bids refuses epochs that MNE reads."""
    root, contents = bids_root(path), {}
    for file in inherited(path, root, f"{path.parent.name}.json") if root else ():
        with suppress(AttributeError, OSError, ValueError):
            if (fields := json.loads(file.read_bytes())).get("RecordingType") == "epoched":
                contents[file] = json.dumps(fields | {"RecordingType": "continuous"}).encode()
    return contents


def _read_bids(path: Path, plain: mne.io.BaseRaw, stack: ExitStack) -> mne.io.BaseRaw | None:
    """Open the file with its sidecars, which know channel types that EDF does not store."""
    if not (bids_path := _bids_path(path)):
        return None
    root, advice = Path(bids_path.root), ""
    # mne-bids would pass over a channels.tsv with another header, and its channel types.
    tables = [read_channels(file, path) for file in inherited(path, root, CHANNELS)[:1]]
    events = inherited(path, root, EVENTS)[:1]
    try:
        tables += map(read_sidecar, events)
    except ValueError as error:
        advice = str(error)
    untidy = _as_continuous(path) | {
        table.path: table.for_mne_bids(plain.ch_names)
        for table in tables
        if table.blank_lines or not table.names_fit(plain.ch_names)
    }
    if untidy and not bti_data(path):
        bids_path = _with_other_sidecars(bids_path, path, untidy, stack)
    try:
        raw = _read_raw_bids(bids_path, path)
    except Exception as error:
        names = ", ".join(table.path.name for table in tables)
        advice = advice or f"Check {names or 'them'} and the others with the BIDS validator."
        raise ValueError(
            f"The data opens, but mne-bids cannot read its sidecars ({type(error).__name__}: "
            f"{error}). {advice}"
        ) from error
    for channel, ch_type in zip(plain.info["chs"], types_of(plain.info), strict=True):
        # mne-bids knows no fNIRS type but raw light, and turns the others into misc.
        if is_optical(ch_type) and channel["ch_name"] in raw.ch_names:
            raw.info["chs"][raw.ch_names.index(channel["ch_name"])].update(channel)
    if events and len(ours := np.flatnonzero(is_as_we_wrote_it(raw))):
        # Our own rows of events.tsv would hide from the scan what they mark.
        raw.annotations.delete(ours)
    return raw


def _with_other_sidecars(
    bids_path: Any, path: Path, contents: Mapping[Path, bytes], stack: ExitStack
) -> Any:
    """Return a BIDSPath to the same samples, among copies of the sidecars with some replaced.

    Windows refuses links, and the samples are too large to copy. mne-bids looks for them at
    ``fpath``, except for 4D/BTi.
    """
    root, copy = Path(bids_path.root), Path(stack.enter_context(tempfile.TemporaryDirectory()))
    inner = Path(os.path.abspath(path)).parent.relative_to(root)  # noqa: PTH100
    (copy / inner).mkdir(parents=True)
    for level in inner, *inner.parents:
        for file in (root / level).iterdir():
            if file.suffix in (".tsv", ".json") and file.is_file():
                shutil.copyfile(file, copy / level / file.name)
    for file, content in contents.items():
        (copy / os.path.relpath(file, root)).write_bytes(content)

    class Moved(type(bids_path)):  # type: ignore[misc]
        @property
        def fpath(self) -> Path:
            return path if self.basename == path.name else Path(super().fpath)

    return Moved(**bids_path.entities, check=False).update(
        root=copy, datatype=path.parent.name, suffix=bids_path.suffix, extension=path.suffix
    )
