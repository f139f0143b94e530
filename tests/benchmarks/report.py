"""Measure the review page of many small recordings, each with findings, against their scan."""

import argparse
import datetime
import sys
import tempfile
from pathlib import Path

import mne

from mne_flat import scan_files
from tests.browser import chromium
from tests.helpers import eeg, make_raw

from .common import Targets, best_times
from .regression import package_at


def write_study(folder, n_files):
    """Write a minute of 32 channels a day. One sensor dies, two drop out and one is noisy."""
    first_day = datetime.datetime(2020, 1, 1, tzinfo=datetime.timezone.utc)
    for index in range(n_files):
        data = eeg(32, 60, seed=index)
        data[7] *= index < 0.6 * n_files
        data[30] *= 20
        for start in range(1000, 1000 + 1500 * (1 + index % 8), 1500):
            data[index % 5, start : start + 20 + index % 60] = 0
        data[10 + index % 9, 14_000:14_100] = 0
        raw = make_raw(data).set_meas_date(first_day + datetime.timedelta(index))
        raw.save(Path(folder) / f"sub-{index * 37 % n_files:04}_raw.fif")


def seconds_to_open(path):
    with chromium() as browser:

        def until_samples_show():
            tab = browser.new_page()
            tab.goto(path.as_uri())
            tab.wait_for_selector("figure svg")
            tab.close()

        return best_times({"open": until_samples_show})["open"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--files", type=int, default=300)
    parser.add_argument("--against", default="92845db", help="the commit to compare with")
    args = parser.parse_args()
    mne.set_log_level("error")
    targets = Targets()
    with tempfile.TemporaryDirectory() as folder:
        earlier = package_at(args.against, Path(folder, ".earlier"))
        write_study(folder, args.files)
        path, earlier_path = Path(folder, "report.html"), Path(folder, "earlier.html")
        took = best_times(
            {
                "scan": lambda: scan_files(folder),
                "both": lambda: scan_files(folder, report=path),
                "before": lambda: earlier.scan_files(folder, report=earlier_path),
            }
        )
        print(f"Scan {took['scan']:.1f} s, with the page {took['both']:.1f} s")
        targets.check("with the page / scan alone", took["both"] / took["scan"], most=2)
        targets.check(f"time over {args.against}", took["both"] / took["before"], most=1.2)
        growth = (path.stat().st_size - earlier_path.stat().st_size) / args.files
        targets.check("kB more for each recording", growth / 1e3, most=3)
        targets.check("size in MB", path.stat().st_size / 1e6, most=15)
        targets.check("seconds to open", seconds_to_open(path), most=2)
    return targets.missed


if __name__ == "__main__":
    sys.exit(main())
