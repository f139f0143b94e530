"""What we know of the formats: which files make up a recording, and whether it is whole."""

import os
import re
from contextlib import suppress
from pathlib import Path

from mne.io import BaseRaw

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
# Recorders write a marker or two after the last sample. This share of the length is more.
_LATEST_MARKER = 0.1
# In an EDF header: the bytes of the fixed part, and of each signal before its sample count.
_FIXED_BYTES, _SIGNAL_BYTES, _FIELD_BYTES = 256, 216, 8
_SAMPLE_BYTES = {".edf": 2, ".bdf": 3}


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


def check_whole(path: Path, raw: BaseRaw) -> None:
    """Raise if a file holds less than it promises."""
    ending = path.suffix.lower()
    symptom = ""
    if ending in _SAMPLE_BYTES and not _has_its_records(path, _SAMPLE_BYTES[ending]):
        symptom = "its size does not match its header"
    elif ending in (".vhdr", ".ahdr"):
        symptom = _brainvision_shortfall(path, int(raw.n_times))
    if symptom:
        raise OSError(
            f"The file is truncated or was not closed: {symptom}. Copy it again, or scan what "
            "is there with mne.io.read_raw and raw.flat.scan."
        )


def _has_its_records(path: Path, sample_bytes: int) -> bool:
    def number(field: bytes) -> int:
        return int(field.partition(b"\0")[0])

    with path.open("rb") as file:
        fixed = file.read(_FIXED_BYTES)
        n_records, n_signals = number(fixed[236:244]), number(fixed[252:256])
        file.seek(_FIXED_BYTES + _SIGNAL_BYTES * n_signals)
        record_samples = sum(number(file.read(_FIELD_BYTES)) for _ in range(n_signals))
    data_bytes = path.stat().st_size - _FIXED_BYTES * (1 + n_signals)
    return data_bytes // max(sample_bytes * record_samples, 1) == n_records


def _brainvision_shortfall(path: Path, n_times: int) -> str:
    header = path.read_bytes()
    if promised := re.search(rb"(?im)^DataPoints\s*=\s*(\d+)", header):
        return "it has fewer samples than its header says" if n_times < int(promised[1]) else ""
    named = re.search(rb"(?im)^MarkerFile\s*=\s*(.*\S)", header)
    names = [named[1].decode(errors="replace")] if named else []
    files = [*(path.parent / name for name in names), path.with_suffix(".vmrk")]
    markers = next((file.read_bytes() for file in files if file.is_file()), b"")
    places = re.findall(rb"(?im)^Mk\d+=[^,\n]*,[^,\n]*,(\d+)", markers)
    is_late = max(map(int, places), default=0) > (1 + _LATEST_MARKER) * n_times
    return "it ends long before its last marker" if is_late else ""
