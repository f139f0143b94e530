"""A MEG and EEG recording whose faults are known."""

from __future__ import annotations

import mne
import numpy as np

from .._util.aliases import Floats
from .._util.checks import check_flags, check_number

_SFREQ = 500.0
_LINE_NOISE_HZ, _ALPHA_HZ = 50.0, 10.0
_N_SITES, _N_ELECTRODES, _N_SOURCES = 34, 20, 24
_HELMET_RADIUS, _SCALP_RADIUS, _SOURCE_RADIUS = 0.12, 0.095, 0.06
# How far a source is seen (m).
_SOURCE_REACH = 0.05
# The SD and quantization step of each type, near those of the MNE sample recording.
_SCALES = {"mag": (4e-13, 1.2e-14), "grad": (6e-12, 3e-13), "eeg": (1.2e-5, 6e-8)}
# So that the short faults stay below 5% of the time.
_SHORTEST_SECONDS = 20.0


def simulate(duration: float = 60.0, *, seed: int = 0, faults: bool = True) -> mne.io.RawArray:
    """Simulate MEG and EEG with known faults. Needs no download.

    There are 34 magnetometers, 68 gradiometers and 20 electrodes at 500 Hz. They see
    shared sources with a 1/f spectrum and an alpha rhythm, plus line noise and sensor noise,
    through an ADC.

    Parameters
    ----------
    duration : float
        The length in seconds, 20 or more.
    seed : int
        The same seed gives the same recording.
    faults : bool
        Whether to plant the faults listed under Notes.

    Returns
    -------
    mne.io.RawArray
        The recording, with no bad channels marked and no annotations.

    Notes
    -----
    ======== ===================================================
    MEG 0113 zero throughout
    MEG 0241 zero throughout
    MEG 0322 a gain of 1e-4
    EEG 005  stuck at 40 µV throughout
    EEG 012  at its rail from 60% to 90% of the recording
    EEG 008  zero for 0.5 s, from 20% of the recording
    All      zero for 2 s, from 40% of the recording (an outage)
    ======== ===================================================

    See Also
    --------
    fetch : Get a real recording.

    Examples
    --------
    >>> import mne_flat
    >>> raw = mne_flat.datasets.simulate()
    >>> len(raw.ch_names)
    122
    """
    check_flags(faults=faults)
    if check_number("duration", duration) < _SHORTEST_SECONDS:
        raise ValueError(f"duration must be {_SHORTEST_SECONDS:g} s or more, got {duration}.")
    rng, info = np.random.default_rng(seed), _make_info()
    data = _healthy(rng, info, round(duration * _SFREQ))
    if faults:
        _plant(dict(zip(info["ch_names"], data, strict=True)), data)
    return mne.io.RawArray(data, info, verbose="error")


def _cap(count: int, radius: float) -> Floats:
    """Spread points evenly over the upper half of a sphere, along a golden spiral."""
    height = 1 - (np.arange(count) + 0.5) / count
    angle, ring = np.arange(count) * np.pi * (3 - 5**0.5), np.sqrt(1 - height**2)
    points: Floats = np.column_stack([ring * np.cos(angle), ring * np.sin(angle), height])
    return radius * points


def _make_info() -> mne.Info:
    sites = [f"{1 + site // 4:02}{1 + site % 4}" for site in range(_N_SITES)]
    meg = [f"MEG {site}{coil}" for site in sites for coil in (1, 2, 3)]
    eeg = [f"EEG {number + 1:03}" for number in range(_N_ELECTRODES)]
    types = ["mag", "grad", "grad"] * _N_SITES + ["eeg"] * _N_ELECTRODES
    info = mne.create_info(meg + eeg, _SFREQ, types)
    info["dev_head_t"] = mne.transforms.Transform("meg", "head")
    info["line_freq"] = _LINE_NOISE_HZ
    helmet = np.repeat(_cap(_N_SITES, _HELMET_RADIUS), 3, axis=0)
    for index, (channel, position) in enumerate(zip(info["chs"], helmet, strict=False)):
        normal = position / _HELMET_RADIUS
        across = np.cross(normal, [0, 0, 1])
        across /= np.linalg.norm(across)
        # The two gradiometers of a site are at right angles.
        across = np.cross(normal, across) if index % 3 == 2 else across
        channel["loc"] = np.r_[position, across, np.cross(normal, across), normal]
    scalp = dict(zip(eeg, _cap(_N_ELECTRODES, _SCALP_RADIUS), strict=True))
    montage = mne.channels.make_dig_montage(scalp, coord_frame="head")
    return info.set_montage(montage, verbose="error")


def _healthy(rng: np.random.Generator, info: mne.Info, n_times: int) -> Floats:
    freqs = np.fft.rfftfreq(n_times, 1 / _SFREQ)
    shape = 1 / np.maximum(freqs, 1) ** 0.8 + 0.5 * np.exp(-((freqs - _ALPHA_HZ) ** 2) / 2)
    white = np.fft.rfft(rng.standard_normal((_N_SOURCES, n_times)))
    sources = np.fft.irfft(white * shape, n_times)
    positions = np.array([channel["loc"][:3] for channel in info["chs"]])
    distance = np.linalg.norm(
        positions[:, np.newaxis] - _cap(_N_SOURCES, _SOURCE_RADIUS), axis=2
    )
    data: Floats = (
        np.exp(-distance / _SOURCE_REACH) * rng.standard_normal(distance.shape)
    ) @ sources
    line_noise = np.sin(2 * np.pi * _LINE_NOISE_HZ * np.arange(n_times) / _SFREQ)
    for row, ch_type in zip(data, info.get_channel_types(), strict=True):
        size, step = _SCALES[ch_type]
        row *= rng.uniform(0.7, 1.3) / row.std()
        row += (
            rng.uniform(0.15, 0.3) * rng.standard_normal(n_times)
            + rng.uniform(0.05, 0.3) * line_noise
        )
        row[:] = np.round(row * size / step) * step
    return data


def _plant(rows: dict[str, Floats], data: Floats) -> None:
    def during(share: float, seconds: float) -> slice:
        start = round(share * data.shape[1])
        return slice(start, start + round(seconds * _SFREQ))

    rows["MEG 0113"][:] = rows["MEG 0241"][:] = 0
    rows["MEG 0322"] *= 1e-4
    rows["EEG 005"][:] = 40e-6
    rows["EEG 012"][during(0.6, 0.3 * data.shape[1] / _SFREQ)] = 200e-6
    rows["EEG 008"][during(0.2, 0.5)] = 0
    data[:, during(0.4, 2)] = 0
