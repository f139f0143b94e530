"""Measure how much fast activity a short cell of samples holds.

The measure is the third difference of samples some 8 ms apart. It ignores offsets,
drift and the slow tail that a high-pass filter leaves inside a dropout, and it reads
only a fraction of the samples.
"""

import numpy as np

from ..._util.aliases import Floats

# Most sensitive from 20 to 100 Hz, where every live sensor has signal or noise.
LAG_SECONDS = 0.008
# Nine differences a cell: enough that a live cell never comes near zero by chance.
CELL_POINTS = 12
_ORDER = 3
_DIFFERENCES = np.diff(np.eye(CELL_POINTS), _ORDER, axis=0)


def cell_samples(sfreq: float) -> int:
    """Return the length of a cell."""
    # An even lag is blind to the ringing at Nyquist that resampling leaves in a gap.
    return CELL_POINTS * 2 * max(round(LAG_SECONDS * sfreq / 2), 1)


def cut_cells(data: Floats, cell: int) -> Floats:
    """Return the whole cells, shaped (row, cell, time)."""
    n_cells = data.shape[1] // cell
    return data[:, : n_cells * cell].reshape(len(data), n_cells, cell)


def cell_differences(cells: Floats, *, halfway: bool = False) -> Floats:
    """Return the differences in each cell, shaped (point, row, cell).

    ``halfway`` uses the samples midway between the usual points.
    """
    points = _points(cells, halfway).transpose(2, 0, 1)
    return np.diff(np.ascontiguousarray(points), _ORDER, axis=0)


def quick_roughness(cells: Floats) -> Floats:
    """Return the roughness of each cell, fast but only up to rounding errors."""
    points = np.ascontiguousarray(_points(cells))
    return roughness(_DIFFERENCES @ points.reshape(-1, CELL_POINTS).T).reshape(cells.shape[:2])


def _points(cells: Floats, halfway: bool = False) -> Floats:
    lag = cells.shape[2] // CELL_POINTS
    return cells[..., halfway * lag // 2 :: lag]


def gain(freqs: Floats, sfreq: float) -> Floats:
    """Return how strongly each frequency enters the roughness."""
    lag_seconds = cell_samples(sfreq) / CELL_POINTS / sfreq
    response: Floats = np.abs(2 * np.sin(np.pi * freqs * lag_seconds)) ** _ORDER
    return response


def roughness(differences: Floats) -> Floats:
    """Sum the differences of each cell, overwriting them."""
    total: Floats = np.abs(differences, out=differences).sum(axis=0)
    return total
