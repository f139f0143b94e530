"""Find the sample at which a nearly flat span begins and ends."""

from dataclasses import replace

import numpy as np

from ..._findings.spans import Spans
from ..._read.source import Source
from ..._util import intervals
from .profile import row_quantile
from .roughness import cell_samples

# A step this many times the median inside a segment (5 SD of noise) ends the segment.
_EDGE_CONTRAST = 8
# A step below this fraction of the live ones is a filter's fading tail, and does not.
_EDGE_FLOOR = 0.01


def sharpen(source: Source, quiet: Spans) -> Spans:
    """Move the edges from the grid to the sample."""
    cell = cell_samples(source.sfreq)
    count, (starts, stops) = len(quiet), quiet.times.T
    # Each snippet is the last cell inside, and four outside to get past a filter's tail.
    outside_width = 4 * cell
    flat_samples = np.empty(2 * count, np.int64)
    for which, values in source.outward(
        quiet.rows, starts - outside_width, stops - cell, cell + outside_width
    ):
        # Second differences two samples apart, which ignore ringing at Nyquist.
        bends = np.abs(values[:, 4:] - 2 * values[:, 2:-2] + values[:, :-4])
        inside = row_quantile(bends[:, : cell // 2], 0.5)
        outside = row_quantile(bends[:, cell:], 0.9)
        midway = np.fmax(np.sqrt(inside * outside) / 2, _EDGE_FLOOR * outside)
        threshold = np.fmax(_EDGE_CONTRAST * inside, midway)
        live = ~(bends <= threshold[:, np.newaxis])
        # Without contrast, the grid is the best that we know.
        first = live.argmax(axis=1)
        at_end = np.isnan(bends[np.arange(len(first)), first])
        sharp = live.any(axis=1) & (at_end | ~(threshold > outside))
        flat_samples[which] = np.where(sharp, first + 4, cell)
    times = intervals.pairs(
        starts + cell - flat_samples[:count], stops - cell + flat_samples[count:]
    )
    return replace(quiet, times=times).merged()
