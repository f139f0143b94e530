"""The benchmark recording, and ways to measure time and memory."""

import time
import tracemalloc

import mne
import numpy as np
from scipy.signal import lfilter

N_CHANNELS, SFREQ = 306, 1000.0
# Like the MNE sample recording: the SD in quantization steps, and the autocorrelation.
LIKE_SAMPLE = {"grad": (6e-12, 6.5, 0.8), "mag": (4e-13, 30, 0.95)}


def recording(minutes, quantized=False, seed=0):
    """Return healthy noise on 306 channels at 1 kHz."""
    rng = np.random.default_rng(seed)
    types = ["grad", "grad", "mag"] * (N_CHANNELS // 3)
    info = mne.create_info([f"MEG {i:04}" for i in range(N_CHANNELS)], SFREQ, types)
    data = np.empty((N_CHANNELS, round(minutes * 60 * SFREQ)))
    for row, ch_type, channel in zip(data, types, info["chs"], strict=True):
        size, steps, memory = LIKE_SAMPLE[ch_type]
        unit = lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.standard_normal(len(row)))
        row[:] = np.round(unit * steps) * (size / steps) if quantized else unit * size
        channel["cal"] = size / steps
    return mne.io.RawArray(data, info)


def all_times(jobs, repeats):
    """Time the jobs in turn, so that a busy machine slows them all alike."""
    times = {name: [] for name in jobs}
    for _ in range(repeats):
        for name, job in jobs.items():
            start = time.perf_counter()
            job()
            times[name].append(time.perf_counter() - start)
    return {name: np.array(values) for name, values in times.items()}


def best_times(jobs, repeats=3):
    """Return the shortest time of each job."""
    return {name: times.min() for name, times in all_times(jobs, repeats).items()}


def peak_megabytes(job):
    """Return the most memory that a job allocates at once."""
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


class Targets:
    """Prints each figure beside its target, and remembers whether one was missed."""

    missed = False

    def check(self, label, value, *, least=-np.inf, most=np.inf):
        """Report one figure."""
        met = least <= value <= most
        self.missed |= not met
        target = f">= {least:g}" if np.isfinite(least) else f"<= {most:g}"
        print(
            f"  {label:58}{value:8.2f}  target {target:7} {'ok' if met else 'MISSED'}",
            flush=True,
        )
