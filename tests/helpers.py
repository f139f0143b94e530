"""Small recordings to test on, and ways to look at them."""

import mne
import numpy as np
import pytest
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
    """Round as an ADC does."""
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


SLEEP_EEG = ["C3", "C4", "O1", "O2"]


def assert_readable(figure):
    """Check that the figure fits a screen, and that no panel or text is cut or covered."""
    figure.canvas.draw()
    width, height = figure.get_size_inches()
    assert height < 1.6 * width
    panels = [panel.get_window_extent() for panel in figure.axes]
    assert min(box.height for box in panels) > 0.15 * figure.dpi
    assert all(box.count_overlaps(panels) == 1 for box in panels)
    words = [*figure.texts, *(text for strip in figure.subfigs for text in strip.texts)]
    for panel in figure.axes:
        words += [*panel.texts, panel.title, panel.xaxis.label, panel.yaxis.label]
    # The extent of an annotation would include its line.
    boxes = [Text.get_window_extent(x).padded(-1.5) for x in words if x.get_text()]
    boxes += [legend.get_window_extent() for legend in figure.legends]
    for box in boxes:
        assert box.count_overlaps(boxes) == 1
        assert figure.bbox.contains(*box.min)
        assert figure.bbox.contains(*box.max)
    assert min(box.y0 for box in boxes) < 0.6 * figure.dpi


def write_edf(path, signals):
    edfio = pytest.importorskip("edfio")
    edfio.Edf(
        [
            edfio.EdfSignal(
                data, rate, label=name, physical_dimension=unit, physical_range=(-500, 500)
            )
            for name, (data, rate, unit) in signals.items()
        ]
    ).write(path)
    return mne.io.read_raw(path)


def sleep_study(seconds=600):
    rng, time = np.random.default_rng(0), np.arange(seconds)
    snore = noise(1, seconds, 100)[0] * 1e6 * np.repeat(time % 40 < 2, 100)
    signals = {
        n: (x * 3e6, 100, "uV") for n, x in zip(SLEEP_EEG, eeg(4, seconds, 100), strict=True)
    }
    return signals | {
        "EMG submental": (3 + 0.1 * rng.standard_normal(seconds), 1, "uV"),
        "Temp rectal": (37 + 0.1 * np.sin(time / 200), 1, "DegC"),
        "Snore": (snore, 100, "uV"),
        "SpO2": (np.repeat(rng.integers(92, 99, seconds // 20), 20).astype(float), 1, "%"),
    }


def light(n_pairs=4):
    names = [f"S{i}_D{i} {wave}" for i in range(1, n_pairs + 1) for wave in (760, 850)]
    raw = make_raw(1 + 1e3 * eeg(len(names), 300, 10), "fnirs_cw_amplitude", 10, names)
    for channel in raw.info["chs"]:
        channel["loc"][:10] = [0, 0, 0, 0.01, 0, 0, 0.04, 0, 0, int(channel["ch_name"][-3:])]
    return raw


EVENTS = np.c_[np.arange(1, 30) * 2000, np.zeros(29, int), np.ones(29, int)]


def blanked(mode, events_in=None, step=None, n_channels=8):
    data = eeg(n_channels, sfreq=1000)
    data = np.r_[in_steps(data, step) if step else data, np.zeros((1, data.shape[1]))]
    data[-1, EVENTS[:, 0]] = events_in == "stim"
    raw = make_raw(data, ["eeg"] * n_channels + ["stim"], 1000, first_samp=700)
    if events_in == "annotations":
        raw.annotations.append(raw.first_time + EVENTS[:, 0] / 1000, 0, "pulse")
    events = EVENTS + np.array([raw.first_samp, 0, 0])
    baseline = {"baseline": (-0.02, -0.005)} if mode == "constant" else {}
    if baseline and not mne.utils.check_version("mne", "1.9"):
        for sample in EVENTS[:, 0]:
            raw[:n_channels, sample - 2 : sample + 10] = raw[:n_channels, sample - 9][0]
        return raw
    return mne.preprocessing.fix_stim_artifact(
        raw, events, tmin=-0.002, tmax=0.01, mode=mode, **baseline
    )
