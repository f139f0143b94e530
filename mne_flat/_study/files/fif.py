"""Tell a FIF recording from other FIF files, and a whole file from a truncated one.

MNE raises the same errors for a covariance as for a recording that lost its end, and
opens many truncated recordings with no more than a warning.
"""

import gzip
import struct
from pathlib import Path

import mne
from mne.io.constants import FIFF

# Unprocessed MaxShield data is just what should be scanned.
FIF_OPTIONS = {"allow_maxshield": "yes"}

# Kind, type, size of the data, and position of the next tag.
_TAG = struct.Struct(">iiii")
_BLOCK = struct.Struct(">i")
_BLOCKS = {
    "raw": (FIFF.FIFFB_RAW_DATA, FIFF.FIFFB_CONTINUOUS_DATA, FIFF.FIFFB_IAS_RAW_DATA),
    "epochs": (FIFF.FIFFB_MNE_EPOCHS,),
    "evokeds": (FIFF.FIFFB_EVOKED,),
}


def is_fif(path: Path) -> bool:
    """Go by the name."""
    return path.name.lower().endswith((".fif", ".fif.gz"))


def split_parts(path: Path) -> list[Path]:
    """List the files of the recording that begins with this one."""
    raw = mne.io.read_raw_fif(path, on_split_missing="ignore", verbose="error", **FIF_OPTIONS)
    return [Path(name) for name in raw.filenames]


def content_of(path: Path) -> str:
    """Return a key of _BLOCKS, or an empty string. Raise if the file is damaged."""
    blocks: list[int] = []
    jumps: set[int] = set()
    depth = 0
    with (gzip.open if path.suffix.lower() == ".gz" else open)(path, "rb") as file:
        while len(header := file.read(_TAG.size)) == _TAG.size:
            kind, _, size, following = _TAG.unpack(header)
            start = file.tell()
            if (
                size < 0
                or following in jumps
                or (start == _TAG.size and kind != FIFF.FIFF_FILE_ID)
            ):
                raise OSError("This is not a FIF file, or it is damaged. Copy it again.")
            if kind == FIFF.FIFF_BLOCK_START and len(value := file.read(size)) == _BLOCK.size:
                blocks += _BLOCK.unpack(value)
            depth += (kind == FIFF.FIFF_BLOCK_START) - (kind == FIFF.FIFF_BLOCK_END)
            if following == FIFF.FIFFV_NEXT_NONE:
                break
            if following > 0:
                jumps.add(following)
            file.seek(following if following > 0 else start + size)
    if depth > 0 or not blocks:
        raise OSError("The file is truncated: it ends too early. Copy it again.")
    return next((x for x, kinds in _BLOCKS.items() if not set(kinds).isdisjoint(blocks)), "")
