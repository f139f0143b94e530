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
    *(".nxe", ".snirf", ".sqd", ".con", ".cdt", ".dap", ".nedf", ".lay", ".nwb"),
    *(f".ns{number}" for number in range(1, 7)),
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
    # NIRStar's settings, which are no file of EEGLAB.
    ".set": (".hdr",),
    ".wl1": (".hdr",),
    ".wl2": (".hdr",),
}
# Besides those, the files with markers or channel names that MNE reads and does not list.
_MORE_PARTS = (".21E", ".LOG")
# Endings that could mean anything, with the companion or the first bytes of a recording.
_COMPANIONS = {".bin": ".txt", ".data": ".head"}
_SIGNATURES = {
    ".dat": rb"BCI2000V|HeaderLen",
    ".txt": rb"BOXY",
    ".asc": rb"\*\* CONVERTED FROM",
    ".csv": rb"Header,*\s+File Version",  # Hitachi
    ".raw": rb"\0\0\0[\x02-\x07][\0\x07]",  # EGI's version, and the start of a year
}
_SIGNATURE_BYTES = 512
# What git-annex leaves where it can make no link, as on Windows.
_ANNEX_POINTER = rb"[./]*(git/)?annex/objects/"
_BRAINVISION_BYTES = {b"INT_16": 2, b"INT_32": 4, b"IEEE_FLOAT_32": 4}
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
    if name.endswith(_FOLDERS) or is_bti(path) or is_neuralynx(path):
        return True
    if unreadable_system(path):
        return True
    if os.path.isdir(path):  # noqa: PTH112
        # As mne-bids writes 4D/BTi, and as the standard asks.
        return name.endswith(("_meg.pdf", "_meg")) and bti_data(path) is not None
    if ending in _SIGNATURES:
        # Of an EGI file that was not fetched, only the ending is left to go by.
        is_absent = ending == ".raw" and (is_annex_pointer(path) or not path.exists())
        return is_absent or _begins_with(path, _SIGNATURES[ending])
    if ending == ".hdr":
        return bool(_nirx_samples(path))
    if ending == ".mat":
        return _may_be_fieldtrip(path)
    if ending in _COMPANIONS:
        return name.endswith("_meg.bin") or companion(path, _COMPANIONS[ending]) is not None
    return name.endswith(_FILES)


def unreadable_system(path: Path) -> str:
    """Name the MEG system of a recording that BIDS allows and MNE cannot read, if it is one."""
    if path.suffix.lower() == ".kdf":
        return "KRISS"
    if path.suffix.lower() != ".raw":
        return ""
    return "ITAB" if path.stem.endswith("_meg") or os.path.lexists(f"{path}.mhd") else ""


def is_annex_pointer(path: Path) -> bool:
    """Tell whether a file only names content that has not been fetched."""
    return _begins_with(path, _ANNEX_POINTER)


def is_neuralynx(path: Path) -> bool:
    """Tell whether a folder has a Neuralynx file for each channel."""
    return os.path.isdir(path) and any(path.glob("*.ncs"))  # noqa: PTH112


def _begins_with(path: Path, pattern: bytes) -> bool:
    with suppress(OSError), path.open("rb") as file:
        return bool(re.match(pattern, file.read(_SIGNATURE_BYTES)))
    return False


def _nirx_samples(header: Path) -> list[Path]:
    """Return the files of both wavelengths. Aurora adds "_config" to its header's name."""
    samples = header.with_name(header.stem.removesuffix("_config") + ".wl1")
    return list(filter(None, (companion(samples, ending) for ending in (".wl1", ".wl2"))))


def _may_be_fieldtrip(path: Path) -> bool:
    from scipy.io import whosmat

    # SciPy raises many kinds on a file that is no MAT file, or one of version 7.3.
    with suppress(Exception):
        return any(name == "data" and kind == "struct" for name, _, kind in whosmat(path))
    return False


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
    headers = [companion(path, ending) for ending in _HEADERS.get(path.suffix.lower(), ())]
    if os.path.isdir(path):  # noqa: PTH112
        # MNE takes a NIRx recording by its folder too.
        headers += [header for header in path.glob("*.hdr") if _nirx_samples(header)]
    return next(filter(None, headers), path)


def parts_of(path: Path) -> list[Path]:
    """List the files that the name of a recording stands for."""
    if path.is_dir():
        return [path, *path.rglob("*")]
    beside = (companion(path, ending) for ending in (*_HEADERS, *_MORE_PARTS) if ending)
    return list(dict.fromkeys([path, *filter(None, beside), *_nirx_samples(path)]))


def check_whole(path: Path, raw: BaseRaw) -> None:
    """Raise if a file holds less than it promises."""
    ending = path.suffix.lower()
    symptom = ""
    if ending in _SAMPLE_BYTES and not _has_its_records(path, _SAMPLE_BYTES[ending]):
        symptom = "its size does not match its header"
    elif ending in (".vhdr", ".ahdr"):
        symptom = _brainvision_shortfall(path, Path(raw.filenames[0]), int(raw.n_times))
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


def _brainvision_shortfall(path: Path, samples: Path, n_times: int) -> str:
    header = path.read_bytes()
    keys = rb"(?im)^(DataFormat|BinaryFormat|NumberOfChannels)\s*=\s*(\w+)"
    fields = {key.lower(): value for key, value in re.findall(keys, header)}
    if fields.get(b"dataformat") == b"BINARY":
        # An .ahdr has one more channel than it says.
        n_channels = int(fields[b"numberofchannels"]) + (path.suffix.lower() == ".ahdr")
        if samples.stat().st_size % (
            n_channels * _BRAINVISION_BYTES.get(fields[b"binaryformat"], 1)
        ):
            return "it ends inside a sample"
    if promised := re.search(rb"(?im)^DataPoints\s*=\s*(\d+)", header):
        return "it has fewer samples than its header says" if n_times < int(promised[1]) else ""
    named = re.search(rb"(?im)^MarkerFile\s*=\s*(.*\S)", header)
    names = [named[1].decode(errors="replace")] if named else []
    files = [*(path.parent / name for name in names), path.with_suffix(".vmrk")]
    markers = next((file.read_bytes() for file in files if file.is_file()), b"")
    places = re.findall(rb"(?im)^Mk\d+=[^,\n]*,[^,\n]*,(\d+)", markers)
    is_late = max(map(int, places), default=0) > (1 + _LATEST_MARKER) * n_times
    return "it ends long before its last marker" if is_late else ""
