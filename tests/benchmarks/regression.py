"""Compare the time and memory of a scan with those of an earlier commit, side by side."""

import importlib.util
import io
import subprocess
import sys
import tarfile
from functools import partial
from pathlib import Path

import mne
import numpy as np

import mne_flat
from tests.helpers import eeg, make_raw

from . import faulty
from .common import all_times, peak_megabytes, recording

# Timings of the same code differ by a few percent, and peaks by some small arrays.
MOST_TIME, MOST_MEMORY = 1.1, 1.02


def package_at(commit, folder):
    """Import mne_flat as it was at a commit, under another name."""
    root = Path(__file__).parents[2]
    archive = subprocess.check_output(["git", "archive", commit, "mne_flat"], cwd=root)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    file = Path(folder) / "mne_flat" / "__init__.py"
    spec = importlib.util.spec_from_file_location("mne_flat_before", file)
    sys.modules[spec.name] = package = importlib.util.module_from_spec(spec)
    accessor = vars(mne.io.BaseRaw)["flat"]
    spec.loader.exec_module(package)
    mne.io.BaseRaw.flat = accessor
    return package


def inputs(folder, muse):
    """Yield a label, what to scan, and the method."""
    yield "8 channels, 5,000 samples", make_raw(eeg(8, 20)), "auto"
    yield "306 channels, finely valued", recording(5), "auto"
    yield "306 channels, quantized", (raw := recording(5, quantized=True)), "auto"
    yield "the same, not loaded", (unloaded := faulty.saved(raw, folder)), "auto"
    yield "the same, as unloaded Epochs", mne.make_fixed_length_epochs(unloaded, 2), "auto"
    yield "the same, with 1,000 dropouts", faulty.plant_dropouts(raw), "auto"
    yield "the sample's MEG", (raw := faulty.sample_meg(1)), "auto"
    yield "the same, not loaded", faulty.saved(raw, folder), "auto"
    yield "the same, by maxwell", raw, "maxwell"
    yield "one of 64 nearly flat half the time", faulty.half_flat(1), "auto"
    yield "clipping", faulty.clipping(muse, 1), "auto"
    yield "8 hours at mixed rates", faulty.night(folder), "auto"


def regression(targets, commit, folder, muse):
    print(f"Now, over {commit}")
    packages = {"before": package_at(commit, folder), "now": mne_flat}
    for label, inst, method in inputs(folder, muse):
        jobs = {key: partial(package.scan, inst, method) for key, package in packages.items()}
        took = all_times(jobs, 15)
        before, now = map(peak_megabytes, jobs.values())
        print(f"  {label}: {took['now'].min():.3f} s, {now:.1f} MB")
        targets.check("  time", np.median(took["now"] / took["before"]), most=MOST_TIME)
        targets.check("  memory", now / before, most=MOST_MEMORY)
