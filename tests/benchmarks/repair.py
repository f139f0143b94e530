"""Cut holes into real recordings, and compare repair with other ways to fill them."""

import argparse
import sys
import tempfile
import warnings
from pathlib import Path

import mne
import numpy as np
from scipy.signal import detrend

from mne_flat._edit.repair import MAX_ERROR
from mne_flat._edit.repair.predict import predictions
from mne_flat._edit.repair.samples import Samples, UnsuitableSamples
from mne_flat._findings.spans import Spans
from mne_flat._util.intervals import pairs
from mne_flat.datasets import fetch
from tests.helpers import eeg, make_raw

from .common import Targets, best_times, peak_megabytes
from .contaminated import contaminated, gentle_artifacts
from .long_segments import long_segments, memory_of_long_segments
from .regression import package_at

# Name, channel type, faulty channels, and whether the sensors are dense.
RECORDINGS = [
    ("edf_padded", "eeg", [], True),
    ("eeglab", "eeg", [], True),
    ("sample", "eeg", ["EEG 053"], True),
    ("sample", "mag", [], True),
    ("sample", "grad", ["MEG 2443"], False),
]
CONTAMINATED = [
    ("edf_padded", "eeg", []),
    ("sample", "eeg", ["EEG 053"]),
    ("sample", "mag", []),
    ("eeglab", "eeg", []),
]
TEN_TWENTY = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2"
SECONDS = (0.02, 0.1, 0.5, 2.0)
N_HOLES = 40
# The standard error of a median over so many holes is about a twentieth of it.
NOISE = 1.1
# Repair must be no slower than an earlier commit's, and equal code differs by up to a tenth.
MOST_TIME = 1.1


def load(name, ch_type, faulty):
    raw = mne.io.read_raw(fetch(name), preload=True).del_proj()
    raw.info["bads"] = []
    if name == "edf_padded":
        mne.datasets.eegbci.standardize(raw.crop(tmax=120))
        # MNE 1.13 has renamed this montage.
        names = mne.channels.get_builtin_montages()
        raw.set_montage("colin27_1005" if "colin27_1005" in names else "standard_1005")
    return raw.pick(ch_type).drop_channels(faulty)


def interpolated(raw, row):
    """Return what interpolate_bads makes of a channel, or NaN without positions."""
    if not np.nan_to_num(raw.info["chs"][row]["loc"][:3]).any():
        return np.full(raw.n_times, np.nan)
    work = raw.copy()
    work.info["bads"] = [raw.ch_names[row]]
    return work.interpolate_bads(origin=(0, 0, 0.04), mode="fast").get_data(row)[0]


def hole_errors(raw, row, spatial, start, length):
    """Return the errors of the three peers and of repair, and what repair measured."""
    data, sfreq, stop = raw.get_data(), raw.info["sfreq"], start + length
    true, ends, hole = data[row].copy(), [start - 1, stop], np.arange(start, stop)
    data[row, hole] = 0
    span = Spans.of([row], [start, stop])
    faults = UnsuitableSamples(span, pairs())
    prediction = next(
        predictions(
            Samples(data[None]), sfreq, span, [np.arange(len(data))], faults, MAX_ERROR
        ),
        None,
    )
    fills = [
        np.interp(hole, ends, true[ends]),
        spatial[hole],
        spatial[hole] + np.interp(hole, ends, (true - spatial)[ends]),
        prediction.values if prediction else np.nan,
    ]
    width = max(round(sfreq), length)
    around = np.array([true[start - width : start], true[stop : stop + width]])
    size = detrend(around).std()
    errors = [np.sqrt(np.mean((fill - true[hole]) ** 2)) / size for fill in fills]
    return [*errors, prediction.error if prediction else np.inf]


def accuracy(label, raw, is_dense, targets):
    rng, sfreq = np.random.default_rng(0), raw.info["sfreq"]
    rows = rng.permutation(len(raw.ch_names))[:8]
    spatial = {row: interpolated(raw, row) for row in rows}
    margin = round(2 * sfreq)
    print(
        f"{label}\n  hole (s)    line  interp.  joined  repair  measured  reconstructed  its "
        "error"
    )
    table = []
    for seconds in SECONDS:
        length = round(seconds * sfreq)
        starts = rng.integers(margin, raw.n_times - margin - length, N_HOLES)
        errors = np.array(
            [
                hole_errors(raw, row, spatial[row], start, length)
                for row, start in zip(np.resize(rows, N_HOLES), starts, strict=True)
            ]
        )
        kept = errors[:, 4] <= MAX_ERROR
        cells = "".join(f"{value:8.2f}" for value in np.median(errors, axis=0))
        worst = np.quantile(errors[kept, 3], 0.95) if kept.any() else np.nan
        print(f"  {seconds:8}{cells}{kept.mean():10.0%}   95% below {worst:.2f}")
        table.append(errors)
    medians = np.median(np.concatenate(table), axis=0)
    if is_dense:
        targets.check("median error", medians[3], most=0.35)
    targets.check("over the best peer's", medians[3] / np.nanmin(medians[:3]), most=NOISE)
    targets.check("measured error over the true one", medians[4] / medians[3], least=0.75)


def with_dropouts(raw, count, seconds, seed=0):
    rng, length = np.random.default_rng(seed), round(seconds * raw.info["sfreq"])
    starts = np.linspace(length, raw.n_times - 3 * length, count).astype(int)
    rows = np.resize(rng.permutation(len(raw.ch_names)), count)
    data = raw.get_data()
    for row, start in zip(rows, starts + rng.integers(length, size=count), strict=True):
        data[row, start : start + length] = 0
    return mne.io.RawArray(data, raw.info)


def epochs_kept(raw):
    holed = with_dropouts(raw, round(raw.times[-1] / 4), 0.2)
    found, repaired, every = (
        len(mne.make_fixed_length_epochs(work, 2).drop_bad())
        for work in (holed.copy().flat.find(), holed.flat.repair(), raw)
    )
    print(f"  2 s epochs kept, of {every}: {found} after find, {repaired} after repair")


def time_dropouts(targets, sfreq, earlier, commit):
    raw = with_dropouts(make_raw(eeg(64, 300, sfreq, sources=12), sfreq=sfreq), 1000, 0.1)
    copies = [raw.copy() for _ in range(9)]
    times = best_times(
        {
            "repair": lambda: copies.pop().flat.repair(),
            "earlier": lambda: earlier.repair(copies.pop()),
            "filter": lambda: copies.pop().filter(1, 40),
        }
    )
    print(f"1,000 segments at {sfreq} Hz: {times['repair'] / times['filter']:.1f} filters")
    targets.check(f"over {commit}", times["repair"] / times["earlier"], most=MOST_TIME)


def speed(targets, commit):
    with tempfile.TemporaryDirectory() as folder:
        earlier = package_at(commit, folder)
        for sfreq in (250, 1000):
            time_dropouts(targets, sfreq, earlier, commit)
    short, long = (
        peak_megabytes(with_dropouts(make_raw(eeg(64, s, sources=12)), 100, 0.1).flat.repair)
        for s in (300, 3000)
    )
    targets.check(
        f"memory at ten times the length, over {short:.0f} MB", long / short, most=1.5
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("more", nargs="*", type=Path, help="healthy EEG files to add")
    parser.add_argument(
        "--only", choices=["accuracy", "contaminated", "small", "long", "speed"]
    )
    parser.add_argument(
        "--trials", type=int, default=60, help="for each contaminated situation"
    )
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--against", default="884157d", help="the commit to compare times with")
    args = parser.parse_args()
    mne.set_log_level("error")
    warnings.simplefilter("ignore")
    targets = Targets()
    if args.only in (None, "accuracy"):
        for name, ch_type, faulty, is_dense in RECORDINGS:
            accuracy(
                f"{name}, {ch_type}", raw := load(name, ch_type, faulty), is_dense, targets
            )
            epochs_kept(raw)
        for path in args.more:
            accuracy(path.name, mne.io.read_raw(path, preload=True).pick("eeg"), False, targets)
    if args.only in (None, "contaminated"):
        dense = {
            f"{name}, {kind}": load(name, kind, faulty) for name, kind, faulty in CONTAMINATED
        }
        contaminated(dense, args.trials, args.first_seed, targets)
    if args.only in (None, "small"):
        full = load("edf_padded", "eeg", [])
        caps = {"edf_padded": full, "eeglab": load("eeglab", "eeg", [])}
        caps["edf_padded, 10-20"] = full.copy().pick(TEN_TWENTY.split())
        caps |= {x.name: mne.io.read_raw(x, preload=True).pick("eeg") for x in args.more}
        gentle_artifacts(caps, args.trials, args.first_seed)
    if args.only in (None, "long"):
        caps = {
            f"{name}, {kind}": load(name, kind, faulty) for name, kind, faulty in CONTAMINATED
        }
        caps["edf_padded, 10-20"] = caps["edf_padded, eeg"].copy().pick(TEN_TWENTY.split())
        caps |= {x.name: mne.io.read_raw(x, preload=True).pick("eeg") for x in args.more}
        long_segments(caps, interpolated, targets, args.first_seed)
        memory_of_long_segments(targets)
    if args.only in (None, "speed"):
        speed(targets, args.against)
    return targets.missed


if __name__ == "__main__":
    sys.exit(main())
