"""Predict a segment, and measure the error on pretended segments in the clean time nearby."""

from typing import NamedTuple

import numpy as np

from ...._util.aliases import Bools, Floats, Ints
from .window import EDGE, Window

# The error is taken over at least and at most so many tests.
_FEWEST_TESTS, _MOST_TESTS = 2, 24
# On each side: enough to learn the weights of the edge samples from.
_RHYTHM_SAMPLES = 48 * EDGE
# The SD is taken over so many pieces of this length, so that drift cannot flatter the error.
_N_PIECES, _PIECE_SECONDS = 7, 1.0
# A mean over one period of the line noise leaves the signal that users care about. Line noise
# is easy to predict, and would flatter the error too.
LINE_HZ = 55.0
# The surroundings of the segment can be this many times wilder than the tests by chance.
_ALLOWANCE = 2.0
# A second opinion can differ this many times more than in the tests by chance. With less, the
# benchmark refuses clean holes, and with more it accepts slow waves on the neighbors.
_DISSENT = 2.5
# Keeps the weights tame for a filtered signal, whose neighboring samples say the same.
_NUGGET = 1e-6


class Estimate(NamedTuple):
    """The samples of a segment, and how far to trust them."""

    values: Floats
    error: float  # the expected RMS error, over `std`
    std: float  # of the signal around the segment


class Setup(NamedTuple):
    """A segment, with its fit and its tests."""

    row: int
    starts: Ints  # a column: that of the segment, and then those of the tests
    length: int
    known: Ints  # the clean samples beside it, counted from its start
    weights: Floats  # line 0 gives the residual, and each further one how an opinion differs
    novelty: float  # how many times further the other channels stray here than in the fit


def set_up(window: Window, row: int, start: int, stop: int) -> Setup | None:
    """Fit a segment and choose its tests; None if there is too little clean time."""
    clean, length = window.clean[row], stop - start
    before = _clean_side(clean[:start][::-1], window.goes_on[:start][::-1])
    after = _clean_side(clean[stop:], window.goes_on[stop - 1 :])
    known = np.concatenate([np.arange(-before, 0), length + np.arange(after)])
    places, n_faulty = window.test_places(width := before + length + after)
    order = np.lexsort((np.abs(places - start), n_faulty))
    breaks = np.flatnonzero(~window.steps_known(row))
    tests = _unbroken(places[order], width, breaks)[:_MOST_TESTS] + before
    fit = window.regress(row, start - min(before, 1), stop + min(after, 1))
    if len(tests) < _FEWEST_TESTS or fit is None:
        return None
    return Setup(row, np.append(start, tests)[:, np.newaxis], length, known, *fit)


def prediction(
    window: Window, setup: Setup, sums: Floats, sfreq: float, baseline: slice | None
) -> Estimate:
    """Return the samples and their error.

    ``sums`` are the window times the weights of the setup: first the *residual*, which the
    other channels do not explain, and then how each second opinion differs from that fit.
    ``baseline`` is the part of a whole epoch whose mean is zero.
    """
    row, start, length = setup.row, int(setup.starts[0, 0]), setup.length
    misses = _misses(window, setup, sums, baseline)
    predicted = window.data[row, start : start + length] - misses[0, 0]
    miss_powers = np.einsum("ijk,ijk->ij", misses, misses) / length
    in_tests = miss_powers[:, 1:].sum(axis=1) / (len(setup.starts) - 1)
    # What the second opinions differ by in the segment, beyond what the tests make likely.
    disagreement = (miss_powers[1:, 0] - _DISSENT**2 * in_tests[1:]).max(initial=0)

    width = max(round(_PIECE_SECONDS * sfreq), 2 * EDGE, length)
    pieces = _pieces(window.data[row], np.flatnonzero(~window.steps_known(row)), start, width)
    signal_power = _median(powers(pieces, 1))
    tested = in_tests[0] / signal_power
    if (period := round(sfreq / LINE_HZ)) > 1:
        below_line_noise = powers(misses[0, 1:], period).mean() / _median(
            powers(pieces, period)
        )
        tested = max(tested, below_line_noise)

    novelty = setup.novelty
    if len(setup.known):
        novelty = np.fmax(novelty, _approach(window, row, sums[0], setup.starts, length, sfreq))
    error = tested * (1 + max(novelty - _ALLOWANCE, 0)) ** 2 + disagreement / signal_power
    return Estimate(predicted, float(np.sqrt(error)), float(np.sqrt(signal_power)))


def _misses(window: Window, setup: Setup, sums: Floats, baseline: slice | None) -> Floats:
    """Return the errors of a prediction that is joined to its edges, or else to a known mean.

    They are shaped (opinion, place, time). Place 0 is the real segment, and the others are
    tests.
    """
    row, starts, length, known = setup[:4]
    misses: Floats = sums.take(starts + np.arange(length), axis=1)
    if len(known):
        start, reach = int(starts[0, 0]), max(_RHYTHM_SAMPLES, 4 * length)
        first, last = max(start - reach, 0), start + length + reach
        learned = (window.steps_known(row) & ~window.is_test[1:])[first:last]
        across = _gap_weights(sums[0, first : last + 1], learned, known, length)
        misses -= sums.take(starts + known, axis=1) @ across
    elif baseline is not None:
        misses -= misses[..., baseline].mean(axis=2, keepdims=True)
    else:
        means = sums[:, window.clean[row] & ~window.is_test].mean(axis=1)
        misses -= means[:, np.newaxis, np.newaxis]
    return misses


def _gap_weights(signal: Floats, steps_known: Bools, known: Ints, length: int) -> Floats:
    """Return the weights, shaped (known, gap), of the best linear prediction: ordinary kriging.

    ``known`` counts from the gap's first sample. The weights follow from how far ``signal``
    moves over each lag, so they join a slow signal by a line, and go on with a rhythm.
    """
    from scipy import fft

    steps = (signal[1:] - signal[:-1]) * steps_known
    lags = max(known[-1], length) - min(known[0], 0) + 1
    size = fft.next_fast_len(len(steps) + lags, real=True)
    spectrum = fft.rfft(steps, size)
    covariance = fft.irfft(spectrum.real**2 + spectrum.imag**2, size)[:lags]
    if not covariance[0] > 0:
        return np.full((len(known), length), 1 / len(known))
    # From steps, since drift and the missing samples then do no harm.
    variogram = np.zeros(lags + 1)
    variogram[1:] = np.cumsum(np.cumsum(covariance) / covariance[0] - 0.5)
    variogram[1:] += _NUGGET * variogram[len(known)]

    system, wanted = np.ones((len(known) + 1,) * 2), np.ones((len(known) + 1, length))
    system[:-1, :-1], system[-1, -1] = variogram[np.abs(known[:, np.newaxis] - known)], 0
    wanted[:-1] = variogram[np.abs(known[:, np.newaxis] - np.arange(length))]
    weights: Floats = np.linalg.inv(system)[:-1] @ wanted
    return weights


def _approach(
    window: Window, row: int, residual: Floats, starts: Ints, length: int, sfreq: float
) -> float:
    """Compare the range of the residual on the way to the segment with that at the tests.

    It shows an artifact on this channel alone, such as one that ends at a rail.
    """
    outward = 2 ** np.arange(max(length, round(_PIECE_SECONDS * sfreq / 2)).bit_length())
    places = starts + np.concatenate([-outward, length - 1 + outward])
    places = places.clip(0, len(residual) - 1)
    is_real = window.clean[row, places] & (window.parts[places] == window.parts[starts])
    clean = window.clean[:, places[0]]
    is_real[0] &= clean[clean[:, 0] & clean[:, len(outward)]].all(axis=0)
    values = np.where(is_real, residual[places], np.nan)
    ranges = np.fmax.reduce(values, axis=1) - np.fmin.reduce(values, axis=1)
    return float(ranges[0] / np.sort(ranges[1:])[3 * (len(starts) - 1) // 4])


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
    return detrended(signal[starts[:, np.newaxis] + np.arange(width)])


def detrended(pieces: Floats) -> Floats:
    """Subtract its straight line from each row, in place."""
    ramp = np.arange(pieces.shape[1]) - (pieces.shape[1] - 1) / 2
    pieces -= pieces.mean(axis=1, keepdims=True)
    pieces -= (pieces @ ramp / (ramp @ ramp))[:, np.newaxis] * ramp
    return pieces


def _median(values: Floats) -> float:
    """Return the middle one of a few values, ten times faster than NumPy."""
    return np.sort(values)[len(values) // 2]  # type: ignore[no-any-return]


def powers(values: Floats, period: int) -> Floats:
    """Return each row's mean square, after a running mean over ``period`` samples."""
    if (period := min(period, values.shape[1])) > 1:
        sums = np.cumsum(values, axis=1)
        sums[:, period:] -= sums[:, :-period].copy()
        values = sums[:, period - 1 :] / period
    squares: Floats = np.einsum("ij,ij->i", values, values) / values.shape[1]
    return squares
