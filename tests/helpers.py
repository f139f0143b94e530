"""Small recordings to test on, and ways to look at them."""

import mne
import numpy as np
from matplotlib.text import Text
from scipy.signal import lfilter

SFREQ = 250.0
SIZES = {"mag": 3e-13, "grad": 5e-12}


def noise(types=8, seconds=60, sfreq=SFREQ, seed=0):
    """Return white noise of a realistic size; a number of types means so many EEG."""
    types = ["eeg"] * types if isinstance(types, int) else types
    sizes = np.array([[SIZES.get(kind, 10e-6)] for kind in types])
    return sizes * np.random.default_rng(seed).standard_normal(
        (len(types), round(seconds * sfreq))
    )


def eeg(n_channels=8, seconds=60, sfreq=SFREQ, seed=0, sources=None):
    """Return 1/f-like noise of 10 µV; with ``sources``, a mix of so many and little else."""
    rng = np.random.default_rng(seed)
    white = rng.standard_normal((n_channels + (sources or 0), round(seconds * sfreq)))
    data = lfilter([1], [1, -np.exp(-25 / sfreq)], white)
    if sources:
        mixed = rng.standard_normal((n_channels, sources)) @ data[n_channels:]
        data = mixed + 0.1 * data[:n_channels]
    return 10e-6 * data / data.std(axis=1, keepdims=True)


def in_steps(data, step):
    """Round as a converter does."""
    return np.round(data / step) * step


def make_raw(data=None, types="eeg", sfreq=SFREQ, names=None, first_samp=0):
    """Wrap data in a Raw whose channels are E0, E1 and so on."""
    data = noise() if data is None else data
    names = names or [f"E{index}" for index in range(len(data))]
    info = mne.create_info(names, sfreq, types)
    return mne.io.RawArray(np.array(data), info, first_samp=first_samp, verbose="error")


def rejected(raw):
    """Flag the samples that MNE itself rejects."""
    probe = make_raw(np.zeros((1, raw.n_times)), sfreq=raw.info["sfreq"])
    notes = raw.annotations
    probe.annotations.append(notes.onset - raw.first_time, notes.duration, notes.description)
    return np.isnan(probe.get_data(reject_by_annotation="NaN", verbose="error")[0])


def rejected_spans(raw):
    """List the rejected samples as (start, stop)."""
    edges = np.flatnonzero(np.diff(np.r_[False, rejected(raw), False]))
    return [tuple(pair) for pair in edges.reshape(-1, 2).tolist()]


def state(raw):
    """Return all that find may change, in a form that can be compared."""
    notes = raw.annotations
    columns = (notes.onset, notes.duration, notes.description, notes.ch_names)
    return list(raw.info["bads"]), [column.tolist() for column in columns]


def texts(figure):
    """Return all the text of a figure, or of one panel."""
    return "\n".join(text.get_text() for text in figure.findobj(Text))
