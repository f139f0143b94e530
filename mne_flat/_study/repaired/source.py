"""Which dataset is to be copied, and which of its files."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path

from ..._read.sidecars import bids_root
from ..._util.files import shown
from ..._util.log import listing, logger
from ..files.discovery import find_recordings, identity
from ..files.formats import is_annex_pointer
from .folder import DERIVATIVES, LITTER, OUR_NAMES

# These are no part of the raw dataset.
_LEFT_OUT = (DERIVATIVES, "sourcedata")


def root_of(files: Mapping[int, Path]) -> Path:
    """Return the root of the dataset, if the files are all of its recordings."""
    roots = {bids_root(path) for path in files.values()}
    if len(roots) == 1 and (root := roots.pop()):
        if {*map(identity, find_recordings(root))} == {*map(identity, files.values())}:
            return root
    elif outside := [shown(path) for path in files.values() if not bids_root(path)]:
        raise ValueError(
            f"--write-repaired copies a BIDS dataset, but {listing(outside, 3)} is not a "
            "recording in one. Give the root of the dataset, and move other recordings out."
        )
    raise ValueError(
        "--write-repaired copies one whole BIDS dataset. Give its root as the only path."
    )


def files_to_copy(root: Path, copy: Path) -> dict[str, Path]:
    """List the files of a dataset by name, without derivatives, source data and Git's files."""
    entries = [entry for entry in root.iterdir() if entry.name not in _LEFT_OUT]
    files = list(_files_among(entries, {root.resolve(), copy.resolve()}))
    if absent := [file for file in files if not file.exists() or is_annex_pointer(file)]:
        logger.warning(
            f"Not copied, because the content has not been fetched: "
            f"{listing([shown(file.name) for file in absent])}."
        )
    return {name_of(file, root): file for file in sorted({*files}.difference(absent))}


def name_of(file: Path, root: Path) -> str:
    """Return the name of a file within a dataset."""
    return Path(os.path.relpath(file, root)).as_posix()


def _files_among(entries: list[Path], above: set[Path]) -> Iterator[Path]:
    """Follow links, except for those that lead back to a folder ``above``."""
    for entry in entries:
        if not entry.is_dir():
            yield from [entry] * (entry.name not in (*OUR_NAMES, *LITTER, ".git"))
        elif entry.name[0] != "." and not any(x.is_relative_to(entry.resolve()) for x in above):
            yield from _files_among(list(entry.iterdir()), above | {entry.resolve()})
