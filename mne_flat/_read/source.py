"""Read samples in bounded blocks, whatever holds them."""

from __future__ import annotations

import io
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
from mne.io import BaseRaw
from numpy.lib.stride_tricks import sliding_window_view

from .._util.aliases import Floats, Ints
from .._util.mne_internals import (
    EdfLayout,
    ProgressBar,
    edf_layout,
    loaded_samples,
    stored_rates,
)
from .edf import extent_of, read_stored

# Stays in the processor's cache, yet is large beside MNE's cost of a call.
BLOCK_BYTES = 12 * 2**20
# A pass over fewer values than this ends within about a second.
PROGRESS_VALUES = 200_000_000

# Rows must be some ten thousand samples long for NumPy to reach its full speed.
_WIDE = 8
_ITEM_BYTES = np.dtype(np.float64).itemsize
# The NEDF reader can fail on a read that begins inside one of its packets.
_NEDF_PACKET = 5
_STDOUT_LOCK = threading.Lock()


@dataclass(frozen=True)
class Source:
    """Channels of a recording, as rows. Never write to what it returns."""

    fetch: Callable[[Ints, int, int], Floats]
    n_rows: int
    n_times: int
    sfreq: float
    is_view: bool = False  # whether reading all rows copies nothing

    @classmethod
    def from_array(cls, data: Floats, sfreq: float) -> Source:
        """Serve an array of channels by time."""

        def fetch(rows: Ints, start: int, stop: int) -> Floats:
            if (rows[1:] - rows[:-1] == 1).all():
                # A slice gives a view; an index would copy.
                return data[rows[0] : rows[-1] + 1, start:stop]
            return data[rows, start:stop]

        return cls(fetch, len(data), data.shape[1], sfreq, data.dtype == np.float64)

    @classmethod
    def from_raw(cls, raw: BaseRaw) -> Source:
        """Serve a Raw, which stays unloaded if it is."""
        sfreq, n_times, n_rows = raw.info["sfreq"], int(raw.n_times), len(raw.ch_names)
        if raw.preload:
            return cls.from_array(loaded_samples(raw), sfreq)
        slow = stored_rates(raw) != sfreq
        # A gzip file is unpacked from its start for every read.
        zipped = any(str(name).lower().endswith(".gz") for name in raw.filenames)
        if not zipped and not slow.any():
            return cls(lambda rows, a, b: _read_raw(raw, rows, a, b), n_rows, n_times, sfreq)
        everything = cache(lambda: _read_raw(raw, np.arange(n_rows), 0, n_times))
        layout = stored_layout(raw)

        def fetch(rows: Ints, start: int, stop: int) -> Floats:
            if layout is None or slow[rows].any():
                return everything()[rows, start:stop]
            return cls.at_stored_rate(raw, layout, rows[0]).fetch(rows, start, stop)

        return cls(fetch, n_rows, n_times, sfreq)

    @classmethod
    def at_stored_rate(cls, raw: BaseRaw, layout: EdfLayout, pick: int) -> Source:
        """Serve those channels of an EDF or BDF file that are stored as channel ``pick`` is."""
        first, last = extent_of(layout, pick, int(raw.n_times))[:2]

        def fetch(rows: Ints, start: int, stop: int) -> Floats:
            with _explained(raw, start, stop):
                path = Path(raw.filenames[0])
                return read_stored(path, layout, rows, first + start, first + stop)

        sfreq = raw.info["sfreq"] * layout.counts[pick] / layout.full_count
        return cls(fetch, len(raw.ch_names), last - first, sfreq)

    def select(self, picks: Ints) -> Source:
        """Serve some of the rows."""
        return replace(
            self,
            fetch=lambda rows, a, b: self.fetch(picks[rows], a, b),
            n_rows=len(picks),
            is_view=self.is_view and bool((np.diff(picks) == 1).all()),
        )

    def read(self, start: int, stop: int, rows: Ints | None = None) -> Floats:
        """Return samples ``[start, stop)`` of some rows, by default all."""
        data = self.fetch(np.arange(self.n_rows) if rows is None else rows, start, stop)
        if np.iscomplexobj(data):
            raise TypeError("The data is complex. Scan it before apply_hilbert.")
        return np.asarray(data, np.float64)

    def blocks(
        self,
        start: int = 0,
        stop: int | None = None,
        *,
        multiple: int = 1,
        rows: Ints | None = None,
        wide: bool = False,
    ) -> Iterator[tuple[int, Floats]]:
        """Yield the first sample and the data of each block, in whole multiples.

        A caller that makes no copy of a block can take ``wide`` ones, which are quicker.
        """
        stop = self.n_times if stop is None else stop
        size = (
            max(self._block_size * (_WIDE if wide and self.is_view else 1) // multiple, 1)
            * multiple
        )
        starts = range(start, stop, size)
        is_long = self.n_rows * (stop - start) > PROGRESS_VALUES
        for first in ProgressBar(starts, mesg="Scanning") if is_long else starts:
            yield first, self.read(first, min(first + size, stop), rows)

    def snippets(self, rows: Ints, starts: Ints, width: int) -> Iterator[tuple[Ints, Floats]]:
        """Yield indices of requests with their samples, NaN beyond the recording."""
        for which, first, stop in self._batches(starts, width):
            # A view of all rows costs less than a copy of some.
            is_needed = self.is_view | (np.bincount(rows[which], minlength=self.n_rows) > 0)
            needed = np.flatnonzero(is_needed)
            position = (np.cumsum(is_needed) - 1)[rows[which]]
            yield (
                which,
                self._windows(needed, first, stop, width)[position, starts[which] - first],
            )

    def outward(
        self, rows: Ints, befores: Ints, afters: Ints, width: int
    ) -> Iterator[tuple[Ints, Floats]]:
        """Do as ``snippets`` on both sides of spans, with the samples leading away from them.

        The indices count all the sides before, which are reversed, and then those after.
        """
        for which, values in self.snippets(np.tile(rows, 2), np.r_[befores, afters], width):
            yield which, np.where((which < len(rows))[:, np.newaxis], values[:, ::-1], values)

    def values_at(self, rows: Ints, places: Ints) -> Floats:
        """Return single samples."""
        values = np.empty(len(rows))
        for which, sample in self.snippets(rows, places, 1):
            values[which] = sample[:, 0]
        return values

    def around(self, rows: Ints, starts: Ints, width: int) -> Iterator[tuple[Ints, Floats]]:
        """Do as ``snippets``, with all these rows at each place: (place, row, time)."""
        for which, first, stop in self._batches(starts, width):
            windows = self._windows(rows, first, stop, width)
            yield which, windows[:, starts[which] - first].swapaxes(0, 1)

    def _batches(self, starts: Ints, width: int) -> Iterator[tuple[Ints, int, int]]:
        order = np.argsort(starts, kind="stable")
        breaks = np.flatnonzero(np.diff(starts[order] // self._block_size)) + 1
        for which in np.split(order, breaks) if len(order) else ():
            yield which, int(starts[which[0]]), int(starts[which[-1]]) + width

    def _windows(self, rows: Ints, first: int, stop: int, width: int) -> Floats:
        low, high = (min(max(edge, 0), self.n_times) for edge in (first, stop))
        data = self.read(low, high, rows) if low < high else np.empty((len(rows), 0))
        if data.shape[1] < stop - first:
            before = min(max(-first, 0), stop - first)
            after = stop - first - before - data.shape[1]
            data = np.pad(data, [(0, 0), (before, after)], constant_values=np.nan)
        return sliding_window_view(data, width, axis=1)

    def whole_rows(self, rows: Ints) -> Iterator[Floats]:
        """Yield entire channels one by one, reading the recording only once."""
        if not len(rows):
            return
        if len(rows) * self.n_times * _ITEM_BYTES <= BLOCK_BYTES:
            yield from np.hstack([block for _, block in self.blocks(rows=rows)])
            return
        with tempfile.TemporaryFile() as spill:
            for start, block in self.blocks(rows=rows):
                for index, part in enumerate(block):
                    spill.seek((index * self.n_times + start) * _ITEM_BYTES)
                    spill.write(part.tobytes())
            spill.seek(0)
            for _ in rows:
                yield np.frombuffer(spill.read(self.n_times * _ITEM_BYTES))

    @property
    def _block_size(self) -> int:
        return max(BLOCK_BYTES // (_ITEM_BYTES * self.n_rows), 1)


def file_of(raw: BaseRaw) -> Path | None:
    """Return the first file of a Raw, if it was read from one by name."""
    name = raw.filenames[0]
    return Path(name) if isinstance(name, str | Path) else None


def stored_layout(raw: BaseRaw | None) -> EdfLayout | None:
    """Return the layout of a mixed-rate file whose channels can be read as stored."""
    if raw is None or file_of(raw) is None or (stored_rates(raw) == raw.info["sfreq"]).all():
        return None
    return edf_layout(raw)


@contextmanager
def _hushed(raw: BaseRaw) -> Iterator[None]:
    """Keep EGI's reader from printing the same remark for every block."""
    if ".mff" not in str(raw.filenames[0]).lower():
        yield
        return
    with _STDOUT_LOCK, redirect_stdout(io.StringIO()):
        yield


@contextmanager
def _explained(raw: BaseRaw, start: int, stop: int) -> Iterator[None]:
    try:
        yield
    except (AssertionError, EOFError, OSError, RuntimeError, ValueError) as error:
        raise OSError(
            f"Cannot read samples {start} to {stop} of {raw.filenames[0]} "
            f"({error or type(error).__name__}). If the file was moved or is "
            "truncated, restore it and open it again."
        ) from error


def _read_raw(raw: BaseRaw, picks: Ints, start: int, stop: int) -> Floats:
    early = 0
    if str(raw.filenames[0]).lower().endswith(".nedf"):
        early = min((raw.first_samp + start) % _NEDF_PACKET, start)
    with _explained(raw, start, stop), _hushed(raw):
        # Not get_data, which builds the whole time axis in each call on MNE 1.8.
        data: Floats = raw[picks, start - early : stop][0][:, early:]
    return data
