"""Find samples that lie on a straight line. A *bend* is a second difference."""

import numpy as np

from ..._util.aliases import Bools, Floats, Ints

# The fewest samples of a line that the screen is sure to see, both ends included.
SHORTEST_LINE = 11
# Such a line holds one of these whole. It divides a cell.
WINDOW = (SHORTEST_LINE + 1) // 2
# With steps below this fraction of a usual bend, few live samples look like a rounded line.
_FINE_STEPS = 0.02

_SINGLE_PRECISION = float(np.finfo(np.float32).eps)
# With irrational weights, bends of whole quantization steps cannot cancel.
_MIX = np.sqrt([2, 3, 5, 7]) * [1, -1, 1, -1]
_WEIGHTS = np.diff(np.eye(WINDOW), 2) @ (_MIX / np.abs(_MIX).sum())


def bends(values: Floats) -> Floats:
    """Return the size of the bend at each inner sample of the last axis."""
    return np.abs(np.diff(values, 2))


def straightness(probes: Floats, size: Floats, finest_step: Floats) -> tuple[Floats, Floats]:
    """Return by row the *slack*, or how far rounding can bend a line, and the straight share.

    That is the fraction of the moving samples that lie on a line with their neighbors.
    """
    moves = (np.abs(np.diff(probes[..., 1:])) > 0).reshape(len(probes), -1)
    bent = bends(probes).reshape(len(probes), -1)
    n_moves = np.count_nonzero(moves, axis=1) + 1
    float_error = 4 * _SINGLE_PRECISION * size
    # On a slope, the step of the ADC shows only in the bends.
    real_bends = bent / (bent > float_error[:, np.newaxis])
    finest_step = np.fmin(finest_step, np.fmin.reduce(real_bends, axis=1, initial=np.inf))
    is_fine = finest_step < _FINE_STEPS * np.fmax(bent, 0).sum(axis=1) / n_moves
    # A bend adds up four rounding errors of half a step, and there is room to spare.
    rounding = 2.5 * finest_step
    slack = float_error + np.where(is_fine, rounding, 0)
    on_line = bent <= slack[:, np.newaxis]
    # Coarser rounding hides lines, unless they meet at lone kinks, as upsampled data does.
    on_rounded_line = bent <= (slack + rounding)[:, np.newaxis]
    n_bent = np.count_nonzero(~on_rounded_line, axis=1)
    for row in np.flatnonzero(2 * n_bent < bent.shape[1]):
        between_lines = on_rounded_line[row, :-2] & on_rounded_line[row, 2:]
        n_kinks = np.count_nonzero(between_lines & (bent[row, 1:-1] > 2 * rounding[row]))
        if n_kinks > max(probes.shape[1] / 2, n_bent[row] / 4):
            on_line[row] = on_rounded_line[row]
    return slack, np.count_nonzero(moves & on_line, axis=1) / n_moves


def window_bends(samples: Floats) -> Floats:
    """Return a mix of the bends in each window, which is slight if they all are."""
    n_rows, n_windows = len(samples), samples.shape[1] // WINDOW
    # With a weight vector, BLAS reads the samples once. With a matrix, it copies them.
    mixed: Floats = (
        samples[:, : n_windows * WINDOW].reshape(n_rows, n_windows, WINDOW) @ _WEIGHTS
    )
    return np.abs(mixed, out=mixed)


def slight_windows(samples: Floats, mixed: Floats, slack: Floats) -> Ints:
    """Return the windows, counted through all rows, that may lie in a sloping line."""
    slight, n_windows = mixed <= slack[:, np.newaxis], mixed.shape[1]
    if np.count_nonzero(slight) > n_windows // WINDOW:
        # So many are runs of one value, which are cheaper to rule out here than one by one.
        slight &= (
            samples[:, ::WINDOW][:, :n_windows]
            != samples[:, WINDOW - 2 :: WINDOW][:, :n_windows]
        )
    return np.flatnonzero(slight)


def on_lines(block: Floats, slight: Ints, slack: Floats) -> tuple[Bools, Ints]:
    """Flag the windows that lie in a sloping line, which may go on beyond the block.

    The rows that have any come second.
    """
    width = block.shape[1]
    if not len(slight):
        return np.zeros((0, width // WINDOW), bool), slight
    rows, index = np.divmod(slight, max(width // WINDOW, 1))
    sloping = block[rows, index * WINDOW] != block[rows, index * WINDOW + WINDOW - 2]
    rows, index = rows[sloping], index[sloping]
    around = index[:, np.newaxis] * WINDOW + np.arange(WINDOW - SHORTEST_LINE, SHORTEST_LINE)
    values = block[rows[:, np.newaxis], around.clip(0, width - 1)]
    values[(around < 0) | (around >= width)] = np.nan
    bent = bends(values) > slack[rows, np.newaxis]
    center = bent.shape[1] // 2
    length = leading(~bent[:, center:]) + leading(~bent[:, center - 1 :: -1])
    is_long = length >= SHORTEST_LINE - 2
    found, position = np.unique(rows[is_long], return_inverse=True)
    flags = np.zeros((len(found), width // WINDOW), bool)
    flags[position, index[is_long]] = True
    return flags, found


def leading(flags: Bools) -> Ints:
    """Count the flags that are set before the first that is not, along the last axis."""
    counts: Ints = np.where(flags.all(axis=-1), flags.shape[-1], flags.argmin(axis=-1))
    return counts
