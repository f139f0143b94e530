"""Take the end or the start off one channel, and compare repair with interpolate_bads."""

from functools import partial

import mne
import numpy as np

from tests.helpers import eeg, make_raw

from .common import peak_megabytes

FRACTIONS = (0.1, 0.3, 0.45)
N_CHANNELS = 6
HIGHPASS, WINDOW_SECONDS = 0.5, 1.0
# Shorter segments are not predicted in parts.
SHORTEST_SECONDS = 10.5
# The fraction of the accepted time that may have an error above 1 SD.
MOST_POOR = 0.02


def high_passed(values, sfreq):
    return mne.filter.filter_data(values, sfreq, HIGHPASS, None)


def window_errors(raw, row, spatial, part):
    """Return the errors of repair and interpolate_bads in each second, and if it was kept."""
    sfreq, work = raw.info["sfreq"], raw.copy()
    work[row, part] = 0
    work.flat.repair(bad_percent=50, picks=[row])
    true = high_passed(raw.get_data(row)[0], sfreq)
    width = round(WINDOW_SECONDS * sfreq)

    def by_window(values):
        values = values[part]
        return values[: len(values) // width * width].reshape(-1, width)

    errors = [
        by_window(high_passed(values, sfreq) - true).std(axis=1) / true.std()
        if np.isfinite(values).all()
        else np.full(len(by_window(true)), np.nan)
        for values in (work.get_data(row)[0], spatial)
    ]
    is_reconstructed = np.zeros(raw.n_times, bool)
    for _, start, stop, reconstructed, _ in work.flat.result.repairs:
        is_reconstructed[start:stop] |= reconstructed
    return np.column_stack([*errors, by_window(is_reconstructed).all(axis=1)])


def long_segments(recordings, interpolated, targets, seed=0):
    print("Long segments: the median error in the accepted seconds, in SDs above 0.5 Hz")
    print(f"  {'':32}accepted  repair  interpolate_bads  above 1 SD")
    pooled = []
    for label, raw in recordings.items():
        table, shortest = [], round(SHORTEST_SECONDS * raw.info["sfreq"])
        for row in np.random.default_rng(seed).permutation(len(raw.ch_names))[:N_CHANNELS]:
            spatial = interpolated(raw, row)
            lengths = {max(round(x * raw.n_times), shortest) for x in FRACTIONS}
            parts = [slice(raw.n_times - x, None) for x in lengths] + [slice(0, max(lengths))]
            table += [window_errors(raw, row, spatial, part) for part in parts]
        table = np.concatenate(table)
        accepted = table[table[:, 2] > 0]
        pooled.append(accepted[:, 0])
        ours, theirs = np.median(accepted[:, :2], axis=0) if len(accepted) else (np.nan, np.nan)
        poor = (accepted[:, 0] > 1).sum() / max(len(accepted), 1)
        print(f"  {label:32}{table[:, 2].mean():8.0%}{ours:8.2f}{theirs:18.2f}{poor:12.1%}")
    targets.check(
        "accepted time above 1 SD", (np.concatenate(pooled) > 1).mean(), most=MOST_POOR
    )


def memory_of_long_segments(targets):
    def peak(fraction, is_predictable):
        data = eeg(16, 7200, sources=4 if is_predictable else None)
        data[3, -round(fraction * data.shape[1]) :] = 0
        return peak_megabytes(partial(make_raw(data).flat.repair, bad_percent=50))

    for is_predictable in True, False:
        short, long = (peak(fraction, is_predictable) for fraction in (0.045, 0.45))
        what = "reconstructed" if is_predictable else "refused"
        targets.check(
            f"memory at 10 times the {what} time, over {short:.0f} MB", long / short, most=1.2
        )
