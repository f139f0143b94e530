"""Low-pass a recording as it is read, with the result of ``Raw.filter``.

MNE's own filter would need the whole recording in memory, and takes longer than all
the rest of the flat half of ``"maxwell"``.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..._read.source import Source
from ..._util import intervals
from ..._util.aliases import Floats, Ints


def low_passed(source: Source, kernel: Floats, parts: Ints) -> Source:
    """Apply a symmetric FIR kernel to each part; samples between parts stay raw."""
    from scipy import fft

    half = len(kernel) // 2

    def fetch(rows: Ints, start: int, stop: int) -> Floats:
        first = max(start - half, 0)
        data = source.read(first, min(stop + half, source.n_times), rows)
        result = data[:, start - first : stop - first].copy()
        pieces, parents = intervals.intersect(parts, np.array([[start, stop]]))
        for (begin, end), (low, high) in zip(pieces, parts[parents], strict=True):
            before, after = min(half, begin - low), min(half, high - end)
            piece = data[:, begin - before - first : end + after - first]
            padded = _reflect(piece, half - before, half - after)
            size = fft.next_fast_len(padded.shape[1], real=True)
            spectrum = fft.rfft(padded, size)
            spectrum *= fft.rfft(kernel, size)
            smooth = fft.irfft(spectrum, size, overwrite_x=True)
            result[:, begin - start : end - start] = smooth[:, 2 * half : padded.shape[1]]
        return result

    return replace(source, fetch=fetch, is_view=False)


def _reflect(data: Floats, before: int, after: int) -> Floats:
    """Pad as MNE's ``"reflect_limited"``: one point reflection, then zeros."""
    if not before and not after:
        return data
    widths = np.array([before, after])
    mirrored = np.minimum(widths, data.shape[1] - 1)
    data = np.pad(data, [(0, 0), tuple(mirrored)], "reflect", reflect_type="odd")
    return np.pad(data, [(0, 0), tuple(widths - mirrored)])
