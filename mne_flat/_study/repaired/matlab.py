"""Change the samples inside an EEGLAB ``.set`` file, which is a MATLAB file.

SciPy cannot write such a file again without changing its other variables.
"""

import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ..._util.checks import require

# Up to MATLAB's format 7, a header is followed by variables, each after its type and size.
_HEADER_BYTES, _TAG_BYTES, _COMPRESSED = 128, 8, 15
# Where the header has the position of the data of objects, and its mark of the byte order.
_OBJECTS, _BYTE_ORDER = slice(116, 124), slice(126, 128)


@contextmanager
def embedded_samples(file: Path) -> Iterator[Any]:
    """Yield the samples as an array of time by channel, and store what is assigned to it."""
    from scipy.io import matlab

    if matlab.matfile_version(file)[0] < 2:
        yield from _in_format_7(file)
        return
    # Format 7.3 is HDF5.
    with require("h5py", "readers", "Repairing this EEGLAB file").File(file, "r+") as content:
        yield content["EEG/data" if "EEG" in content else "data"]


def _in_format_7(file: Path) -> Iterator[Any]:
    """Find the samples by their bytes, and pack only their variable again."""
    from scipy.io import loadmat

    fields = loadmat(file, variable_names=["EEG", "data"])
    samples = fields["EEG"]["data"].item() if "EEG" in fields else fields["data"]
    wanted, content = samples.tobytes(order="F"), bytearray(file.read_bytes())
    order = "<" if content[_BYTE_ORDER] == b"IM" else ">"
    start = _HEADER_BYTES
    while start < len(content):
        kind, size = struct.unpack_from(f"{order}II", content, start)
        stop = start + _TAG_BYTES + size
        packed = content[start + _TAG_BYTES : stop]
        variable = bytearray(zlib.decompress(packed)) if kind == _COMPRESSED else packed
        if (place := variable.find(wanted)) >= 0:
            stored = np.frombuffer(variable, samples.dtype, samples.size, place)
            yield stored.reshape(samples.shape[::-1])
            new = zlib.compress(variable) if kind == _COMPRESSED else variable
            content[start:stop] = struct.pack(f"{order}II", kind, len(new)) + new
            (objects,) = struct.unpack(f"{order}Q", content[_OBJECTS])
            if stop <= objects < len(content) + size - len(new):
                content[_OBJECTS] = struct.pack(f"{order}Q", objects + len(new) - size)
            file.write_bytes(content)
            return
        start = stop
    raise OSError(f"the samples were not found in {file.name}.")
