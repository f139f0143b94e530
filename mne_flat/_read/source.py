"""Read samples in bounded blocks, whatever holds them."""

from __future__ import annotations

import io
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from .._util.aliases import Floats, Ints
from .._util.mne_internals import ProgressBar, has_mixed_rates, loaded_samples

if TYPE_CHECKING:
    from mne.io import BaseRaw

# Stays in the processor's cache, yet is large beside MNE's cost of a call.
BLOCK_BYTES = 6 * 2**20
# A pass over fewer values than this ends within about a second.
PROGRESS_VALUES = 200_000_000

_ITEM_BYTES = np.dtype(np.float64).itemsize
# The NEDF reader can fail on a read that begins inside one of its packets.
_NEDF_PACKET = 5
_STDOUT_LOCK = threading.Lock()


@dataclass(frozen=True)
class Source:
    """The picked channels of a recording, as rows. Never write to what it returns."""

    fetch: Callable[[Ints, int, int], Floats]
    n_rows: int
    n_times: int
    sfreq: float

    @classmethod
    def from_array(cls, data: Floats, picks: Ints, sfreq: float) -> Source:
        """Serve some rows of an array of channels by time."""

        def fetch(rows: Ints, start: int, stop: int) -> Floats:
            wanted = picks[rows]
            if (np.diff(wanted) == 1).all():
                # A slice gives a view; an index would copy.
                return data[wanted[0] : wanted[-1] + 1, start:stop]
            return data[wanted, start:stop]

        return cls(fetch, len(picks), data.shape[1], sfreq)

    @classmethod
    def from_epochs(cls, data: Floats, picks: Ints, sfreq: float) -> Source:
        """Serve an array of epochs, laid end to end."""
        length = data.shape[-1]

        def fetch(rows: Ints, start: int, stop: int) -> Floats:
            first, skip = divmod(start, length)
            epochs = data[first : -(-stop // length), picks[rows]]
            return np.concatenate(list(epochs), axis=1)[:, skip : skip + stop - start]

        return cls(fetch, len(picks), len(data) * length, sfreq)

    @classmethod
    def from_raw(cls, raw: BaseRaw, picks: Ints) -> Source:
        """Serve a Raw, which stays unloaded if it is."""
        sfreq, n_times = raw.info["sfreq"], int(raw.n_times)
        if raw.preload:
            return cls.from_array(loaded_samples(raw), picks, sfreq)
        if _punishes_blocks(raw):
            everything = cache(lambda: _read_raw(raw, picks, 0, n_times))
            return cls(lambda rows, a, b: everything()[rows, a:b], len(picks), n_times, sfreq)
        return cls(
            lambda rows, a, b: _read_raw(raw, picks[rows], a, b), len(picks), n_times, sfreq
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
    ) -> Iterator[tuple[int, Floats]]:
        """Yield the first sample and the data of each block, in whole multiples."""
        stop = self.n_times if stop is None else stop
        size = max(self._block_size // multiple, 1) * multiple
        starts = range(start, stop, size)
        is_long = self.n_rows * (stop - start) > PROGRESS_VALUES
        for first in ProgressBar(starts, mesg="Scanning") if is_long else starts:
            yield first, self.read(first, min(first + size, stop), rows)

    def snippets(self, rows: Ints, starts: Ints, width: int) -> Iterator[tuple[Ints, Floats]]:
        """Yield indices of requests with their samples, NaN beyond the recording."""
        order = np.argsort(starts, kind="stable")
        breaks = np.flatnonzero(np.diff(starts[order] // self._block_size)) + 1
        for which in np.split(order, breaks) if len(order) else ():
            samples = starts[which, np.newaxis] + np.arange(width)
            inside = samples.clip(0, self.n_times - 1)
            first = int(inside[0, 0])
            needed, position = np.unique(rows[which], return_inverse=True)
            data = self.read(first, int(inside[-1, -1]) + 1, needed)
            values = data[position[:, np.newaxis], inside - first]
            yield which, np.where(samples == inside, values, np.nan)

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


def _punishes_blocks(raw: BaseRaw) -> bool:
    # A gzip file is unpacked from its start for every read.
    zipped = any(str(name).lower().endswith(".gz") for name in raw.filenames)
    return zipped or has_mixed_rates(raw)


@contextmanager
def _hushed(raw: BaseRaw) -> Iterator[None]:
    """Keep EGI's reader from printing the same remark for every block."""
    if ".mff" not in str(raw.filenames[0]).lower():
        yield
        return
    with _STDOUT_LOCK, redirect_stdout(io.StringIO()):
        yield


def _read_raw(raw: BaseRaw, picks: Ints, start: int, stop: int) -> Floats:
    early = 0
    if str(raw.filenames[0]).lower().endswith(".nedf"):
        early = min((raw.first_samp + start) % _NEDF_PACKET, start)
    try:
        # Not get_data, which builds the whole time axis in each call on MNE 1.8.
        with _hushed(raw):
            data: Floats = raw[picks, start - early : stop][0][:, early:]
    except (AssertionError, EOFError, OSError, RuntimeError, ValueError) as error:
        raise OSError(
            f"Cannot read samples {start} to {stop} of {raw.filenames[0]} "
            f"({error or type(error).__name__}). If the file was moved or is "
            "truncated, restore it and open it again."
        ) from error
    return data
