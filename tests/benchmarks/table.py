"""Apply one recording's rows from a table of a million, against reading it with csv."""

import csv
import sys
import tempfile
from pathlib import Path

import mne

from mne_flat import scan_files
from tests import stored

from .common import Targets, best_times, peak_megabytes

N_RECORDINGS, ROWS_EACH = 10_000, 100


def main():
    mne.set_log_level("error")
    targets = Targets()
    with tempfile.TemporaryDirectory() as folder:
        file, table = Path(folder, "sub-00000", "rest_raw.fif"), Path(folder, "flat.tsv")
        file.parent.mkdir()
        stored.recording().save(file)
        scan_files(file, out=table)
        header, *rows = table.read_text("utf-8").splitlines(keepends=True)
        one_recording = "".join(rows) * (ROWS_EACH // len(rows))
        with table.open("w", encoding="utf-8") as stream:
            stream.write(header)
            for index in reversed(range(N_RECORDINGS)):
                stream.write(one_recording.replace("sub-00000", f"sub-{index:05}"))

        def apply():
            assert mne.io.read_raw(file).flat.apply(table).info["bads"] == ["=Cz"]

        def read():
            with table.open(encoding="utf-8", newline="") as stream:
                return sum(1 for _ in csv.reader(stream, delimiter="\t"))

        took = best_times({"apply": apply, "csv": read}, 2)
        print(f"{read() - 1} rows, {table.stat().st_size / 1e6:.0f} MB: {took['apply']:.1f} s")
        targets.check("apply / csv.reader", took["apply"] / took["csv"], most=4)
        targets.check("MB", peak_megabytes(apply), most=200)
    return targets.missed


if __name__ == "__main__":
    sys.exit(main())
