"""Turn files and folders into a list in which each recording appears once."""

import glob
import os
import re
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from ..._read.sidecars import BIDS_MARKER
from ..._util.aliases import PathLike
from .fif import split_parts
from .formats import header_of, is_recording

_NOT_RAW_DATA = ("code", "derivatives", "sourcedata", "stimuli")
# What macOS leaves in an archive, and Windows on a drive.
_LITTER = ("__macosx", "$recycle.bin", "system volume information")
# MEGIN's "name-1.fif" follows "name.fif", and BIDS's "split-02" follows "split-01".
_SPLITS = (
    (r"-\d+(\.fif(\.gz)?)$", r"\1"),
    *((r"_split-\d+", f"_split-{first}") for first in ("1", "01", "001")),
)


def find_recordings(paths: PathLike | Iterable[PathLike]) -> list[PathLike]:
    """Expand patterns and folders, and drop repeats and the later parts of split recordings."""
    given = (
        list(paths) if isinstance(paths, Iterable) and not isinstance(paths, str) else [paths]
    )
    if not all(isinstance(path, str | os.PathLike) for path in given):
        raise TypeError(f"paths must be a file or folder, or a list of them, got {paths!r}.")
    found: dict[Path, PathLike] = {}
    for pattern in given:
        for path in matches(pattern) or [pattern]:
            for entry in _expand(path):
                found.setdefault(identity(entry), entry)
    later = _later_parts(found.keys())
    return [entry for place, entry in found.items() if place not in later]


def matches(given: PathLike) -> list[PathLike]:
    """Return the path if it exists, or else what it fits: no shell on Windows expands it."""
    pattern = os.fspath(Path(given).expanduser())
    if os.path.lexists(pattern):
        return [given]
    # Brackets are more often part of a folder's name than of a pattern.
    spellings = pattern.replace("[", "[[]"), pattern
    found = next(filter(None, (glob.glob(x, recursive=True) for x in spellings)), [])  # noqa: PTH207
    return [name if isinstance(given, str) else Path(name) for name in sorted(found)]


def identity(entry: PathLike) -> Path:
    """Resolve the folder but not the file: git-annex links equal files to one object."""
    path = Path(entry).expanduser()
    return Path(os.path.realpath(path.parent), path.name)


def _expand(given: PathLike) -> Iterator[PathLike]:
    path = Path(given).expanduser()
    if _is_searched(path):
        entries = [header_of(entry) for entry in _walk(path, set())]
    elif (entries := [header_of(path)]) == [path]:
        yield given
        return
    # Keys keep the type that the caller used.
    yield from map(str, entries) if isinstance(given, str) else entries


def _is_searched(path: Path) -> bool:
    # Unlike Path.is_dir, this never raises.
    return os.path.isdir(path) and not is_recording(path)  # noqa: PTH112


def _walk(folder: Path, seen: set[str]) -> Iterator[Path]:
    if (real := os.path.realpath(folder)) in seen:
        return
    seen.add(real)
    try:
        entries = sorted(folder.iterdir())
    except OSError:
        # Opening it fails too, and is reported with the other failures.
        yield folder
        return
    skipped = _NOT_RAW_DATA if os.path.lexists(folder / BIDS_MARKER) else ()
    for entry in entries:
        if entry.name.startswith(".") or entry.name.lower() in (*skipped, *_LITTER):
            continue
        if _is_searched(entry):
            yield from _walk(entry, seen)
        elif is_recording(entry):
            yield entry


def _later_parts(paths: Collection[Path]) -> set[Path]:
    """Ask the first parts, since "run-1.fif" may as well be a recording of its own."""
    firsts = {
        first
        for path in paths
        for pattern, replacement in _SPLITS
        if (first := path.parent / re.sub(pattern, replacement, path.name)) != path
    }
    later: set[Path] = set()
    for first in firsts.intersection(paths):
        # If it does not open, its scan will say why.
        with suppress(Exception):
            later.update(map(identity, split_parts(first)[1:]))
    return later
