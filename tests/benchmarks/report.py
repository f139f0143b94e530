"""Time the report of many small recordings, each with a finding, against their scan."""

import argparse
import datetime
import sys
import tempfile
from pathlib import Path

import mne

from mne_flat import scan_files
from tests.helpers import eeg, make_raw

from .common import Targets, best_times


def write_study(folder, n_files):
    """Write 10 s of 16 channels a day. One sensor dies, and others fail now and then."""
    first_day = datetime.datetime(2020, 1, 1, tzinfo=datetime.timezone.utc)
    for index in range(n_files):
        data = eeg(16, 10, seed=index)
        data[7] *= index < 0.6 * n_files
        data[index % 5, 1000 : 1020 + index % 150] = 0
        raw = make_raw(data).set_meas_date(first_day + datetime.timedelta(index))
        raw.save(Path(folder) / f"sub-{index * 37 % n_files:04}_raw.fif")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--files", type=int, default=100)
    mne.set_log_level("error")
    targets = Targets()
    with tempfile.TemporaryDirectory() as folder:
        write_study(folder, parser.parse_args().files)
        cohort, path = scan_files(folder), Path(folder) / "report.html"

        def report():
            cohort.add_to_report(mne.Report()).save(path, open_browser=False, overwrite=True)

        took = best_times({"scan": lambda: scan_files(folder), "report": report})
    print(f"Scan {took['scan']:.1f} s, report {took['report']:.1f} s")
    targets.check("report / scan", took["report"] / took["scan"], most=3)
    return targets.missed


if __name__ == "__main__":
    sys.exit(main())
