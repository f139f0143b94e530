"""Costlier looks at the probes, taken only when a channel is under suspicion."""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._util.aliases import Bools, Floats, Ints
from .profile import WHITE, Profile, row_quantile
from .roughness import gain

# Below line frequency, and inside the passband of nearly every recording.
BACKGROUND_HZ = 45.0
# In Hz: above drift and below the line noise, where every electrode on a head has a signal.
BRAIN_BAND = (2.0, 40.0)
# The frequencies of the score "band_power". Results store it, so these must never change.
BAND_FREQS = np.arange(2.0, 41.0)
# A channel that follows another this closely is connected to something.
CONNECTED = 0.5
# The median of fewer frequencies could be one spectral line.
_FEWEST_BINS = 5
# Wide enough that a quarter of the frequencies are clear of line noise harmonics.
_SMOOTHING_BINS = 15
# At each frequency, so that noise shows a peak in about one channel in a thousand.
_PEAK_CHANCE = 1e-5


def background_bins(freqs: Floats, highpass: float, lowpass: float) -> Bools:
    """Choose the frequencies at which channels are compared."""
    passed = (freqs > highpass) & (freqs <= lowpass)
    for chosen in (passed & (freqs <= BACKGROUND_HZ), passed):
        if chosen.sum() >= _FEWEST_BINS:
            return chosen
    nearest = np.argsort(np.abs(freqs - (highpass + lowpass) / 2))[:_FEWEST_BINS]
    return np.isin(np.arange(len(freqs)), nearest)


def brain_bins(freqs: Floats, highpass: float, lowpass: float) -> Bools:
    """Choose the frequencies at which electrodes are compared; none if a filter leaves none."""
    low, high = max(highpass, BRAIN_BAND[0]), min(lowpass, BRAIN_BAND[1])
    can_compare = max(low, freqs[0]) < min(high, freqs[-1]) and len(freqs) >= _FEWEST_BINS
    return background_bins(freqs, low, high) & can_compare


def physiological_bins(freqs: Floats, highpass: float, lowpass: float) -> Bools:
    """Choose the brain's band, or else whichever frequencies a filter has left."""
    bins = brain_bins(freqs, highpass, lowpass)
    return bins if bins.any() else background_bins(freqs, highpass, lowpass)


def without_line_noise(freqs: Floats, highpass: float) -> Bools:
    """Choose the frequencies below line noise, or all if a high-pass has removed those."""
    flags: Bools = (freqs <= BACKGROUND_HZ) | (highpass >= BACKGROUND_HZ)
    return flags


def background(profile: Profile, rows: Ints, highpass: float, lowpass: float) -> Floats:
    """Return each row's median spectral amplitude, which line noise does not lift."""
    bins = background_bins(probe_freqs(profile), highpass, lowpass)
    levels = [row_quantile(_amplitudes(profile.samples[row])[:, bins], 0.5) for row in rows]
    return row_quantile(np.array(levels), 0.5)


def is_colored(power: Floats) -> Bools:
    """Flag the spectra, shaped (row, frequency), that are less even than white noise."""
    flags: Bools = power.mean(axis=1) > WHITE**2 * np.median(power, axis=1)
    return flags


def has_peak(probes: Floats, n_times: int) -> bool:
    """Tell whether a rhythm or a slow wave stands out of a row's probes beyond chance."""
    from scipy.special import gammainccinv

    power = np.nanmean(_amplitudes(probes) ** 2, axis=0)[1:-1]
    # The probes of a short recording overlap.
    n_probes = min(len(probes), max(n_times // probes.shape[1], 1))
    by_chance = gammainccinv(n_probes, _PEAK_CHANCE) / gammainccinv(n_probes, 0.5)
    return len(power) < _FEWEST_BINS or bool(power.max() > by_chance * np.median(power))


def typical_steps(profile: Profile, rows: Ints) -> Floats:
    """Return each row's median step between samples, which a few large jumps do not lift."""
    steps = (np.abs(np.diff(profile.samples[row])).reshape(1, -1) for row in rows)
    return np.array(
        [
            row_quantile(np.where(row_steps > 0, row_steps, np.nan), 0.5)[0]
            for row_steps in steps
        ]
    )


def broadband_share(profile: Profile, row: int, sfreq: float) -> float:
    """Return the fraction of a row's roughness that is not due to spectral lines."""
    power = _typical_power(profile, row)
    padded = np.pad(power, _SMOOTHING_BINS // 2, "reflect")
    smooth = row_quantile(sliding_window_view(padded, _SMOOTHING_BINS), 0.25)
    weights = gain(probe_freqs(profile), sfreq) ** 2
    return float(np.sqrt((smooth @ weights) / (power @ weights)))


def correlations(profile: Profile, rows: Ints) -> Floats:
    """Return the absolute correlation between rows, with zero on the diagonal."""
    products = np.zeros((len(rows), len(rows)))
    for probe in range(profile.samples.shape[1]):
        signal = centered(profile.samples[rows, probe])
        # Every probe weighs the same, so that one artifact cannot dominate.
        unit = np.nan_to_num(signal / np.linalg.norm(signal, axis=1, keepdims=True))
        products += unit @ unit.T
    return normalized(products)


def normalized(products: Floats) -> Floats:
    """Turn the products of rows into absolute correlations, with zero on the diagonal."""
    norms = np.sqrt(np.diag(products))
    strength: Floats = np.nan_to_num(np.abs(products) / np.outer(norms, norms))
    np.fill_diagonal(strength, 0)
    return strength


def copies(profile: Profile, rows: Ints) -> list[Ints]:
    """Group the rows that differ by an offset and by rounding alone."""
    rounding = np.fmax.outer(profile.quantum[rows], profile.quantum[rows]) / 2
    # A few samples of each probe rule out nearly all pairs.
    few = centered(
        profile.samples[rows, :, :: -(-profile.samples.shape[2] // 8)].reshape(len(rows), -1)
    )
    products = few @ few.T / few.shape[1]
    distance = np.add.outer(np.diag(products), np.diag(products)) - 2 * products
    first = np.arange(len(rows))
    for one, other in np.argwhere(np.triu(distance <= (2 * rounding) ** 2, 1)):
        if first[one] == one and first[other] == other:
            gap = centered(
                (profile.samples[rows[one]] - profile.samples[rows[other]]).reshape(1, -1)
            )
            first[other] = one if gap.std() <= rounding[one, other] else other
    return [rows[first == leader] for leader in np.flatnonzero(np.bincount(first) > 1)]


def sums_to_zero(profile: Profile, rows: Ints) -> bool:
    """Tell whether the rows cancel, apart from rounding, as after an average reference."""
    total = centered(profile.samples[rows].sum(axis=0)).std()
    return len(rows) > 2 and 0 <= total < np.linalg.norm(profile.quantum[rows]) / 2


def probe_freqs(profile: Profile) -> Floats:
    """Return the frequencies in the spectrum of a probe."""
    return np.asarray(
        np.fft.rfftfreq(profile.samples.shape[-1], 1 / profile.sample_rate), float
    )


def _typical_power(profile: Profile, row: int) -> Floats:
    return row_quantile(_amplitudes(profile.samples[row]).T, 0.5) ** 2


@cache
def taper_of(width: int) -> Floats:
    """Return a taper with so little leakage that strong line noise stays narrow."""
    return np.blackman(width).astype(float)


def _amplitudes(probes: Floats) -> Floats:
    """Return the spectrum of each probe, NaN for a probe without signal."""
    amplitudes = np.abs(np.fft.rfft(centered(probes) * taper_of(probes.shape[1])))
    return np.where(amplitudes.any(axis=1, keepdims=True), amplitudes, np.nan)


def centered(samples: Floats) -> Floats:
    """Take the mean off each row, and put zero for NaN. A constant gives exactly zero."""
    if not np.isnan(samples).any():
        raised = samples - samples[:, :1]
        return np.asarray(raised - raised.mean(axis=1, keepdims=True))
    is_known = ~np.isnan(samples)
    raised = np.where(is_known, samples - np.fmin.reduce(samples, axis=1, keepdims=True), 0)
    mean = raised.sum(axis=1, keepdims=True) / is_known.sum(axis=1, keepdims=True)
    return np.where(is_known, raised - mean, 0)
