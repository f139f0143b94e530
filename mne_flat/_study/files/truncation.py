"""Tell a truncated EDF, BDF or BrainVision file from a whole one. MNE opens both."""

from __future__ import annotations

import re
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mne.io import BaseRaw

# Recorders write a marker or two after the last sample. This share of the length is more.
_LATEST_MARKER = 0.1
# In an EDF header: the bytes of the fixed part, and of each signal before its sample count.
_FIXED_BYTES, _SIGNAL_BYTES, _FIELD_BYTES = 256, 216, 8
_SAMPLE_BYTES = {".edf": 2, ".bdf": 3}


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
        return "it has fewer samples than its header says" * (n_times < int(promised[1]))
    named = re.search(rb"(?im)^MarkerFile\s*=\s*(.*\S)", header)
    names = [named[1].decode(errors="replace")] if named else []
    files = [*(path.parent / name for name in names), path.with_suffix(".vmrk")]
    markers = next((file.read_bytes() for file in files if file.is_file()), b"")
    places = re.findall(rb"(?im)^Mk\d+=[^,\n]*,[^,\n]*,(\d+)", markers)
    is_late = max(map(int, places), default=0) > (1 + _LATEST_MARKER) * n_times
    return "it ends long before its last marker" * is_late
