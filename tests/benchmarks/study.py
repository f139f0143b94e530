"""Scan 100 recordings of 306 channels with one worker and with two."""

import argparse
import shutil
import sys
import tempfile
from functools import partial
from pathlib import Path

import mne

from mne_flat import scan_files

from .common import Targets, best_times, peak_megabytes, recording

N_FILES = 100
# What a result for 306 channels may hold.
RESULT_MEGABYTES = 0.2


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=2, help="of each recording")
    mne.set_log_level("error")
    raw, targets = recording(parser.parse_args().minutes, quantized=True), Targets()
    raw[7, :] = raw[20, 5000:5500] = 0
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder) / f"sub{index:03}_raw.fif" for index in range(N_FILES)]
        raw.save(files[0], fmt="short")
        for file in files[1:]:
            shutil.copyfile(files[0], file)

        def run(count, n_jobs=1):
            cohort = scan_files(files[:count], n_jobs=n_jobs)
            assert [result.bads for result in cohort.results.values()] == [["MEG 0007"]] * count

        # One run each, so that starting the workers is part of the time.
        took = best_times({n: partial(run, N_FILES, n) for n in (1, 2)}, repeats=1)
        few, all_files = (peak_megabytes(partial(run, count)) for count in (10, N_FILES))
    print(f"One worker {took[1]:.1f} s, two {took[2]:.1f} s")
    print(f"Peak {few:.0f} MB for 10 files, {all_files:.0f} MB for {N_FILES}")
    targets.check("one worker / two workers", took[1] / took[2], least=1.5)
    targets.check(
        "MB for each further file", (all_files - few) / (N_FILES - 10), most=RESULT_MEGABYTES
    )
    return targets.missed


if __name__ == "__main__":
    sys.exit(main())
