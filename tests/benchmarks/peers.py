"""The rules that we compare against, each marking a Raw in place."""

import mne
import numpy as np
from scipy.stats import median_abs_deviation

import mne_flat


def direct_prep(data, limits):
    """Compute the PREP rule on all the data at once, as MEGAP does."""
    with np.errstate(all="ignore"):
        mad, std = median_abs_deviation(data, axis=1), np.std(data, axis=1)
    return np.isnan(data).any(axis=1) | (mad < limits) | (std < limits)


def megap(raw):
    limits = np.where(np.isin(raw.get_channel_types(), ["mag", "grad"]), 1e-18, 1e-15)
    flat = direct_prep(raw.get_data(), limits)
    raw.info["bads"] = np.array(raw.ch_names)[flat].tolist()


def annotate_amplitude(raw, min_duration=0.005):
    notes, raw.info["bads"] = mne.preprocessing.annotate_amplitude(
        raw, flat=0, min_duration=min_duration
    )
    offset = raw.first_time if notes.orig_time is None else 0
    raw.annotations.append(notes.onset + offset, notes.duration, notes.description)


def pyprep(raw):
    from pyprep import NoisyChannels

    finder = NoisyChannels(raw.copy().pick("eeg"), random_state=0)
    finder.find_bad_by_nan_flat()
    # Finds dropouts as well; its decision on correlation is another matter.
    if raw.times[-1] >= 2 and len(finder.bad_by_flat) < len(raw.ch_names) - 1:
        finder.find_bad_by_correlation()
    raw.info["bads"] = sorted({*finder.bad_by_nan, *finder.bad_by_flat, *finder.bad_by_dropout})


def ours(method):
    return lambda raw: mne_flat.find(raw, method)


# Each with the channel types to which it applies; None for all.
CONTENDERS = {
    "auto": (ours("auto"), None),
    "prep (MEGAP rule)": (ours("prep"), None),
    "mce": (ours("mce"), None),
    "maxwell (MEG)": (ours("maxwell"), {"mag", "grad"}),
    "annotate_amplitude": (annotate_amplitude, None),
    "the same, 50 ms": (lambda raw: annotate_amplitude(raw, 0.05), None),
    "pyprep (EEG)": (pyprep, {"eeg"}),
}
