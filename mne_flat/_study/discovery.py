"""Turn files and folders into a list in which each recording appears once."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from .opening import BIDS_MARKER, split_parts

PathLike = str | os.PathLike[str]

_FOLDER_FORMATS = (".ds", ".mff", ".mefd")
# Endings that mean a recording. Those that could be anything (.txt, .mat, .dat, .data,
# .hdr, .asc) are tried only when a file is named.
_FILE_FORMATS = (
    *(".fif", ".fif.gz", ".edf", ".bdf", ".gdf", ".vhdr", ".ahdr", ".set", ".cnt"),
    *(".eeg", ".nxe", ".snirf", ".sqd", ".con", ".cdt", ".nedf", ".ns3", ".lay", ".bin"),
)
# A file that belongs to another, which is the one to open.
_HEADERS = {
    ".eeg": (".vhdr", ".ahdr"),
    ".vmrk": (".vhdr",),
    ".amrk": (".ahdr",),
    ".dat": (".vhdr", ".lay"),
    ".fdt": (".set",),
    ".txt": (".bin",),
}
_NOT_RAW_DATA = ("code", "derivatives", "sourcedata", "stimuli")
# MEGIN's "name-1.fif" follows "name.fif", and BIDS's "split-02" follows "split-01".
_SPLITS = ((r"-\d+(\.fif(\.gz)?)$", r"\1"), (r"_split-\d+", "_split-01"))


def find_recordings(paths: PathLike | Iterable[PathLike]) -> list[PathLike]:
    """Expand folders, and drop repeats and the later parts of split recordings."""
    given = (
        list(paths) if isinstance(paths, Iterable) and not isinstance(paths, str) else [paths]
    )
    if not all(isinstance(path, str | os.PathLike) for path in given):
        raise TypeError(f"paths must be a file or folder, or a list of them, got {paths!r}.")
    found: dict[Path, PathLike] = {}
    for path in given:
        for entry in _expand(path):
            found.setdefault(Path(entry).expanduser().resolve(), entry)
    later = _later_parts(found.values())
    return [entry for real, entry in found.items() if real not in later]


def _expand(given: PathLike) -> Iterator[PathLike]:
    path = Path(given).expanduser()
    if not path.is_dir() or path.suffix.lower() in _FOLDER_FORMATS:
        entries = [_header_of(path)]
        if entries == [path]:
            yield given
            return
    else:
        entries = [_header_of(entry) for entry in _walk(path, set())]
    # Keys keep the type that the caller used.
    yield from map(str, entries) if isinstance(given, str) else entries


def _walk(folder: Path, seen: set[Path]) -> Iterator[Path]:
    if folder.resolve() in seen:
        return
    seen.add(folder.resolve())
    try:
        entries = sorted(folder.iterdir())
    except OSError:
        # Opening it fails too, and is reported with the other failures.
        yield folder
        return
    skipped = _NOT_RAW_DATA if (folder / BIDS_MARKER).exists() else ()
    for entry in entries:
        name = entry.name.lower()
        if name.startswith(".") or name in skipped:
            continue
        if entry.is_dir() and not name.endswith(_FOLDER_FORMATS):
            yield from _walk(entry, seen)
        elif name.endswith(_FOLDER_FORMATS + _FILE_FORMATS):
            yield entry


def _header_of(path: Path) -> Path:
    headers = (path.with_suffix(ending) for ending in _HEADERS.get(path.suffix.lower(), ()))
    return next((header for header in headers if header.exists()), path)


def _later_parts(entries: Iterable[PathLike]) -> set[Path]:
    """Ask the first parts, since "run-1.fif" may as well be a recording of its own."""
    paths = {Path(entry).expanduser().absolute() for entry in entries}
    firsts = {
        first
        for path in paths
        for pattern, replacement in _SPLITS
        if (first := path.with_name(re.sub(pattern, replacement, path.name))) != path
    }
    later: set[Path] = set()
    for first in firsts & paths:
        # If it does not open, its scan will say why.
        with suppress(Exception):
            later.update(part.resolve() for part in split_parts(first)[1:])
    return later
