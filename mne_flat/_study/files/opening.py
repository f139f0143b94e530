"""Open one file of a study, as its BIDS dataset describes it if it is in one."""

import errno
import importlib.util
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

from ..._read.annotations import is_as_we_wrote_it
from ..._read.sidecars import bids_root, inherited
from ..._util.checks import require
from ..._util.log import silence
from ..._util.text import read_text
from .fif import FIF_OPTIONS, holds_recording, is_fif
from .formats import bti_data, check_whole, companion, is_bti, is_recording
from .tsv import CHANNELS, EVENTS, read_sidecar

# What MNE says of a file of epochs, averages or marker coils.
_NOT_CONTINUOUS = ("read_epochs_eeglab", "not raw data")
# What MNE's readers import, and the extra "readers" installs.
_READER_PACKAGES = {".mff": ("defusedxml", "mffpy"), ".snirf": ("h5py",)}
_KIT_MARKERS = ("_markers.sqd", "_markers.con")
_ANT_SIGNATURES = (b"RIFF", b"RF64")
# Warnings are filtered for the whole process, and joblib can scan in threads.
_WARNINGS_LOCK = threading.Lock()


class NotARecordingError(Exception):
    """The file has nothing to scan, and is passed over."""


@contextmanager
def open_recording(path: Path) -> Iterator[mne.io.BaseRaw]:
    """Open a recording, or say why not."""
    _check_present(path)
    if path.name.lower().endswith(_KIT_MARKERS) or (is_fif(path) and not holds_recording(path)):
        raise NotARecordingError
    with ExitStack() as stack:
        try:
            raw = _read_whole_file(_under_a_name_that_mne_takes(path, stack))
            if raw.ch_names and importlib.util.find_spec("mne_bids"):
                raw = _read_bids(path, stack) or raw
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
            raise OSError("The link leads back to itself. Remove it or mend it.") from None
        # Windows calls a name with a wildcard invalid.
        if error.errno not in (errno.ENOENT, errno.EINVAL):
            raise
        if not path.is_symlink():
            raise FileNotFoundError("No such file or folder. Check the path.") from None
        raise FileNotFoundError(
            f"{path.name} is a link whose content has not been fetched, or was moved. In a "
            "git-annex or DataLad dataset, run `datalad get` or `git annex get` on it."
        ) from None


def _explain(path: Path, error: Exception) -> None:
    """Raise a better account of a reader's error, if there is one."""
    if not is_recording(path) or any(words in str(error) for words in _NOT_CONTINUOUS):
        raise NotARecordingError from error
    stem = path.name.rpartition("_")[0] + "_" if bids_root(path) else path.stem + "."
    siblings = (file for file in path.parent.iterdir() if file.name.startswith(stem))
    for part in (*siblings, *(path.rglob("*") if path.is_dir() else ())):
        _check_present(part)
    for package in _READER_PACKAGES.get(path.suffix.lower(), ()):
        require(package, "readers", f"Reading {path.suffix} files")
    if path.suffix.lower() == ".eeg":
        raise OSError(
            "This is no Nihon Kohden file that MNE can read, and no BrainVision header of "
            "the same name lies beside it. Restore the .vhdr file, or copy the file again."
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
    check_whole(path, raw)
    for part in raw.filenames[1:] if is_fif(path) else ():
        holds_recording(Path(part))
    return raw


def _read(path: Path) -> mne.io.BaseRaw:
    if data := path if is_bti(path) else bti_data(path):
        return mne.io.read_raw_bti(data, data.with_name("config"), head_shape_fname=None)
    if path.suffix.lower() == ".cnt":
        with path.open("rb") as file:
            # read_raw would hand a Neuroscan file to antio too, which can crash on it.
            if not file.read(4).startswith(_ANT_SIGNATURES):
                return mne.io.read_raw_cnt(path)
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
        bids_path = _with_other_sidecars(bids_path, path, contents, stack)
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
    # mne-bids rebuilds the name from the entities, and may arrive at another file. It
    # has no reader for the .bin of Artemis and FIL.
    if bids_path.basename not in (path.name, f"{path.name}.pdf") or path.suffix == ".bin":
        return None
    return bids_path


def _read_raw_bids(bids_path: Any, path: Path) -> mne.io.BaseRaw:
    options = dict(FIF_OPTIONS) if is_fif(path) else None
    return require("mne_bids", "bids", "Reading BIDS").read_raw_bids(
        bids_path, options, verbose="error"
    )


def _read_bids(path: Path, stack: ExitStack) -> mne.io.BaseRaw | None:
    """Open the file with its sidecars, which know channel types that EDF does not store."""
    if not (bids_path := _bids_path(path)):
        return None
    root, advice = Path(bids_path.root), ""
    # mne-bids would pass over a channels.tsv with another header, and its channel types.
    tables = [read_sidecar(file) for file in inherited(path, root, CHANNELS)[:1]]
    events = inherited(path, root, EVENTS)[:1]
    try:
        tables += map(read_sidecar, events)
    except ValueError as error:
        advice = str(error)
    untidy = {table.path: table.as_opened() for table in tables if table.blank_lines}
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
