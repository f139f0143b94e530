"""
A small BIDS study
==================

We cut four "subjects" from one real EEG recording and **plant** the faults: an electrode
whose lead fails from the second subject on, and one dropout. This needs the extra
``bids``, and pybv to write the files.
"""

# %%
# Make the dataset
# ----------------

import tempfile
from pathlib import Path

import mne
import mne_bids
import pandas as pd

import mne_flat

folder = tempfile.TemporaryDirectory()
root = Path(folder.name) / "study"
source = mne.io.read_raw(mne_flat.datasets.fetch("edf_padded"), preload=True)
mne.datasets.eegbci.standardize(source)
source.set_annotations(None).info["line_freq"] = 60

for index in range(4):
    raw = source.copy().crop(30 * index, 30 * index + 29)
    if index >= 1:
        raw["T7", :] = 0
    if index == 2:
        raw["Oz", 1000:1100] = 0
    path = mne_bids.BIDSPath(
        f"{index + 1:02}", task="rest", datatype="eeg", root=root
    )
    mne_bids.write_raw_bids(
        raw, path, format="BrainVision", allow_preload=True, verbose="error"
    )

# %%
# Scan and record
# ---------------
# From a shell, this and the report are
# ``mne-flat study --write-bids --out flat.tsv --report flat.html``.

table_path = Path(folder.name) / "flat.tsv"
cohort = mne_flat.scan_files(root, out=table_path, write_bids=True)
table = pd.read_csv(table_path, sep="\t", keep_default_na=False)
table["file"] = [Path(file).name for file in table["file"]]
table

# %%
# The dataset now knows the bad channel, and why.

print(mne_bids.read_raw_bids(path, verbose="error").info["bads"])
channels = pd.read_csv(path.find_matching_sidecar("channels", ".tsv"), sep="\t")
channels.query("status == 'bad'")[["name", "status", "status_description"]]

# %%
# The third subject has both faults:

list(cohort.results.values())[2].plot()

# %%
# The report
# ----------
# Its first section ranks the sensors across recordings, with T7 at the top.

report = cohort.add_to_report(mne.Report(title="Flat channels"))
report_path = Path(folder.name) / "flat.html"
report.save(report_path, open_browser=False)

# %%
# Last, we delete the dataset.

folder.cleanup()
