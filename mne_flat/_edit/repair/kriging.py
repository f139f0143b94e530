"""Carry a signal across a gap from its own past and future."""

from __future__ import annotations

import numpy as np

from ..._util.aliases import Bools, Floats, Ints

# Keeps the weights tame for a filtered signal, whose neighbouring samples say the same.
_NUGGET = 1e-6


def gap_weights(signal: Floats, steps_known: Bools, known: Ints, length: int) -> Floats:
    """Return the weights, shaped (known, gap), of the best linear guess: ordinary kriging.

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
