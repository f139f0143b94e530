"""Measure the physiological band, apart from what an open input picks up.

The probes of the survey are too short to tell a spectral line from a part of the band, so this
module reads longer windows. A polynomial takes the drift out of each window, and quantiles over
the windows leave out pops and bursts.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ..._read.source import Source
from ..._util import intervals
from ..._util.aliases import Floats, Ints
from .content import centered, normalized, physiological_bins, taper_of
from .profile import N_PROBES, probe_starts, row_quantile

# This resolves 1 Hz. In longer windows, a few pops would fill most of the time.
_WINDOW_SECONDS = 1.0
# Slow recordings, such as fNIRS, need longer windows to have enough frequencies.
_FEWEST_SAMPLES = 128
# A window is shortened to a multiple of this, since the FFT of a prime length is slow.
_FFT_MULTIPLE = 8
# A cubic follows drift and settling for 1 s, and leaves the band above 2 Hz alone. A shorter
# window gets fewer terms, or they would fit the signal too.
_DRIFT_TERMS = 4
# The places in a window at which the drift is read. The taper gives its ends no weight.
_DRIFT_PLACES = (0.25, 0.5, 0.75)
# A spectral line is narrower than both: the main lobe of the taper, and the smoothing of MNE's
# multitaper method on epochs of 2 s.
_LINE_BINS, _LINE_HZ = 7, 5.0
# Of a signal that ends just above the lowest frequency, this much must lie in the band.
_EDGE_BINS, _EDGE_HZ = 2, 1.0
# The largest of some hundred chance correlations stays below this many standard errors.
_CHANCE_SDS = 3.5
# In less than a second of data, chance explains any correlation. One this strong counts anyway,
# since a doubt must not cost a channel.
_STRONG = 0.75


@dataclass(frozen=True)
class Band:
    """Windows of some rows. A window in which a row is constant has NaN for its power."""

    freqs: Floats
    resolution: float  # in Hz
    spectra: NDArray[np.complexfloating[Any, Any]]  # (row, window, frequency)
    drift: Floats  # (row, window, place)
    n_independent: float  # windows, since those of a short recording overlap

    @cached_property
    def power(self) -> Floats:
        """The power per Hz, shaped (row, window, frequency)."""
        power = self.spectra.real**2 + self.spectra.imag**2
        return np.where(power.any(axis=2, keepdims=True), power, np.nan)

    @cached_property
    def amplitude(self) -> Floats:
        """Each row's SD in the band, in its median window."""
        return np.sqrt(row_quantile(self.power.sum(axis=2), 0.5) * self.resolution)

    def power_at(self, quantile: float) -> Floats:
        """Return the spectrum that this fraction of the windows stays below."""
        n_rows, n_windows, _ = self.power.shape
        level = row_quantile(self.power.swapaxes(1, 2).reshape(-1, n_windows), quantile)
        # For steady noise, this gives its mean power.
        return np.asarray(level.reshape(n_rows, -1) / -np.log(1 - quantile))

    def correlations(self) -> Floats:
        """Return the absolute correlations between rows, and zero for what chance explains.

        Spectral lines are left out, since an open input picks up the same ones as the others.
        """
        power = self.power_at(0.5)
        background = without_lines(power, self.resolution)
        # Dividing by the median spectrum keeps any frequency from outweighing the others.
        relative = np.nan_to_num(background / row_quantile(background.T, 0.5), posinf=0)
        weights, products = np.sqrt(relative / power), np.zeros((len(power), len(power)))
        for spectrum in self.spectra.swapaxes(0, 1):
            whitened = np.nan_to_num(spectrum * weights)
            unit = np.nan_to_num(whitened / np.linalg.norm(whitened, axis=1, keepdims=True))
            products += (unit @ unit.conj().T).real
        strength = normalized(products)
        # Rows whose power lies at a few frequencies correlate more by chance.
        fractions = relative / relative.sum(axis=1, keepdims=True)
        standard_error = np.sqrt(fractions @ fractions.T / self.n_independent)
        return np.where(
            strength > np.minimum(_CHANCE_SDS * standard_error, _STRONG), strength, 0
        )


def measure_band(
    source: Source,
    rows: Ints,
    parts: Ints,
    passband: tuple[float, float],
    n_windows: int = N_PROBES,
) -> Band:
    """Read windows that are spread over ``parts``, each inside one of them."""
    starts, width, n_fitting = _windows(parts, source, n_windows)
    freqs = np.fft.rfftfreq(width, 1 / source.sfreq).astype(float)
    bins = physiological_bins(freqs, *passband)
    taper, terms, fit = _drift_model(width, source.sfreq)
    places = (width * np.array(_DRIFT_PLACES)).astype(int)
    scale = np.sqrt(2 / (source.sfreq * (taper @ taper)))
    spectra, drift = [], []
    for start in starts.tolist():
        samples = source.read(start, start + width, rows)
        # Measured from one of its own values, a constant gives exactly zero.
        signal = samples - samples[:, :1]
        if not np.isfinite(weights := signal @ fit).all():
            signal = centered(np.where(np.isinf(samples), np.nan, samples))
            weights = signal @ fit
        slow = weights @ terms
        drift.append(slow[:, places] + (samples[:, places] - signal[:, places]))
        signal -= slow
        signal *= taper
        spectra.append(np.fft.rfft(signal)[:, bins] * scale)
    return Band(
        freqs[bins],
        source.sfreq / width,
        np.stack(spectra, axis=1),
        np.stack(drift, axis=1),
        min(len(starts), n_fitting),
    )


def without_lines(power: Floats, resolution: float) -> Floats:
    """Cut the narrow peaks off spectra, which are shaped (row, frequency).

    A spectrum that falls from its lowest frequency keeps its shape, since that is what a signal
    with a low sampling frequency looks like.
    """
    width = max(_LINE_BINS, round(_LINE_HZ / resolution))
    edge = min(max(_EDGE_BINS, round(_EDGE_HZ / resolution)), power.shape[1])
    padded = np.pad(power, ((0, 0), (width - edge, 0)), constant_values=np.inf)
    floors = sliding_window_view(padded, width, axis=1).min(axis=2)
    padded = np.pad(floors, ((0, 0), (edge - 1, width - 1)))
    return np.asarray(sliding_window_view(padded, width, axis=1).max(axis=2))


def _windows(parts: Ints, source: Source, most: int) -> tuple[Ints, int, float]:
    """Return the starts and the length of the windows, and how many would fit side by side."""
    lengths = np.sort(intervals.lengths(parts))
    # Half of the time lies in parts of this length or more.
    usual = lengths[np.searchsorted(np.cumsum(lengths), lengths.sum() / 2)]
    width = int(min(max(round(_WINDOW_SECONDS * source.sfreq), _FEWEST_SAMPLES), usual))
    width -= width % _FFT_MULTIPLE * (width > _FEWEST_SAMPLES)
    parts = parts[intervals.lengths(parts) >= width]
    n_fitting = intervals.lengths(parts).sum() / width
    possible_starts = parts - np.array([0, width - 1])
    count = min(most, int(2 * n_fitting) - 1)
    return probe_starts(possible_starts, 1, source.n_times, count), width, n_fitting


@lru_cache(maxsize=4)
def _drift_model(width: int, sfreq: float) -> tuple[Floats, Floats, Floats]:
    """Return the taper, the terms of the polynomial, and the matrix that fits them."""
    n_terms = max(round(_DRIFT_TERMS * min(width / sfreq, 1, width / _FEWEST_SAMPLES)), 1)
    terms = np.linspace(-1, 1, width) ** np.arange(n_terms)[:, np.newaxis]
    # Without its zeros at the ends, the taper serves the shortest window too.
    taper = taper_of(width + 2)[1:-1]
    # Weighted by the taper, the fit is not disturbed by strong line noise.
    fit = np.linalg.solve(terms * taper @ terms.T, terms * taper).T.astype(float)
    return taper, terms, fit
