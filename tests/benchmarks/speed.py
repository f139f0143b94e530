"""Time and memory of a scan: beside an earlier commit, its peers, and a filter."""

import argparse
import sys
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path

import mne
import numpy as np

from mne_flat import find, repair, scan
from mne_flat.datasets import fetch
from tests.helpers import eeg, make_raw

from .common import Targets, best_times, peak_megabytes, recording
from .faulty import faulty, night, plant_dropouts, sample_meg, saved
from .peers import megap
from .regression import regression

READ_BLOCK = 10_000


def read_blockwise(raw):
    for start in range(0, raw.n_times, READ_BLOCK):
        raw.get_data(start=start, stop=start + READ_BLOCK)


def against_peers(targets, folder, quantized):
    print(f"5 minutes, {'quantized' if quantized else 'finely valued'}")
    raw = recording(5, quantized)
    unloaded, data = saved(raw, folder, "short" if quantized else "single"), raw.get_data()
    jobs = {
        "sum": partial(data.sum, axis=1),
        "annotate_amplitude": partial(mne.preprocessing.annotate_amplitude, raw, flat=0),
        "MEGAP rule": partial(megap, raw),
        **{method: partial(scan, raw, method) for method in ("auto", "prep", "mce", "maxwell")},
        "blockwise get_data": partial(read_blockwise, unloaded),
        "auto, not loaded": partial(scan, unloaded),
    }
    took = best_times(jobs)
    for name, job in jobs.items():
        print(f"  {name:24}{took[name]:8.3f} s{peak_megabytes(job):8.0f} MB")
    targets.check("MEGAP rule / prep", took["MEGAP rule"] / took["prep"], least=10)


def beside_the_filter():
    """Print what the scan adds to the step that follows it, and its fixed cost."""
    print("Beside raw.filter(1, 40)")
    for label, raw in (
        ("8 channels, 5,000 samples", make_raw(eeg(8, 20))),
        ("64 EEG channels, 5 minutes", make_raw(eeg(64, 300, 1000), sfreq=1000)),
        ("The sample's MEG, 5 minutes", sample_meg(1)),
    ):
        # Filtering in place costs the same each time, and leaves a copy out of the timing.
        filtered = raw.copy()
        took = best_times(
            {
                "scan": partial(scan, raw),
                "sum": partial(raw.get_data().sum, axis=1),
                "filter": partial(filtered.filter, 1, 40),
                "annotate": partial(mne.preprocessing.annotate_amplitude, raw, flat=0),
            },
            5,
        )
        print(
            f"  {label:30}{took['scan']:8.4f} s,{took['scan'] / took['filter']:5.0%} of the"
            f" filter, {took['scan'] / took['annotate']:.2f} times annotate_amplitude,"
            f" {took['scan'] / took['sum']:.1f} times a sum over the samples"
        )


def many_outages(targets):
    """Time find and repair on a wireless amplifier that loses packets, in filters."""

    def seconds(call, raw):
        copy, start = raw.copy(), time.perf_counter()
        call(copy)
        return time.perf_counter() - start

    print("1,000 outages in 10 minutes of 64 channels, over raw.filter(1, 40)")
    calls = [lambda raw: raw.filter(1, 40), find, repair]
    for length, offset in (12, 0), (3, 0), (12, 0.02):
        data = eeg(64, 600, sources=3) + offset
        for start in np.linspace(500, 149_000, 1000).astype(int):
            data[:, start : start + length] = 0
        raw = make_raw(data)
        took = np.min([[seconds(call, raw) for call in calls] for _ in range(3)], axis=0)
        label = f"{length} samples each, {'on an' if offset else 'no'} offset"
        targets.check(f"find, {label}", took[1] / took[0], most=2)
        targets.check(f"repair, {label}", took[2] / took[0], most=10)


def scaling(targets, folder):
    print("5 and 50 minutes, quantized")
    took = {}
    for minutes in (5, 50):
        raw = recording(minutes, quantized=True)
        for kind in ("healthy", "dropouts"):
            if kind == "dropouts":
                plant_dropouts(raw)
                print(f"  {len(scan(raw).spans)} spans in {minutes} minutes")
            for held, inst in (("loaded", raw), ("not loaded", saved(raw, folder))):
                job = partial(scan, inst)
                took[minutes, kind, held] = best_times({"scan": job}, 2)["scan"]
                targets.check(
                    f"MB, {minutes} minutes, {kind}, {held}", peak_megabytes(job), most=100
                )
    for minutes, kind, held in took:
        if minutes == 50:
            ratio = took[50, kind, held] / took[5, kind, held]
            targets.check(f"time at 50 / 5 minutes, {kind}, {held}", ratio, most=12)


def maxwell(targets):
    print("The sample excerpt")
    raw = mne.io.read_raw_fif(fetch("sample"), preload=True)
    for h_freq in (40, None):
        took = best_times(
            {
                "MNE": partial(mne.preprocessing.find_bad_channels_maxwell, raw, h_freq=h_freq),
                "ours": partial(scan, raw, "maxwell", h_freq=h_freq),
            }
        )
        label = f"MNE ({took['MNE']:.2f} s) / maxwell, h_freq={h_freq}"
        targets.check(label, took["MNE"] / took["ours"], least=20)


def sleep_study(targets, folder):
    raw = night(folder)
    print("An 8-hour EDF file at mixed rates")
    label = f"MB, for a file of {Path(raw.filenames[0]).stat().st_size / 1e6:.0f} MB"
    targets.check(label, peak_megabytes(raw.flat.find), most=150)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parts = [
        "regression",
        "peers",
        "filter",
        "outages",
        "scaling",
        "maxwell",
        "faulty",
        "night",
    ]
    parser.add_argument("--only", choices=parts)
    parser.add_argument("--against", default="801b665", help="the commit to be no slower than")
    parser.add_argument(
        "--muse", type=Path, help="a clipping recording, in place of a likeness"
    )
    parser.add_argument("--quick", action="store_true", help="leave out ten times the size")
    args = parser.parse_args()
    only = args.only
    mne.set_log_level("error")
    warnings.simplefilter("ignore")
    targets = Targets()
    with tempfile.TemporaryDirectory() as folder:
        if only in (None, "regression"):
            regression(targets, args.against, folder, args.muse)
        if only in (None, "peers"):
            against_peers(targets, folder, quantized=False)
            against_peers(targets, folder, quantized=True)
        if only in (None, "filter"):
            beside_the_filter()
        if only in (None, "outages"):
            many_outages(targets)
        if only in (None, "maxwell"):
            maxwell(targets)
        if only in (None, "night"):
            sleep_study(targets, folder)
        if only in (None, "scaling"):
            scaling(targets, folder)
    if only in (None, "faulty"):
        faulty(targets, args.muse, (1,) if args.quick else (1, 10))
    return targets.missed


if __name__ == "__main__":
    sys.exit(main())
