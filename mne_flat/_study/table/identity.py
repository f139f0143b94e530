"""Fit what tells a recording from another of the same name into one cell of the table."""

import re
import zlib

import numpy as np
from mne.io import BaseRaw

from ..._findings.findings import Findings
from ..._read.fingerprint import is_same_recording

# Their 128 signs tell unrelated recordings apart by more than four standard deviations.
_N_CHANNELS = 2
_SIGNS, _DIGITS = "0+-", "012"
# The digest, and then for each channel a code of its name and its signs in base 36. The
# letter keeps a spreadsheet from reading it as a number.
_CELL = re.compile(r"x([0-9a-f]{16})?((?:_[0-9a-f]{8}[0-9a-z]{1,24})*)")


def pack(findings: Findings) -> str:
    """Write the digest, and the fingerprint of the liveliest good channels."""
    signs = findings.origin.fingerprint
    names = sorted(signs, key=lambda name: (name in findings.causes, signs[name].count("0")))
    # The leading 1 keeps the number of signs.
    numbers = {
        name: int("1" + signs[name].translate(str.maketrans(_SIGNS, _DIGITS)), 3)
        for name in names[:_N_CHANNELS]
    }
    parts = [_code(name) + np.base_repr(number, 36).lower() for name, number in numbers.items()]
    return "_".join([f"x{findings.origin.digest}", *parts])


def is_same(cell: str, raw: BaseRaw) -> bool | None:
    """Tell whether a Raw of the right length is the recording of a cell; None if unsure."""
    if not (match := _CELL.fullmatch(cell)):
        return None
    names, signs = {_code(name): name for name in raw.ch_names}, {}
    for part in match[2].split("_")[1:]:
        if name := names.get(part[:8]):
            digits = np.base_repr(int(part[8:], 36), 3)[1:]
            signs[name] = digits.translate(str.maketrans(_DIGITS, _SIGNS))
    return is_same_recording(raw, signs, match[1] or "")


def _code(name: str) -> str:
    return f"{zlib.crc32(name.encode(errors='replace')):08x}"
