"""The folder of a repaired dataset: what it may hold, and how new files get into it.

New files wait in a hidden subfolder, where a later run finds them after an interrupt. The
description of the dataset is written last, so an unfinished copy never passes for a dataset. A
hidden list of our files lets a later run keep or replace them, and nothing else.
"""

import json
import os
import shutil
import zlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

from ..._read.sidecars import BIDS_MARKER
from ..._util.files import check_closed, check_writable, locked, shown, write_bytes

_DRAFT, _OUR_FILES, _LOCK = ".mne-flat-unfinished", ".mne-flat-files.json", ".mne-flat-lock"
# In the draft: the list of its files, and the folder of those that are being written.
_JOURNAL, _WORKSHOP = ".journal", ".workshop"
# What the repair of each recording has depended on, and what came of it.
_NOTES = ".mne-flat-repairs"
# A pipeline writes to this folder of the copy.
DERIVATIVES = "derivatives"
OUR_NAMES = (_DRAFT, _OUR_FILES, _LOCK, _JOURNAL, _WORKSHOP, _NOTES)
# What file managers leave behind.
LITTER = (".DS_Store", "Thumbs.db", "desktop.ini")
# A larger file is read again only if its size or its time of change is new.
_SMALL_BYTES = 2**20


class Signature(NamedTuple):
    """What shows that a file is as we wrote it."""

    size: int
    checksum: int
    # Version 0.7 stored no time, and the checksum of a small file alone.
    mtime: int = -1

    @classmethod
    def of(cls, file: Path, known: Sequence["Signature"] = ()) -> "Signature":
        """Read a file, unless it is large and has the size and time of a known signature."""
        size, mtime = (status := file.stat()).st_size, status.st_mtime_ns
        for signature in known if size > _SMALL_BYTES else ():
            if (signature.size, signature.mtime) == (size, mtime):
                return signature
        checksum = 0
        with file.open("rb") as stream:
            for piece in iter(partial(stream.read, _SMALL_BYTES), b""):
                checksum = zlib.crc32(piece, checksum)
        return cls(size, checksum, mtime)

    def fits(self, other: "Signature") -> bool:
        """Tell whether a file with this stored signature may now have the other one."""
        is_unread = self.mtime < 0 and self.size > _SMALL_BYTES
        return self.size == other.size and (is_unread or self.checksum == other.checksum)


class DatasetFolder:
    """Refuses, when it is made, a place that we may not write to. Names are POSIX paths."""

    def __init__(self, path: Path, source: Path, dry_run: bool) -> None:
        self.path, self._dry_run = path.absolute(), dry_run
        self._draft = self.path / _DRAFT
        self.workshop = self._draft / _WORKSHOP
        real, source = path.resolve(), source.resolve()
        is_derivative = source / DERIVATIVES in real.parents
        if source.is_relative_to(real) or (real.is_relative_to(source) and not is_derivative):
            raise ValueError(
                f"{shown(path)} is the source dataset, or overlaps with it. Give "
                "--write-repaired a new folder, such as one beside the dataset."
            )
        if os.path.lexists(path) and not path.is_dir():
            raise NotADirectoryError(
                f"{shown(path)} is a file. Give --write-repaired a folder."
            )
        nearest = next(x for x in (self.path, *self.path.parents) if x.is_dir())
        check_writable(nearest / _OUR_FILES, try_it=not dry_run)
        # The files in their places, those in the draft, and those of the new dataset.
        self._published: dict[str, Signature] = {}
        self._waiting: dict[str, Signature] = {}
        self._wanted: dict[str, Signature] = {}

    @contextmanager
    def in_use(self) -> Iterator[None]:
        """Keep other runs out, and refuse a folder that holds what we did not write."""
        if self._dry_run:
            self._take_stock()
            yield
            return
        created = [x for x in (self.path, *self.path.parents) if not x.exists()]
        self.path.mkdir(parents=True, exist_ok=True)
        refusal = (
            f"Another run is writing to {shown(self.path)}. Wait until it has ended, or give "
            "--write-repaired another folder."
        )
        try:
            with locked(self.path / _LOCK, refusal):
                self._take_stock()
                try:
                    yield
                finally:
                    unneeded = self.workshop if self._waiting else self._draft
                    shutil.rmtree(unneeded, ignore_errors=True)
        finally:
            for folder in created:
                with suppress(OSError):
                    folder.rmdir()

    def clear_workshop(self) -> None:
        """Remove what a run that was killed has left half written."""
        # Without a journal, the draft is one of version 0.7, and cannot be continued.
        unneeded = self.workshop if self._waiting else self._draft
        if unneeded.exists():
            shutil.rmtree(unneeded)
        self.workshop.mkdir(parents=True)

    def holds(self, name: str, signature: Signature) -> bool:
        """Tell whether an earlier run has written this very content under a name."""
        present = (files[name] for files in (self._published, self._waiting) if name in files)
        return any(signature[:2] == other[:2] for other in present)

    def keep(self, name: str, signature: Signature) -> None:
        """Take a file that the folder ``holds`` into the dataset."""
        self._wanted[name] = signature

    def add_file(self, name: str, file: Path) -> Signature:
        """Move a file of the workshop into the dataset, unless the same is there already."""
        if self.holds(name, signature := Signature.of(file)):
            file.unlink()
        else:
            with (self._draft / _JOURNAL).open("a", encoding="utf-8") as journal:
                # A run that was killed may have left half a line.
                journal.write("\n" + json.dumps([name, *signature]))
            (self._draft / name).parent.mkdir(parents=True, exist_ok=True)
            file.replace(self._draft / name)
            self._waiting[name] = signature
        self.keep(name, signature)
        return signature

    def add_content(self, name: str, content: bytes) -> None:
        """Put a small file into the dataset."""
        (file := self.workshop / "content").write_bytes(content)
        self.add_file(name, file)

    def add_copy(self, name: str, source: Path) -> None:
        """Copy the content of a file, and its time, by which a rerun knows the copy."""
        known = [files[name] for files in (self._published, self._waiting) if name in files]
        if known and self.holds(name, signature := Signature.of(source, known)):
            self.keep(name, signature)
            return
        status = source.stat()
        file = Path(shutil.copyfile(source, self.workshop / "copy"))
        # Some shared drives let only the owner of a folder set a time.
        with suppress(PermissionError):
            os.utime(file, ns=(status.st_atime_ns, status.st_mtime_ns))
        self.add_file(name, file)

    def note_on(self, name: str) -> Path:
        """Return the file in which the repair of a recording is noted."""
        return self.path / _NOTES / f"{zlib.crc32(os.fsencode(name)):08x}.json"

    def publish(self, description: bytes, noted: list[str]) -> None:
        """Bring the dataset up to date. Its description goes first, and comes back last."""
        self._take_stock()
        wanted = self._wanted | {
            BIDS_MARKER: Signature(len(description), zlib.crc32(description), 0)
        }
        changed = [x for x in wanted if self._published.get(x, ())[:2] != wanted[x][:2]]
        obsolete = self._published.keys() - wanted.keys()
        if changed or obsolete:
            self._write_list(self._published, wanted)
            (self.path / BIDS_MARKER).unlink(missing_ok=True)
            for name in obsolete:
                (self.path / name).unlink(missing_ok=True)
                with suppress(OSError):
                    os.removedirs((self.path / name).parent)
            for name in filter(BIDS_MARKER.__ne__, changed):
                (self.path / name).parent.mkdir(parents=True, exist_ok=True)
                (self._draft / name).replace(self.path / name)
            write_bytes(self.path / BIDS_MARKER, description)
        self._waiting.clear()
        self._write_list(
            {x: wanted[x]._replace(mtime=(self.path / x).stat().st_mtime_ns) for x in wanted}
        )
        for note in {*(self.path / _NOTES).glob("*.json")} - {*map(self.note_on, noted)}:
            note.unlink()

    def _write_list(self, *versions: dict[str, Signature]) -> None:
        texts = defaultdict(list)
        for name, signature in sorted(item for files in versions for item in files.items()):
            texts[name].append(" ".join(map(str, signature)))
        file, content = self.path / _OUR_FILES, json.dumps(texts).encode()
        if not file.is_file() or file.read_bytes() != content:
            write_bytes(file, content)

    def _take_stock(self) -> None:
        """Note our files, and raise at one that is not ours or has been changed."""
        if not self.path.is_dir():
            return
        listed: dict[str, list[Signature]] = defaultdict(list)
        drafted: dict[str, list[Signature]] = defaultdict(list)
        with suppress(AttributeError, OSError, TypeError, ValueError):
            for name, texts in json.loads((self.path / _OUR_FILES).read_bytes()).items():
                listed[name] = [Signature(*map(int, text.split())) for text in texts]
        journal = self._draft / _JOURNAL
        for line in journal.read_bytes().splitlines() if journal.is_file() else ():
            with suppress(TypeError, ValueError):
                name, *numbers = json.loads(line)
                drafted[name].append(Signature(*numbers))
        if not (listed or drafted) and (self.path / DERIVATIVES).exists():
            raise self._refusal(DERIVATIVES)
        self._published = {
            name: self._checked(self.path, name, listed[name], self._published)
            for name in _names_in(self.path)
        }
        self._waiting = {
            name: self._checked(self._draft, name, signatures, self._waiting)
            for name, signatures in drafted.items()
            if os.path.lexists(self._draft / name)
        }

    def _checked(
        self, folder: Path, name: str, stored: list[Signature], seen: dict[str, Signature]
    ) -> Signature:
        file, known = folder / name, [*stored, *([seen[name]] if name in seen else [])]
        if stored and not file.is_symlink():
            signature = Signature.of(file, known)
            if any(other.fits(signature) for other in stored):
                check_closed(file)
                return signature
        raise self._refusal(file.relative_to(self.path).as_posix())

    def _refusal(self, name: str) -> FileExistsError:
        return FileExistsError(
            f"{shown(self.path)} holds {shown(name)}, which mne-flat did not write or which "
            "has been changed since. Move that away, or give --write-repaired a new or empty "
            "folder."
        )


def _names_in(folder: Path) -> Iterator[str]:
    for entry in (x for x in folder.iterdir() if x.name not in (*OUR_NAMES, DERIVATIVES)):
        for file in entry.rglob("*") if entry.is_dir() and not entry.is_symlink() else [entry]:
            if (file.is_symlink() or not file.is_dir()) and file.name not in LITTER:
                yield file.relative_to(folder).as_posix()
