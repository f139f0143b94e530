"""Read Epochs in blocks, also when they are not loaded."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache, partial
from typing import TYPE_CHECKING

import numpy as np

from .._util.aliases import Floats, Ints
from .source import Source

if TYPE_CHECKING:
    from mne import BaseEpochs


def open_epochs(epochs: BaseEpochs) -> tuple[Source, tuple[int, ...]]:
    """Return the samples laid end to end, and the selection, without the rejected epochs."""
    if not epochs.preload:
        # On a copy, since a scan must not drop epochs from the user's object.
        epochs = epochs.copy().drop_bad(verbose="error")
    if not len(epochs):
        raise ValueError("There is no epoch to scan. See drop_log for why they were dropped.")
    data = epochs.get_data(copy=False) if epochs.preload else None

    # The next block often begins in the last epoch.
    @lru_cache(maxsize=2)
    def read_epoch(index: int) -> Floats:
        samples: Floats = (
            epochs.get_data(item=[index], verbose="error")[0] if data is None else data[index]
        )
        return samples

    length = len(epochs.times)
    fetch = partial(read_across, read_epoch, length)
    source = Source(fetch, len(epochs.ch_names), len(epochs) * length, epochs.info["sfreq"])
    return source, tuple(epochs.selection.tolist())


def read_across(
    read_epoch: Callable[[int], Floats], length: int, rows: Ints, start: int, stop: int
) -> Floats:
    """Return a copy of samples ``[start, stop)`` of epochs that are laid end to end."""
    parts = [
        read_epoch(index)[rows, max(start - index * length, 0) : stop - index * length]
        for index in range(start // length, -(-stop // length))
    ]
    return parts[0] if len(parts) == 1 else np.hstack(parts)
