"""The folder of a repaired dataset: what it may hold, and how a finished draft gets into it.

The dataset is built in a hidden subfolder, so that a failure leaves nothing that looks like
one. A hidden list of our files lets a later run replace them, and nothing else.
"""

import json
import os
import shutil
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..._read.sidecars import BIDS_MARKER
from ..._util.files import check_closed, check_writable, shown, write_bytes
from ..._util.log import listing, logger
from ..files.formats import is_annex_pointer

_DRAFT, _OUR_FILES = ".mne-flat-unfinished", ".mne-flat-files.json"
# These are no part of the raw dataset. A pipeline writes to the first one of the copy, too.
_DERIVATIVES, _SOURCE_DATA = "derivatives", "sourcedata"
# What file managers leave behind.
_LITTER = (".DS_Store", "Thumbs.db", "desktop.ini")
# An edit of a larger file, which is a recording, is noticed only by its size.
_MOST_CHECKED_BYTES = 2**20


class DatasetFolder:
    """Refuses, when it is made, a folder that we may not write to."""

    def __init__(self, path: Path, source: Path, dry_run: bool) -> None:
        self.path = path.absolute()
        real, source = path.resolve(), source.resolve()
        is_derivative = source / _DERIVATIVES in real.parents
        if source.is_relative_to(real) or (real.is_relative_to(source) and not is_derivative):
            raise ValueError(
                f"{shown(path)} is the source dataset, or overlaps with it. Give "
                "--write-repaired a new folder, such as one beside the dataset."
            )
        if os.path.lexists(path) and not path.is_dir():
            raise NotADirectoryError(
                f"{shown(path)} is a file. Give --write-repaired a folder."
            )
        self._check_content()
        nearest = next(x for x in (self.path, *self.path.parents) if x.is_dir())
        check_writable(nearest / _OUR_FILES, try_it=not dry_run)

    @contextmanager
    def draft(self) -> Iterator[Path]:
        """Yield an empty folder to build the dataset in, and remove what is left of it."""
        draft = self.path / _DRAFT
        if draft.exists():
            shutil.rmtree(draft)
        draft.mkdir(parents=True)
        try:
            yield draft
        except OSError as error:
            raise type(error)(
                f"No dataset was written to {shown(self.path)} ({error}). Check the free space "
                "and the permissions, and run the command again."
            ) from error
        finally:
            shutil.rmtree(draft, ignore_errors=True)

    def publish(self, draft: Path) -> None:
        """Replace an earlier dataset. The description goes first, and comes back last."""
        self._check_content()
        old, new = self._our_files(), _signatures(draft)
        both = {name: [*old.get(name, ()), *new.get(name, ())] for name in {*old, *new}}
        write_bytes(self.path / _OUR_FILES, json.dumps(both).encode())
        (self.path / BIDS_MARKER).unlink(missing_ok=True)
        for entry in _entries(self.path):
            shutil.rmtree(
                entry
            ) if entry.is_dir() and not entry.is_symlink() else entry.unlink()
        for entry in sorted(draft.iterdir(), key=lambda entry: entry.name == BIDS_MARKER):
            entry.replace(self.path / entry.name)
        write_bytes(self.path / _OUR_FILES, json.dumps(new).encode())

    def _our_files(self) -> dict[str, list[str]]:
        with suppress(OSError, TypeError, ValueError):
            return dict(json.loads((self.path / _OUR_FILES).read_bytes()))
        return {}

    def _check_content(self) -> None:
        if not self.path.is_dir():
            return
        ours = self._our_files()
        others = [_DERIVATIVES] if not ours and (self.path / _DERIVATIVES).exists() else []
        for file in _files_in(self.path):
            name = file.relative_to(self.path).as_posix()
            if name not in ours or _signature(file) not in ours[name]:
                others.append(name)
                break
            check_closed(file)
        if others:
            raise FileExistsError(
                f"{shown(self.path)} holds {shown(others[0])}, which mne-flat did not write or "
                "which has been changed since. Give --write-repaired a new or empty folder."
            )


def _entries(folder: Path) -> list[Path]:
    return [x for x in folder.iterdir() if x.name not in (_DRAFT, _OUR_FILES, _DERIVATIVES)]


def _files_in(folder: Path) -> Iterator[Path]:
    for entry in _entries(folder):
        for file in entry.rglob("*") if entry.is_dir() and not entry.is_symlink() else [entry]:
            if (file.is_symlink() or not file.is_dir()) and file.name not in _LITTER:
                yield file


def _signatures(folder: Path) -> dict[str, list[str]]:
    return {x.relative_to(folder).as_posix(): [_signature(x)] for x in _files_in(folder)}


def _signature(file: Path) -> str:
    if file.is_symlink():
        return "link"
    size = file.stat().st_size
    return f"{size} {zlib.crc32(file.read_bytes()) if size <= _MOST_CHECKED_BYTES else 0}"


def files_to_copy(root: Path) -> list[Path]:
    """List the files of a dataset, without its derivatives, source data and version control."""
    files, seen = [], set()
    for folder, subfolders, names in os.walk(root, followlinks=True, onerror=_raise):
        skipped = (_DERIVATIVES, _SOURCE_DATA) if Path(folder) == root else ()
        # A link may lead back to a folder above it.
        is_new = (real := os.path.realpath(folder)) not in seen
        seen.add(real)
        subfolders[:] = [x for x in subfolders if is_new and x[0] != "." and x not in skipped]
        files += [Path(folder, x) for x in names if is_new and x not in (_OUR_FILES, ".git")]
    if absent := [file for file in files if not file.exists() or is_annex_pointer(file)]:
        logger.warning(
            f"Not copied, because the content has not been fetched: "
            f"{listing([shown(file.name) for file in absent])}."
        )
    return sorted(set(files).difference(absent))


def _raise(error: OSError) -> None:
    raise error


def copy_files(files: Iterable[Path], root: Path, draft: Path) -> None:
    """Copy the content alone, so that the copy of a link or a read-only file can be changed."""
    for file in files:
        target = draft / file.relative_to(root)
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(file, target)
