"""Repair dropouts that come with an artifact, and count the poor guesses that pass as data."""

import mne
import numpy as np
from scipy.signal import detrend

import mne_flat
from mne_flat._edit.repair.ramp import ramp_all
from mne_flat._edit.repair.samples import Samples
from mne_flat._findings.findings import Findings, Outage
from tests.helpers import rejected

SECONDS = (0.1, 0.25, 0.5, 1.0)
MOST_POOR_PERCENT, LEAST_ACCEPTED_PERCENT = 2, 70


class Trial:
    """Half a minute of a recording, and a hole to cut into one channel."""

    def __init__(self, raw, rng, seconds=SECONDS):
        self.rng, self.info, self.second = rng, raw.info, round(raw.info["sfreq"])
        n_times = min(30 * self.second, raw.n_times)
        first = int(rng.integers(raw.n_times - n_times + 1))
        self.truth = raw.get_data(start=first, stop=first + n_times)
        self.data = self.truth.copy()
        self.row = int(rng.integers(len(self.data)))
        length = round(rng.choice(seconds) * self.second)
        start = int(rng.integers(2 * self.second, n_times - 2 * self.second - length))
        self.hole = slice(start, start + length)
        self.size = 0.0  # of an artifact on several channels

    def raw(self):
        """Wrap the contaminated samples."""
        return mne.io.RawArray(self.data, self.info)

    def error(self, values, hole=None):
        """Return the RMS error of a channel in the hole, over the SD around it."""
        hole, true = hole or self.hole, self.truth[self.row]
        around = true[max(hole.start - self.second, 0) : hole.stop + self.second]
        return np.sqrt(np.mean((values - true)[hole] ** 2)) / detrend(around).std()

    def outcome(self, raw):
        """Repair, and return the error of the hole, or NaN if it stays rejected."""
        raw.flat.repair(bad_percent=None)
        if rejected(raw)[self.hole].mean() > 0.5:
            return np.nan
        return self.error(raw.get_data(self.row)[0])

    def add_to_neighbor(self, shape):
        """Put an artifact of 10 to 50 SD on one of the three most similar channels."""
        similar = np.argsort(-np.abs(np.corrcoef(np.diff(self.truth))[self.row]))
        row, start = (
            self.rng.choice(similar[1:4]),
            self.rng.integers(self.hole.start, self.hole.stop),
        )
        size = (
            self.rng.uniform(10, 50) * self.rng.choice([-1, 1]) * detrend(self.truth[row]).std()
        )
        self.data[row, start : start + len(shape)] += size * shape

    def add_to_several(self, n_channels, shape_of, start):
        """Put an artifact, in SDs, on the most similar channels, or on a connector of them."""
        similar = np.argsort(-np.abs(np.corrcoef(np.diff(self.truth))[self.row]))[1:]
        if self.rng.random() < 0.25:
            similar = np.r_[similar[0], self.rng.permutation(similar[1:])]
        sign = self.rng.choice([-1, 1])
        for row in similar[:n_channels]:
            shape = sign * detrend(self.truth[row]).std() * shape_of(self)
            self.data[row, start : start + len(shape)] += shape[: self.data.shape[1] - start]


def pop(trial):
    return trial.size * np.exp(-7 * np.arange(trial.second) / trial.second)


def burst(trial):
    return trial.size / 3 * trial.rng.standard_normal(trial.hole.stop - trial.hole.start)


def slow_wave(trial):
    return trial.size / 2 * np.hanning(trial.hole.stop - trial.hole.start + trial.second // 2)


def blink(trial):
    return trial.size * np.hanning(round(0.4 * trial.second))


def beside_several(n_channels, shape_of):
    def situation(raw, rng):
        trial = Trial(raw, rng)
        hole, trial.size = trial.hole, rng.uniform(5, 20)
        trial.data[trial.row, hole] = 0
        starts = {burst: hole.start, slow_wave: hole.start - trial.second // 4}
        start = starts.get(shape_of, rng.integers(hole.start, hole.stop))
        trial.add_to_several(n_channels, shape_of, start)
        return [trial.outcome(trial.raw())]

    return situation


def beside_a_few(shape_of, sizes):
    """Put an artifact of so many SDs on two to four neighbors."""

    def situation(raw, rng):
        trial = Trial(raw, rng)
        hole, trial.size = trial.hole, rng.uniform(*sizes)
        trial.data[trial.row, hole] = 0
        start = hole.start - trial.second // 4 if shape_of is slow_wave else hole.start
        trial.add_to_several(rng.integers(2, 5), shape_of, start)
        return [trial.outcome(trial.raw())]

    return situation


def beside(shape_of):
    def situation(raw, rng):
        trial = Trial(raw, rng)
        trial.data[trial.row, trial.hole] = 0
        if shape_of:
            trial.add_to_neighbor(shape_of(trial.second))
        return [trial.outcome(trial.raw())]

    return situation


def low_passed(raw, rng):
    """Shorter holes are not found after a filter."""
    trial, h_freq = Trial(raw, rng, (0.5, 0.75, 1.0)), rng.choice([20, 30, 40])
    trial.truth = trial.raw().copy().filter(None, h_freq).get_data()
    trial.data[trial.row, trial.hole] = trial.data[trial.row, trial.hole.start - 1]
    contaminated = trial.raw().filter(None, h_freq)
    return [trial.outcome(contaminated)] if contaminated.flat.scan().spans else []


def in_baseline(raw, rng):
    """Measure the error over the whole epoch."""
    trial = Trial(raw, rng, (0.1, 0.15, 0.2))
    events = mne.make_fixed_length_events(trial.raw(), start=1, stop=trial.raw().times[-1] - 2)
    epoch = int(rng.integers(len(events)))
    stop = events[epoch, 0] - int(rng.integers(-3, 3))
    trial.data[trial.row, stop - (trial.hole.stop - trial.hole.start) : stop] = 0
    true, epochs = (
        mne.Epochs(mne.io.RawArray(data, raw.info), events, tmin=-0.2, tmax=0.7, preload=True)
        for data in (trial.truth, trial.data)
    )
    if len(mne_flat.repair(epochs)) < len(true):
        return [np.nan]
    reconstructed, wanted = (x.get_data(trial.row)[epoch, 0] for x in (epochs, true))
    return [np.sqrt(np.mean((reconstructed - wanted) ** 2)) / detrend(wanted).std()]


def clipped(raw, rng):
    """All channels share a rail that the largest events pass."""
    trial = Trial(raw, rng)
    trial.truth -= np.median(trial.truth, axis=1, keepdims=True)
    rail = np.quantile(np.abs(trial.truth), 1 - 10 ** rng.uniform(-3.3, -2.3))
    trial.data = trial.truth.clip(-rail, rail)
    spans = trial.raw().flat.scan().spans
    repaired = trial.raw().flat.repair()
    reconstructed = repaired.get_data() != trial.truth.clip(-rail, rail)
    is_rejected, errors = rejected(repaired), []
    for name, start, stop, _ in spans:
        if name is not None and name not in repaired.info["bads"]:
            trial.row = repaired.ch_names.index(name)
            passed = (
                reconstructed[trial.row, start:stop].any() and not is_rejected[start:stop].all()
            )
            values = repaired.get_data(name)[0]
            errors.append(trial.error(values, slice(start, stop)) if passed else np.nan)
    return errors


def false_outage(raw, rng):
    """Mark live time as if by mistake, and measure what the ramp takes besides a line."""
    trial = Trial(raw, rng, (1, 2, 5))
    large = np.ones(trial.data.shape[1], bool)
    large[trial.hole] = False
    noise = rng.standard_normal((len(trial.data), large.sum()))
    trial.data[:, large] += 1e4 * trial.truth.std() * noise
    work, rows = trial.raw(), np.arange(len(trial.data))
    outage = Outage(trial.hole.start, trial.hole.stop, 0, tuple(work.get_channel_types()))
    ramp_all(
        Samples(work._data[None]), Findings.from_table(work, rows, outages=(outage,)), rows
    )
    kept, true = (detrend(data[trial.row, trial.hole]) for data in (work._data, trial.truth))
    return [np.std(kept - true) / true.std()]


# Each with whether most segments must still be accepted.
SITUATIONS = {
    "a clean hole": (beside(None), True),
    "a false outage": (false_outage, False),
    "beside a pop": (beside(lambda second: np.exp(-10 * np.arange(second) / second)), True),
    "beside a spike": (beside(lambda second: np.ones(1)), True),
    "beside pops on three": (beside_several(3, pop), False),
    "beside pops on four": (beside_several(4, pop), False),
    "beside pops on five": (beside_several(5, pop), False),
    "beside a burst on eight": (beside_several(8, burst), False),
    "beside a slow wave on two": (beside_several(2, slow_wave), False),
    "in the baseline": (in_baseline, False),
    "after a low-pass": (low_passed, True),
    "clipping": (clipped, False),
}


def contaminated(recordings, n_trials, first_seed, targets):
    for label, (situation, must_accept) in SITUATIONS.items():
        by_recording = {
            name: np.concatenate(
                [
                    situation(raw, np.random.default_rng([seed, index]))
                    for seed in range(first_seed, first_seed + n_trials)
                ]
            )
            for index, (name, raw) in enumerate(recordings.items())
        }
        print(label)
        for name, trials in by_recording.items():
            kept = trials[~np.isnan(trials)]
            print(f"  {name}: {len(kept)} of {len(trials)} accepted, {np.sum(kept > 1)} poor")
        errors = np.concatenate(list(by_recording.values()))
        accepted = errors[~np.isnan(errors)]
        print(f"  median error of those accepted: {np.median(accepted):.2f}")
        poor = 100 * np.sum(accepted > 1) / max(len(accepted), 1)
        targets.check("% of those with a true error above 1", poor, most=MOST_POOR_PERCENT)
        if must_accept:
            percent = 100 * len(accepted) / len(errors)
            targets.check("% accepted", percent, least=LEAST_ACCEPTED_PERCENT)


GENTLE = {
    "a clean hole": beside(None),
    "beside a slow wave": beside_a_few(slow_wave, (5, 20)),
    "beside a blink": beside_a_few(blink, (3, 10)),
    "beside small pops": beside_a_few(pop, (2, 6)),
}


def gentle_artifacts(recordings, n_trials, first_seed):
    """Give figures where the gate is weak. They are no pass mark."""
    for index, (name, raw) in enumerate(recordings.items()):
        print(f"{name}, {len(raw.ch_names)} channels")
        for label, situation in GENTLE.items():
            seeds = range(first_seed, first_seed + n_trials)
            errors = np.ravel(
                [situation(raw, np.random.default_rng([x, index])) for x in seeds]
            )
            n_accepted = np.isfinite(errors).sum()
            print(f"  {label}: {n_accepted} of {n_trials} accepted, {np.sum(errors > 1)} poor")
