"""Time and memory on faulty recordings, each at two sizes.

A pass is one ``data.sum(axis=1)``.
"""

import tempfile
from functools import partial
from pathlib import Path

import matplotlib.pyplot as plt
import mne
import numpy as np

from mne_flat import scan
from mne_flat.datasets import fetch
from tests.helpers import eeg, in_steps, make_raw

from .common import best_times, peak_megabytes, recording

# Ten times the job may take so many times as long: caches favor the small one.
MOST_GROWTH = 13


def tiled(raw, n_times):
    data = np.tile(raw.get_data(), -(-n_times // raw.n_times))[:, :n_times]
    return mne.io.RawArray(np.ascontiguousarray(data), raw.info)


def sample_meg(size):
    raw = mne.io.read_raw(fetch("sample")).pick("meg")
    return tiled(raw, round(300 * size * raw.info["sfreq"]))


def half_flat(size):
    data = np.tile(eeg(64, 300, 1000), size)
    data[5, np.arange(data.shape[1]) // 10_000 % 2 == 1] *= 1e-3
    return mne.io.RawArray(data, mne.create_info(64, 1000, "eeg"))


def clipping(path, size):
    """Tile the Muse recording if it is given, or else a likeness of it."""
    if path:
        raw = mne.io.read_raw(path)
    else:
        raw = make_raw(in_steps(40 * eeg(4, 120, 256), 5e-7).clip(-1e-3, 1e-3), sfreq=256)
    return tiled(raw, 40_000_000 * size // len(raw.ch_names))


def night(folder):
    import edfio

    rates, path = [256] * 10 + [128, 128, 32, 32, 1, 1], Path(folder) / "night.edf"
    signals = [
        edfio.EdfSignal(
            1e6 * eeg(1, 8 * 3600, rate, seed)[0],
            rate,
            label=f"C{seed}",
            physical_dimension="uV",
        )
        for seed, rate in enumerate(rates)
    ]
    edfio.Edf(signals).write(path)
    return mne.io.read_raw(path)


def plant_dropouts(raw, per_minute=200):
    rng = np.random.default_rng(0)
    for start in rng.integers(raw.n_times - 100, size=round(raw.times[-1] / 60 * per_minute)):
        raw[int(rng.integers(len(raw.ch_names))), int(start) : int(start) + 60] = 0
    return raw


def saved(raw, folder, fmt="short"):
    path = Path(folder) / "benchmark_raw.fif"
    raw.save(path, fmt=fmt, overwrite=True)
    return mne.io.read_raw_fif(path)


def in_passes(make, method, folder, size):
    raw = make(size)
    return {"base": partial(raw._data.sum, axis=1), "job": partial(scan, raw, method)}


def from_file(folder, size):
    sample_meg(size).save(path := folder / "tiled_raw.fif", fmt="short", overwrite=True)
    raw = mne.io.read_raw(path)

    step = round(4 * raw.info["sfreq"])

    def read():
        for start in range(0, raw.n_times, step):
            raw.get_data(start=start, stop=min(start + step, raw.n_times))

    return {"base": read, "job": partial(scan, raw)}


def many_spans(folder, size, job):
    data = eeg(32, 200 * size)
    for index, start in enumerate(range(5, data.shape[1] - 10, 20)):
        data[index % 32, start : start + 8] = 0
    raw = make_raw(data)
    result = raw.flat.scan()

    def run():
        raw.flat.plot_psd() if job == "plot_psd" else result.add_to_report(mne.Report(), raw)
        plt.close("all")

    return {"job": run}


def unloaded_epochs(folder, size):
    path = folder / "epochs_raw.fif"
    recording(5, quantized=True).save(path, fmt="short", overwrite=True)
    raw = mne.concatenate_raws([mne.io.read_raw(path) for _ in range(size)])
    return {"job": partial(scan, mne.make_fixed_length_epochs(raw, 2))}


def faulty(targets, muse, sizes):
    # Each row has a label, what prepares the job, and the most megabytes it may take.
    rows = [
        ("The sample's MEG, 5 minutes", partial(in_passes, sample_meg, "auto"), None),
        ("The same from a FIF file, over get_data", from_file, None),
        ("One of 64 nearly flat half the time", partial(in_passes, half_flat, "auto"), None),
        ("Clipping", partial(in_passes, partial(clipping, muse), "auto"), None),
        ("maxwell on the sample's MEG", partial(in_passes, sample_meg, "maxwell"), None),
        ("plot_psd, 2,500 spans", partial(many_spans, job="plot_psd"), 200),
        ("add_to_report, 2,500 spans", partial(many_spans, job="report"), 200),
        ("Unloaded Epochs, 730 MB", unloaded_epochs, 100),
    ]
    for label, prepare, most_megabytes in rows:
        print(label)
        took, peak = {}, {}
        for size in sizes:
            with tempfile.TemporaryDirectory() as folder:
                jobs = prepare(Path(folder), size)
                times = best_times(jobs, 7 if size == 1 and "base" in jobs else 2)
                took[size], peak[size] = times["job"], peak_megabytes(jobs["job"])
            ratio = times["job"] / times.get("base", np.nan)
            print(f"  size {size}: {took[size]:.2f} s, ratio {ratio:.1f}, {peak[size]:.0f} MB")
            del jobs
        if most_megabytes:
            targets.check("MB", peak[1], most=most_megabytes)
        if 10 in sizes:
            targets.check("time at ten times the size", took[10] / took[1], most=MOST_GROWTH)
            targets.check("memory at ten times the size", peak[10] / peak[1], most=10)
