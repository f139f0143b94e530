"""Which files are recordings, and which of a recording's files is the one to open."""

from __future__ import annotations

import os
import re
from contextlib import suppress
from pathlib import Path

_FOLDERS = (".ds", ".mff", ".mefd")
# MNE cannot read NWB, but BIDS allows it, so it must fail aloud.
_FILES = (
    *(".fif", ".fif.gz", ".edf", ".bdf", ".gdf", ".vhdr", ".ahdr", ".set", ".cnt", ".eeg"),
    *(".nxe", ".snirf", ".sqd", ".con", ".cdt", ".dap", ".nedf", ".ns3", ".lay", ".nwb"),
)
# A file that belongs to another, which is the one to open.
_HEADERS = {
    ".eeg": (".vhdr", ".ahdr"),
    ".vmrk": (".vhdr",),
    ".amrk": (".ahdr",),
    ".dat": (".vhdr", ".lay", ".dap"),
    ".rs3": (".dap",),
    ".cef": (".dap", ""),
    ".dpa": ("",),
    ".dpo": ("",),
    ".fdt": (".set",),
    ".txt": (".bin",),
}
# Besides those, the files with markers or channel names that MNE reads and does not list.
_MORE_PARTS = (".21E", ".LOG")
# Endings that could mean anything, with the companion or the first bytes of a recording.
_COMPANIONS = {".bin": ".txt", ".data": ".head", ".hdr": ".wl1"}
_SIGNATURES = {".dat": (b"BCI2000V", b"HeaderLen"), ".txt": (b"BOXY",)}
_SIGNATURE_BYTES = 16
# 4D/BTi names its data file after the filters, and keeps "config" beside it.
_BTI_DATA = re.compile(r"0|h?[ce],rf.*")


def is_recording(path: Path) -> bool:
    """Tell from names and first bytes whether MNE has a reader for a file or folder."""
    name, ending = path.name.lower(), path.suffix.lower()
    if name.endswith(_FOLDERS) or is_bti(path):
        return True
    if os.path.isdir(path):  # noqa: PTH112
        # As mne-bids writes 4D/BTi, and as the standard asks.
        return name.endswith(("_meg.pdf", "_meg")) and bti_data(path) is not None
    if ending in _SIGNATURES:
        with suppress(OSError), path.open("rb") as file:
            return file.read(_SIGNATURE_BYTES).startswith(_SIGNATURES[ending])
    if ending in _COMPANIONS:
        return name.endswith("_meg.bin") or companion(path, _COMPANIONS[ending]) is not None
    return name.endswith(_FILES)


def is_bti(path: Path) -> bool:
    """Tell whether a file is the data of a 4D/BTi run."""
    return bool(_BTI_DATA.fullmatch(path.name)) and os.path.lexists(path.with_name("config"))


def bti_data(folder: Path) -> Path | None:
    """Return the data file in a 4D/BTi folder."""
    return next(filter(is_bti, sorted(folder.glob("*"))), None)


def companion(path: Path, ending: str) -> Path | None:
    """Return the file of the same stem with another ending, in either case."""
    # Windows finds a file under either spelling, so the likelier one goes first.
    spellings = sorted({ending.lower(), ending.upper()}, reverse=not path.suffix.isupper())
    return next(filter(os.path.lexists, map(path.with_suffix, spellings)), None)


def header_of(path: Path) -> Path:
    """Return the file by which MNE opens the recording that ``path`` is part of."""
    headers = (companion(path, ending) for ending in _HEADERS.get(path.suffix.lower(), ()))
    return next(filter(None, headers), path)


def parts_of(path: Path) -> list[Path]:
    """List the files that the name of a recording stands for."""
    if path.is_dir():
        return [path, *path.rglob("*")]
    beside = (companion(path, ending) for ending in (*_HEADERS, *_MORE_PARTS) if ending)
    return list(dict.fromkeys([path, *filter(None, beside)]))
