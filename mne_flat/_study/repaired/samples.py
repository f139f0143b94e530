"""Overwrite some samples of a recording in a copy of its files, and check the outcome."""

from pathlib import Path

import numpy as np
from mne.io import BaseRaw

from ..._findings.spans import Spans
from ..._read.source import Source
from ..._util.aliases import Floats, Ints
from ..._util.mne_internals import SampleLayout, loaded_samples, sample_layouts
from ..files.opening import read_file
from .matlab import embedded_samples

# This many samples are written at a time, which bounds the extra memory.
_PIECE_SAMPLES = 2**17
# Rounding moves a value by half a step, and MNE's own arithmetic adds a little.
_HALF_STEP = 0.501


class RecordingFiles:
    """The files that hold the samples of a recording. A row is a channel as the file has it."""

    def __init__(self, path: Path) -> None:
        self._stored = read_file(path)
        self._layouts = sample_layouts(self._stored)
        self.files = [layout.file for layout in self._layouts]
        # A header may name a file in another folder, which need not be part of the dataset.
        is_inside = all(file.parent in (path, path.parent) for file in self.files)
        self.can_be_edited = bool(self.files) and is_inside

    @property
    def has_nan(self) -> bool:
        """Whether any sample is NaN or infinite. For floating-point files, this reads them."""
        blocks = () if self._layouts[0].is_integer else Source.from_raw(self._stored).blocks()
        return not all(np.isfinite(block).all() for _, block in blocks)

    def limits(self, rows: Ints) -> Floats:
        """Return the range of values that some rows can hold, or NaN if they are read-only."""
        layout = self._layouts[0]
        ends = layout.extremes * layout.gains[:, np.newaxis] + layout.offsets[:, np.newaxis]
        return np.sort(ends, axis=1)[rows]

    def overwrite(self, raw: BaseRaw, rows: Ints, spans: Spans) -> None:
        """Store some samples of a Raw, whose channels are these ``rows``."""
        first = 0
        for layout in self._layouts:
            if len(inside := spans.within(np.array([[first, first + layout.n_times]]))):
                data = loaded_samples(raw)[:, first:]
                if layout.file.suffix.lower() == ".set":
                    _overwrite_in_matlab(layout, data, rows, inside)
                else:
                    _overwrite(layout, data, rows, Spans.of(inside.rows, inside.times - first))
            first += layout.n_times

    def check(self, raw: BaseRaw, rows: Ints) -> None:
        """Raise unless these files give the samples of a Raw, to within their resolution."""
        picks = np.flatnonzero(np.isfinite(self.limits(rows)[:, 0]))
        layout, source = self._layouts[0], Source.from_raw(self._stored).select(rows[picks])
        steps = np.abs(layout.gains[rows[picks], np.newaxis]) * _HALF_STEP * layout.is_integer
        if source.n_times != raw.n_times:
            raise OSError("the copy does not read back with the same length.")
        for start, block in source.blocks():
            wanted = loaded_samples(raw)[picks, start : start + block.shape[1]]
            precision = 0 if layout.is_integer else np.finfo(np.float32).eps
            is_close = np.isclose(block, wanted, precision, steps, equal_nan=True)
            if not is_close.all():
                row, sample = np.argwhere(~is_close)[0]
                raise OSError(
                    f"{raw.ch_names[picks[row]]} does not read back from the copy as it was "
                    f"written, at sample {start + sample}."
                )


def _overwrite(layout: SampleLayout, data: Floats, rows: Ints, spans: Spans) -> None:
    content = np.memmap(layout.file, np.uint8, "r+")
    try:
        for pick, (start, stop), *_ in spans.entries():
            row = rows[pick]
            for first in range(start, stop, _PIECE_SAMPLES):
                samples = np.arange(first, min(first + _PIECE_SAMPLES, stop))
                stored = _as_stored(layout, row, data[pick, samples], np.dtype(layout.dtype))
                # Of a BDF file's 32 bits, which are little-endian, the last 8 are left out.
                pieces = stored.view(np.uint8).reshape(len(samples), -1)[:, : layout.n_bytes]
                places = layout.places(row, samples)
                # A skip in a FIF file has no samples to change.
                places, pieces = places[places >= 0], pieces[places >= 0]
                content[places[:, np.newaxis] + np.arange(layout.n_bytes)] = pieces
        content.flush()
    finally:
        # Windows cannot move a file while it is mapped.
        del content


def _overwrite_in_matlab(layout: SampleLayout, data: Floats, rows: Ints, spans: Spans) -> None:
    with embedded_samples(layout.file) as stored:
        for pick, (start, stop), *_ in spans.entries():
            values = _as_stored(layout, rows[pick], data[pick, start:stop], stored.dtype)
            stored[start:stop, rows[pick]] = values


def _as_stored(layout: SampleLayout, row: int, values: Floats, dtype: np.dtype) -> np.ndarray:
    numbers = (values - layout.offsets[row]) / layout.gains[row]
    return np.asarray(numbers if dtype.kind == "f" else numbers.round()).astype(dtype)
