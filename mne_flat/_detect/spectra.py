"""Recognise flat channels in a spectrum, with no access to the samples."""

import numpy as np
from mne.time_frequency import EpochsSpectrum, Spectrum

from .._read.channels import DELAYS, LIGHT, group_by, prep_limits, sensor_kinds
from .._util.aliases import Bools, Floats
from .measure.content import background_bins, is_coloured
from .measure.profile import row_quantile
from .weakness import WEAK_RATIO, is_confirmed, louder_peers

# Light levels differ by orders of magnitude between healthy optode pairs, and a spectrum
# has lost the mean that would scale them. Only rounding residue is lower than this.
_WEAK_RATIO_LIGHT = 1e-8
# A background this far below a channel's own amplitude is rounding residue.
_RESIDUE_RATIO = 1e-14


def mean_power(spectrum: Spectrum | EpochsSpectrum) -> Floats:
    """Reduce any layout of spectral data to power by channel and frequency."""
    data = spectrum.get_data(picks=np.arange(len(spectrum.ch_names)), exclude=())
    power: Floats = np.abs(data) ** 2 if np.iscomplexobj(data) else data
    if isinstance(spectrum, EpochsSpectrum):
        power = power.mean(axis=0)
    if power.ndim == 2:
        return power
    # Tapers stand before the frequencies, and segments after them.
    if getattr(spectrum, "weights", None) is not None:
        return np.asarray(power.mean(axis=1))
    # Welch segments; those under a BAD annotation are NaN.
    return row_quantile(power.reshape(-1, power.shape[-1]), 0.5).reshape(power.shape[:2])


def find_flat(spectrum: Spectrum | EpochsSpectrum, power: Floats) -> tuple[Bools, Bools]:
    """Flag the channels that are flat in any way, and those among them that are zero."""
    info, freqs = spectrum.info, spectrum.freqs
    types = info.get_channel_types()
    resolution = np.ptp(freqs) / (len(freqs) - 1) if len(freqs) > 1 else 1.0
    bins = background_bins(freqs, info["highpass"], info["lowpass"])
    with np.errstate(invalid="ignore"):
        amplitude = np.sqrt(power.sum(axis=1) * resolution)
        floor = np.sqrt(np.median(power[:, bins], axis=1))
    zero = amplitude < prep_limits(types)
    flat = zero | ~np.isfinite(amplitude)
    for group in group_by(sensor_kinds(info)):
        if len(rows := group[~flat[group]]):
            ch_type = types[rows[0]]
            ratio = _WEAK_RATIO_LIGHT if ch_type in LIGHT + DELAYS else WEAK_RATIO
            louder = louder_peers(amplitude[rows], floor[rows].copy, ratio)
            has_signal = is_coloured(power[rows][:, bins])
            flat[rows] = is_confirmed(louder, amplitude[rows], ch_type, has_signal)
            # A constant whose mean was kept has power at 0 Hz alone.
            flat[rows] |= floor[rows] < _RESIDUE_RATIO * amplitude[rows]
    return flat, zero
