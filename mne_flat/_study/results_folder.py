"""Keep one result for each recording, and know when it still holds."""

import hashlib
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from .._findings.findings import Findings
from .._findings.stored import from_state, plain, read_json, to_state, write_json
from .._read.sidecars import bids_root, inherited
from .._util.files import check_writable, shown
from .._util.version import __version__
from .files.discovery import identity

# By file, its size and time of change, or None if it does not exist.
Stamps = dict[str, list[int] | None]

# File systems allow 255 bytes for a name, and a letter can take four.
_NAME_LETTERS = 55
_HASH_LETTERS = 12


def stamp(files: Iterable[Path]) -> Stamps:
    """Note what shows that files have changed. Reading them would cost as much as a scan."""
    stamps: Stamps = {}
    for file in files:
        status = file.stat() if os.path.exists(file) else None  # noqa: PTH110
        stamps[os.fspath(file)] = status and [status.st_size, status.st_mtime_ns]
    return stamps


class ResultsFolder:
    """Each file is a result as ``read_result`` takes it, with the key "source" added."""

    def __init__(self, folder: Path, settings: Mapping[str, Any]) -> None:
        if os.path.lexists(folder) and not folder.is_dir():
            raise NotADirectoryError(
                f"{shown(folder)} is a file. Give a folder for the results."
            )
        self._folder, self._settings = folder, plain(settings)

    def create(self) -> None:
        """Fail now, and not after the first scan."""
        self._folder.mkdir(parents=True, exist_ok=True)
        check_writable(self._folder / "result.json")

    def load(self, path: Path) -> Findings | None:
        """Return a recording's result, unless it is missing, damaged or out of date."""
        try:
            state = read_json(file := self._file(path))
            stamps = stamp(map(Path, state["source"]["files"]))
            if (
                state["source"] == self._source(path, stamps)
                and state["version"] == __version__
            ):
                return from_state(state, shown(file))
        except (LookupError, OSError, TypeError, ValueError):
            pass
        return None

    def save(self, path: Path, findings: Findings, stamps: Stamps) -> None:
        """Store a result, with the state of its files before the scan."""
        state = to_state(findings) | {"source": self._source(path, stamps)}
        file = self._file(path)
        # A crash can leave a file full of zeros.
        is_zeroed = file.is_file() and not file.read_bytes().strip(b"\0")
        write_json(file, state, overwrite=is_zeroed)

    def _source(self, path: Path, stamps: Stamps) -> dict[str, Any]:
        endings = ("channels.tsv", "events.tsv", f"{path.parent.name}.json")
        root = bids_root(path)
        sidecars = [
            file for end in endings for file in (inherited(path, root, end) if root else ())
        ]
        return {"settings": self._settings, "files": stamps, "sidecars": stamp(sidecars)}

    def _file(self, path: Path) -> Path:
        digest = hashlib.sha256(os.fsencode(identity(path))).hexdigest()[:_HASH_LETTERS]
        return self._folder / f"{path.name[:_NAME_LETTERS]}.{digest}.json"
