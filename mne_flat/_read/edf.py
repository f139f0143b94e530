"""Read the channels of an EDF or BDF file at their own rates.

MNE resamples slow channels in each read, which blurs their flat segments and makes parts
differ from the whole.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._util.aliases import Floats, Ints
from .._util.mne_internals import EdfLayout

# A record holds all signals, so a block of a slow one can lie in much of the file.
_PIECE_BYTES = 4 * 2**20
# MNE keeps these bits of a trigger line. BioSemi reports the amplifier's state in the others.
_TRIGGER_BITS = 2**17 - 1


class Extent(NamedTuple):
    """The stored samples of a channel that make up the Raw, and where they lie in it."""

    first: int
    stop: int
    step: float  # of the stored samples, in those of the Raw
    start: float  # of the first


def extent_of(layout: EdfLayout, pick: int, n_times: int) -> Extent:
    """Say which samples of a channel MNE will load, and where it will put them."""
    count, full = int(layout.counts[pick]), layout.full_count
    edges = layout.first, layout.first + n_times
    if layout.is_stim[pick] or count == full:
        first, stop = (-(-edge * count // full) for edge in edges)
        return Extent(first, stop, full / count, first * full / count - layout.first)
    # After a crop within a record, MNE skips as many samples of a slow channel as of a fast
    # one, reads on to the end of the last record, and segments that over the Raw.
    record, skipped = divmod(layout.first, full)
    stop = min(record * count + skipped + n_times, -(-edges[1] // full) * count)
    first = min(record * count + skipped, stop - 1)
    return Extent(first, stop, n_times / (stop - first), 0.0)


def read_stored(path: Path, layout: EdfLayout, picks: Ints, start: int, stop: int) -> Floats:
    """Return samples ``[start, stop)`` of the file, for channels of one rate."""
    count, size = int(layout.counts[picks[0]]), layout.sample_bytes
    record_bytes = layout.record_samples * size
    first, last = start // count, -(-stop // count)
    data = np.empty((len(picks), last - first, count))
    step = max(_PIECE_BYTES // record_bytes, 1)
    with path.open("rb") as file:
        file.seek(layout.header_bytes + first * record_bytes)
        for done in range(0, last - first, step):
            n_records = min(step, last - first - done)
            # The spare byte in front lets 24-bit samples be read as 32 bits and shifted.
            piece = bytearray(1 + n_records * record_bytes)
            if file.readinto(memoryview(piece)[1:]) < n_records * record_bytes:
                raise EOFError("the file ends early")
            dtype, spare = ("<i4", 1) if size == 3 else ("<i2", 0)
            for row, place in enumerate(layout.places[picks].tolist()):
                offset, strides = 1 + place * size - spare, (record_bytes, size)
                stored = np.ndarray((n_records, count), dtype, piece, offset, strides)
                data[row, done : done + n_records] = stored >> 8 * spare
    values = data.reshape(len(picks), -1)[:, start - first * count : stop - first * count]
    values *= layout.gains[picks, np.newaxis]
    values += layout.offsets[picks, np.newaxis]
    values *= layout.units[picks, np.newaxis]
    if count == layout.full_count:
        is_stim = layout.is_stim[picks]
        values[is_stim] = values[is_stim].astype(np.int64) & _TRIGGER_BITS
    return values
