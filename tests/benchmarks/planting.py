"""Faults and harmless changes to plant in a healthy recording.

Each function changes ``case.data`` in place and records the right outcome.
"""

from dataclasses import dataclass, field
from functools import partial

import mne
import numpy as np

BAD_SHARE = 0.05
SHARED_SHARE = 0.2


@dataclass
class Case:
    """A recording of one channel type, and what a detector should make of it."""

    data: np.ndarray
    info: mne.Info
    rng: np.random.Generator
    bads: set = field(default_factory=set)
    spans: list = field(default_factory=list)
    blurred: bool = False
    events: np.ndarray = field(default_factory=lambda: np.zeros(0))

    def raw(self):
        """Return a fresh Raw."""
        raw = mne.io.RawArray(self.data.copy(), self.info)
        return raw.set_annotations(
            mne.Annotations(self.events / self.info["sfreq"], 0, "pulse")
        )

    def row(self):
        """Choose a channel."""
        return int(self.rng.integers(len(self.data)))

    def when(self, seconds, fewest=12):
        """Choose a segment, clear of the ends."""
        n_times = self.data.shape[1]
        length = min(max(round(seconds * self.info["sfreq"]), fewest), n_times // 2)
        start = int(self.rng.integers(n_times // 8, n_times - length - n_times // 8))
        return slice(start, start + length)

    def expect(self, row, part=None):
        """Record a fault on one channel, or an outage if ``row`` is None."""
        share = 1 if part is None else (part.stop - part.start) / self.data.shape[1]
        if row is not None and share >= BAD_SHARE:
            self.bads.add(self.info["ch_names"][row])
        else:
            self.spans.append(part)

    def size(self, row):
        """Return a channel's SD within a quarter of a second, which ignores drift."""
        width = min(round(self.info["sfreq"] / 4), self.data.shape[1])
        usable = self.data.shape[1] // width * width
        return np.median(self.data[row, :usable].reshape(-1, width).std(axis=1))

    def process(self, step):
        """Filter or resample; edges are blurred from then on."""
        raw = step(self.raw())
        scale = raw.info["sfreq"] / self.info["sfreq"]
        self.spans = [slice(round(s.start * scale), round(s.stop * scale)) for s in self.spans]
        self.data, self.info, self.blurred = raw.get_data(), raw.info, True


def band_pass(raw):
    return raw.filter(1, min(40, raw.info["sfreq"] / 3))


def halve_rate(raw):
    return raw.resample(raw.info["sfreq"] / 2)


def then(fault, step):
    def both(case):
        fault(case)
        case.process(step)

    return both


def whole(make):
    def plant(case):
        row = case.row()
        case.data[row] = make(case, row)
        case.expect(row)

    return plant


def segment(seconds, make):
    def plant(case):
        row, part = case.row(), case.when(seconds)
        case.data[row, part] = make(case, row, part)
        case.expect(row, part)

    return plant


def outage(make):
    def plant(case):
        part = case.when(3)
        case.data[:, part] = make(case.data[:, part])
        case.expect(None, part)

    return plant


def adc_noise(case, row):
    step = case.size(row) / 40
    return case.data[row].mean() + step * np.round(case.rng.standard_normal(case.data.shape[1]))


def one_nan(case, row):
    return np.where(np.arange(case.data.shape[1]) == case.when(0).start, np.nan, case.data[row])


def plateau(case, row, part, jitter=1e-2):
    noise = case.rng.standard_normal(part.stop - part.start)
    return case.data[row].max() + jitter * case.size(row) * noise


def most_weak(case):
    for row in case.rng.permutation(len(case.data))[: len(case.data) * 3 // 4]:
        case.data[row] *= 1e-4
        case.expect(row)


def two_channels(case):
    rows = np.sort(case.rng.choice(len(case.data), 2, replace=False))
    case.data, case.info = case.data[rows], mne.pick_info(case.info, rows)
    weak(case)


def line(case, row, part):
    ends = case.data[row, part.start - 1], case.data[row, part.stop]
    return np.linspace(*ends, part.stop - part.start + 2)[1:-1].T


def lines_on_all(case):
    part = case.when(0.1)
    case.data[:, part] = line(case, slice(None), part)
    case.expect(None, part)


def drift(shape):
    def make(case, row):
        return 50 * case.size(row) * shape(np.linspace(0, 1, case.data.shape[1]))

    return whole(make)


def mostly_frozen(case, row):
    quantize(case, 8)
    data, start = case.data[row].copy(), 0
    while start < len(data):
        length = round(case.info["sfreq"] * case.rng.uniform(0.1, 1))
        data[start : start + length] = data[start]
        start += length + length // 4
    return data


def flicker(case):
    row, part = case.row(), case.when(4)
    step = case.size(row) / 15
    case.data[row] = np.round(case.data[row] / step) * step
    case.data[row, part] = step * (case.rng.random(part.stop - part.start) < 0.1)
    case.expect(row, part)


def shared(fraction, seconds, make):
    """Plant one segment on many channels. A short one costs its time and no channel."""

    def plant(case):
        part = case.when(seconds)
        is_short = part.stop - part.start < SHARED_SHARE * case.data.shape[1]
        for row in case.rng.permutation(len(case.data))[: int(len(case.data) * fraction)]:
            case.data[row, part] = make(case, row, part)
            case.expect(None if is_short else row, part)

    return plant


def few_zeros(on_all):
    def plant(case):
        case.data += 1e3 * np.ptp(case.data, axis=1, keepdims=True)
        row, part = case.row(), case.when(0, fewest=int(case.rng.integers(1, 7)))
        case.data[slice(None) if on_all else row, part] = 0
        case.expect(None if on_all else row, part)

    return plant


def dropout_and_spikes(case):
    for row in range(len(case.data)):
        case.data[row, case.when(0, fewest=1)] += 1e7 * case.size(row)
    dropout(case)


def average_reference(case):
    case.data = case.data - case.data.mean(axis=0)


def dead_then_averaged(case):
    for row, level in zip(case.rng.permutation(len(case.data)), (0, 0, 1e3), strict=False):
        case.data[row] = level * case.size(row)
        case.expect(row)
    average_reference(case)


weak = whole(lambda case, row: case.data[row] * 1e-4)
dropout = segment(2, lambda case, row, part: 0)
pause = outage(lambda data: 0)


# Each with the shortest recording, in seconds, in which it makes sense.
def steps_and_slow_wave(case):
    """Give one channel a few small steps and another a small slow wave, and return both."""
    n_times, rows = case.data.shape[1], case.rng.permutation(len(case.data))[:2]
    levels = np.array([95, 96, 97, 95, 93, 94, 96, 95]) * 1e-6
    case.data[rows[0]] = levels[np.arange(n_times) * len(levels) // n_times]
    case.data[rows[1]] = 1e-7 * np.sin(1.6 * np.arange(n_times) / case.info["sfreq"])
    return rows


def electrodes_without_eeg(case):
    for row in steps_and_slow_wave(case):
        case.expect(row)


FAULTS = {
    "zero channel": (whole(lambda case, row: 0), 0),
    "stuck channel": (whole(lambda case, row: case.data[row, 5] + case.size(row)), 0),
    "one NaN": (whole(one_nan), 0),
    "ADC noise": (whole(adc_noise), 0),
    "gain 1e-4": (weak, 0),
    "gain 1e-4, filtered": (then(weak, band_pass), 5),
    "gain 1e-4 in 3/4 of the channels": (most_weak, 0),
    "gain 1e-4 in one of two": (two_channels, 0),
    "clipped": (
        whole(lambda c, row: np.minimum(c.data[row], np.quantile(c.data[row], 0.7))),
        0,
    ),
    "dropout, 60 ms": (segment(0.06, lambda case, row, part: 0), 0),
    "frozen, 300 ms": (segment(0.3, lambda case, row, part: case.data[row, part.start]), 0),
    "rail, 300 ms": (segment(0.3, lambda case, row, part: case.data[row].max()), 0),
    "noisy plateau, 800 ms": (segment(0.8, plateau), 2),
    "dropout, filtered": (then(dropout, band_pass), 5),
    "dropout, resampled": (then(dropout, halve_rate), 5),
    "filled by a line, 100 ms": (segment(0.1, line), 0),
    "filled by a line, all channels": (lines_on_all, 0),
    "ramp": (drift(lambda time: time), 0),
    "decay": (drift(lambda time: np.exp(-3 * time)), 0),
    "steps or a slow wave alone": (electrodes_without_eeg, 5),
    "frozen 80% of the time": (whole(mostly_frozen), 0),
    "dropout with a flicker, 4 s": (flicker, 8),
    "plateaus on 4/5 of the channels": (shared(0.8, 0.8, partial(plateau, jitter=1e-3)), 2),
    "NaN on half of the channels": (shared(0.5, 0.1, lambda case, row, part: np.nan), 0),
    "1 to 6 zeros on an offset": (few_zeros(on_all=False), 0),
    "1 to 6 zeros, all channels": (few_zeros(on_all=True), 0),
    "dropout, and huge spikes": (dropout_and_spikes, 5),
    "three dead, then re-referenced": (dead_then_averaged, 0),
    "outage": (pause, 0),
    "outage of NaN": (outage(lambda data: np.nan), 0),
    "outage at 1e-4": (outage(lambda data: data * 1e-4), 2),
    "outage, filtered": (then(pause, band_pass), 5),
    "outage, resampled": (then(pause, halve_rate), 5),
}


def quantize(case, steps_per_sd=2):
    step = np.array([[case.size(row)] for row in range(len(case.data))]) / steps_per_sd
    case.data = np.round(case.data / step) * step


def offsets(case):
    shifts = 1e3 * case.size(0) * case.rng.standard_normal((len(case.data), 1))
    case.data = (case.data + shifts).astype(np.float32).astype(float)


def scale(factor, seconds=None, one_channel=False):
    def plant(case):
        rows = [case.row()] if one_channel else np.arange(len(case.data))
        part = slice(None) if seconds is None else case.when(seconds)
        center = case.data[rows].mean(axis=1, keepdims=True) * (seconds is not None)
        case.data[rows, part] = center + factor * (case.data[rows, part] - center)

    return plant


def low_pass(case):
    case.process(lambda raw: raw.filter(None, 8))


def smooth_and_coarse(case):
    low_pass(case)
    quantize(case, 20)


def line_noise(case):
    rows = case.rng.permutation(len(case.data))[: len(case.data) * 4 // 5]
    hum = np.sin(2 * np.pi * 49.97 * np.arange(case.data.shape[1]) / case.info["sfreq"])
    case.data[rows] += 100 * case.size(0) * hum


def line_noise_that_stops(case):
    time = np.arange(case.data.shape[1] * 3 // 5) / case.info["sfreq"]
    case.data[:, : len(time)] += 100 * case.size(0) * np.sin(2 * np.pi * 49.97 * time)


def line_noise_at_a_quarter(case):
    rows = case.rng.permutation(len(case.data))[: max(len(case.data) // 6, 1)]
    phases = np.pi / 2 * np.arange(case.data.shape[1]) + case.rng.uniform(0, 6, (len(rows), 1))
    case.data[rows] += 20 * case.size(0) * np.sin(phases)


def huge_artifact(case):
    start = round(case.rng.uniform(0.3, 0.75) * case.data.shape[1])
    shape = case.data[:, start:].shape
    case.data[:, start:] += 1e4 * case.size(0) * case.rng.standard_normal(shape)


def beside_an_oversized_input(case):
    rows = np.sort(case.rng.choice(len(case.data), 2, replace=False))
    case.data, case.info = case.data[rows], mne.pick_info(case.info, rows)
    case.data[0] = 1e7 * np.sin(4 * np.arange(case.data.shape[1]) / case.info["sfreq"])


def step_between_trials(case):
    """One sensor's offset happens to change far less than those of the others."""
    steps = 1e3 * case.size(0) * case.rng.uniform(1, 3, (len(case.data), 1))
    steps[case.row()] = 0
    case.data += steps * (np.arange(case.data.shape[1]) // 200 % 2)


def blanked(case):
    spacing, length = case.data.shape[1] // 12, max(round(0.02 * case.info["sfreq"]), 4)
    case.events = spacing * np.arange(1, 11) + case.rng.integers(spacing // 2, size=10)
    by_line = case.rng.integers(2)
    for start in case.events:
        part = slice(start, start + length)
        case.data[:, part] = line(case, slice(None), part) if by_line else 0


def to_one_electrode(case):
    name = case.info["ch_names"][case.row()]
    case.process(lambda raw: raw.set_eeg_reference([name]))


def upsampled(by_holding):
    def plant(case):
        case.data = case.data[:16, :5000]
        quantize(case, 10)
        known = np.arange(case.data.shape[1])
        places = np.arange(known[-1] * 8) / 8
        places = np.floor(places) if by_holding else places
        case.data = np.array([np.interp(places, known, row) for row in case.data])
        types = case.info.get_channel_types()[:16]
        case.info = mne.create_info(len(types), 8 * case.info["sfreq"], types)

    return plant


def few_digits(case):
    case.data = case.data - case.data.mean(axis=1, keepdims=True)
    low_pass(case)
    last = 10 ** (np.floor(np.log10(np.abs(case.data))) - 2)
    case.data = np.round(case.data / last) * last


def auxiliary_channels(case):
    """Oximetry and a belt on spare inputs, which have no position and no telling name."""
    rows = steps_and_slow_wave(case)
    case.info = case.info.copy()
    mne.rename_channels(case.info, {case.info["ch_names"][row]: f"X{row}" for row in rows})
    for row in rows:
        case.info["chs"][row]["loc"][:] = np.nan


HEALTHY = {
    "as recorded": (lambda case: None, 0),
    "2 steps per SD": (quantize, 0),
    "8 steps per SD": (lambda case: quantize(case, 8), 0),
    "large offsets": (offsets, 0),
    "band-passed": (lambda case: case.process(band_pass), 5),
    "low-passed at 8 Hz": (low_pass, 2),
    "low-passed, then quantized": (smooth_and_coarse, 2),
    "burst of 30 times": (scale(30, 3), 0),
    "suppression to a tenth": (scale(0.1, 4), 0),
    "one channel at a tenth": (scale(0.1, one_channel=True), 0),
    "one channel at 1000 times": (scale(1000, one_channel=True), 0),
    "line noise on 4/5 of the channels": (line_noise, 0),
    "microvolts as volts": (scale(1e6), 0),
    "line noise that stops": (line_noise_that_stops, 0),
    "line noise at a quarter of the rate": (line_noise_at_a_quarter, 0),
    "huge artifact to the end": (huge_artifact, 2),
    "beside an oversized input": (beside_an_oversized_input, 0),
    "steps between trials": (step_between_trials, 0),
    "blanked at events": (blanked, 0),
    "average reference": (average_reference, 0),
    "one electrode as reference": (to_one_electrode, 0),
    "upsampled by lines": (upsampled(False), 0),
    "upsampled by holding": (upsampled(True), 0),
    "smooth, with three digits": (few_digits, 2),
    "auxiliary channels": (auxiliary_channels, 5),
}
EEG_ONLY = (
    "steps or a slow wave alone",
    "three dead, then re-referenced",
    "average reference",
    "one electrode as reference",
    "auxiliary channels",
)
