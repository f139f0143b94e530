"""Predict a stretch, and measure the error on pretended stretches in the clean time nearby."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._util.aliases import Bools, Floats, Ints
from .kriging import gap_weights
from .window import EDGE, Window

# The error is taken over at least and at most so many tests.
_FEWEST_TESTS, _MOST_TESTS = 2, 24
# On each side: enough to learn the weights of the edge samples from.
_RHYTHM_SAMPLES = 48 * EDGE
# The SD is taken over so many pieces of this length, so that drift cannot flatter the error.
_N_PIECES, _PIECE_SECONDS = 7, 1.0
# A mean over one period of the mains leaves the signal that users care about. Mains is easy
# to predict, and would flatter the error too.
_MAINS_HZ = 55.0
# The surroundings of the stretch can be this many times wilder than the tests by chance.
_ALLOWANCE = 2.0


class Estimate(NamedTuple):
    """The samples of a stretch, and how far to trust them."""

    values: Floats
    error: float  # the expected RMS error, over `std`
    std: float  # of the signal around the stretch


def guess(
    window: Window, row: int, start: int, stop: int, sfreq: float, baseline: slice | None = None
) -> Estimate | None:
    """Return the samples and their error, or None with too little clean time to tell.

    ``baseline`` is the part of a whole epoch whose mean is zero.
    """
    clean, length = window.clean[row], stop - start
    steps_known = clean[1:] & clean[:-1] & window.goes_on
    breaks = np.flatnonzero(~steps_known)
    before = _clean_side(clean[:start][::-1], window.goes_on[:start][::-1])
    after = _clean_side(clean[stop:], window.goes_on[stop - 1 :])
    known = np.concatenate([np.arange(-before, 0), length + np.arange(after)])

    places, faults = window.test_places(width := before + length + after)
    order = np.lexsort((np.abs(places - start), faults))
    tests = _unbroken(places[order], width, breaks)[:_MOST_TESTS, np.newaxis] + before
    fit = window.regress(row, start - min(before, 1), stop + min(after, 1))
    if len(tests) < _FEWEST_TESTS or fit is None:
        return None
    # What the other channels do not explain is missed, unless the edges give it away.
    rest, surprise = fit
    misses = rest[tests + np.arange(length)]
    guessed = window.data[row, start:stop] - rest[start:stop]
    if len(known):
        reach = max(_RHYTHM_SAMPLES, 4 * length)
        first, last = max(start - reach, 0), stop + reach
        learned = (steps_known & ~window.is_test[1:])[first:last]
        across = gap_weights(rest[first : last + 1], learned, known, length)
        misses -= rest[tests + known] @ across
        guessed += rest[start + known] @ across
        surprise = np.fmax(surprise, _approach(window, row, rest, start, tests, length, sfreq))
    elif baseline is not None:
        misses -= misses[:, baseline].mean(axis=1, keepdims=True)
    else:
        level = rest[clean & ~window.is_test].mean()
        misses, guessed = misses - level, guessed + level

    width = max(round(_PIECE_SECONDS * sfreq), 2 * EDGE, length)
    pieces = _pieces(window.data[row], breaks, start, width)
    error = max(
        _powers(misses, period).mean() / np.sort(_powers(pieces, period))[len(pieces) // 2]
        for period in {1, max(round(sfreq / _MAINS_HZ), 1)}
    )
    error = np.sqrt(error) * (1 + max(surprise - _ALLOWANCE, 0))
    return Estimate(guessed, float(error), float(np.sqrt(np.median(_powers(pieces, 1)))))


def _approach(
    window: Window, row: int, rest: Floats, start: int, tests: Ints, length: int, sfreq: float
) -> float:
    """Compare the range of ``rest`` on the way to the stretch with that at the tests.

    It shows an artefact on this channel alone, such as one that ends at a rail.
    """
    outward = 2 ** np.arange(max(length, round(_PIECE_SECONDS * sfreq / 2)).bit_length())
    starts = np.vstack([start, tests])
    places = starts + np.concatenate([-outward, length - 1 + outward])
    places = places.clip(0, len(rest) - 1)
    is_real = window.clean[row, places] & (window.parts[places] == window.parts[starts])
    clean = window.clean[:, places[0]]
    is_real[0] &= clean[clean[:, 0] & clean[:, len(outward)]].all(axis=0)
    values = np.where(is_real, rest[places], np.nan)
    ranges = np.fmax.reduce(values, axis=1) - np.fmin.reduce(values, axis=1)
    return float(ranges[0] / np.sort(ranges[1:])[3 * len(tests) // 4])


def _clean_side(clean: Bools, goes_on: Bools) -> int:
    """Count the clean samples, up to EDGE, that follow without a jump."""
    flags = (clean[:EDGE] & goes_on[:EDGE]).tolist()
    return int([*flags, False].index(False))


def _unbroken(starts: Ints, width: int, breaks: Ints) -> Ints:
    whole: Ints = starts[breaks.searchsorted(starts) == breaks.searchsorted(starts + width - 1)]
    return whole


def _pieces(signal: Floats, breaks: Ints, near: int, width: int) -> Floats:
    """Return the nearest clean pieces, shorter if need be, each less its straight line."""
    starts = _unbroken(np.arange(0, len(signal) - width + 1, -(-width // 2)), width, breaks)
    if not len(starts):
        return _pieces(signal, breaks, near, width // 2)
    starts = starts[np.argsort(np.abs(starts - near))[:_N_PIECES]]
    pieces: Floats = signal[starts[:, np.newaxis] + np.arange(width)]
    ramp = np.arange(width) - (width - 1) / 2
    pieces -= pieces.mean(axis=1, keepdims=True)
    pieces -= (pieces @ ramp / (ramp @ ramp))[:, np.newaxis] * ramp
    return pieces


def _powers(values: Floats, period: int) -> Floats:
    """Return each row's mean square, after a running mean over ``period`` samples."""
    if (period := min(period, values.shape[1])) > 1:
        sums = np.cumsum(values, axis=1)
        sums[:, period:] -= sums[:, :-period].copy()
        values = sums[:, period - 1 :] / period
    powers: Floats = np.einsum("ij,ij->i", values, values) / values.shape[1]
    return powers
