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
# Scan
# ----
# From a shell, this and the report are
# ``mne-flat study --results results --out flat.tsv --report flat.html``. With
# ``results``, a rerun scans only what is new.

work = Path(folder.name)
cohort = mne_flat.scan_files(root, out=work / "flat.tsv", results=work / "results")
table = pd.read_csv(work / "flat.tsv", sep="\t", keep_default_na=False)
table.assign(file=[Path(file).name for file in table["file"]]).iloc[:, :8]

# %%
# Look
# ----
# The report puts the worst recordings first, and shows when T7 died.

report = cohort.add_to_report(mne.Report(title="Flat channels"))
report_path = work / "flat.html"
report.save(report_path, open_browser=False)

# %%
# The third subject has both faults. With the Raw, the plot shows their samples.

third = path.copy().update(subject="03")
raw = mne_bids.read_raw_bids(third, verbose="error")
raw.flat.scan().plot(raw)

# %%
# Correct
# -------
# Say that we want to keep the time of the dropout, and know from the lab book that Fp1
# was loose. We do with pandas what you would do in a spreadsheet, and save as a German
# one would.

table = table[table["finding"] != "span"]
added = {"file": third.fpath, "finding": "bad", "channel": "Fp1", "note": "loose"}
table = pd.concat([table, pd.DataFrame([added])])
table.to_csv(work / "corrected.csv", sep=";", decimal=",", index=False)

# %%
# Apply
# -----
# Each recording takes its own rows.

raw.flat.apply(work / "corrected.csv")
print(raw.info["bads"], raw.annotations)

# %%
# Record in the dataset
# ---------------------
# ``write_bids`` records what the scan found, not the corrections, in ``channels.tsv``.
# ``dry_run=True`` would only say what changes.

mne_flat.scan_files(root, results=work / "results", write_bids=True)
channels = pd.read_csv(third.find_matching_sidecar("channels", ".tsv"), sep="\t")
channels.query("status == 'bad'")[["name", "status", "status_description"]]

# %%
# Last, we delete the dataset.

folder.cleanup()
