"""
A small BIDS study
==================

We scan a study, correct the findings, let the study grow, and record the outcome where
every BIDS tool finds it. The four "subjects" are cut from one real EEG recording, and we
**plant** the faults: an electrode whose lead fails from the second subject on, and two
dropouts. This needs the extra ``bids``.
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

# sphinx_gallery_thumbnail_path = '_static/review.png'
folder = tempfile.TemporaryDirectory()
root = Path(folder.name) / "study"
source = mne.io.read_raw(mne_flat.datasets.fetch("edf_padded"), preload=True)
mne.datasets.eegbci.standardize(source)
source.set_annotations(None).info["line_freq"] = 60


def add_subject(index):
    """Write half a minute with an event every two seconds."""
    raw = source.copy().crop(30 * index, 30 * index + 29)
    raw.set_annotations(mne.Annotations(range(1, 28, 2), 0, "tone"))
    if index >= 1:
        raw["T7", :] = 0
    if index == 2:
        raw["Oz", 900:960] = raw["C3", 2200:2260] = 0
    path = mne_bids.BIDSPath(
        f"{index + 1:02}", task="tones", datatype="eeg", root=root
    )
    return mne_bids.write_raw_bids(
        raw, path, format="BrainVision", allow_preload=True, verbose="error"
    )


*_, third = (add_subject(index) for index in range(3))

# %%
# Scan
# ----
# From a shell, this is ``mne-flat study --out flat.tsv --report flat.html``.

work = Path(folder.name)
table_path = work / "flat.tsv"
mne_flat.scan_files(root, out=table_path)


def look_at_table():
    """Return the first columns, with short file names."""
    table = pd.read_csv(table_path, sep="\t", keep_default_na=False)
    return table.assign(file=[Path(file).name for file in table["file"]]).iloc[
        :, :8
    ]


look_at_table()

# %%
# Look and decide
# ---------------
# The page shows the samples behind each finding, with the worst recording first. You
# can try it here. **Sensors across recordings** shows when T7 died.

report_path = work / "flat.html"
mne_flat.scan_files(root, report=report_path)

# %%
# Correct
# -------
# Say that we want to keep the time of the dropout on C3. You would press **Overrule**
# on its card, and then **Save table**; this script edits the table itself. We also
# know from the lab book that Fp1 was loose, and add a row as in a spreadsheet.

table = pd.read_csv(table_path, sep="\t", keep_default_na=False)
added = {"file": third.fpath, "finding": "bad", "channel": "Fp1", "note": "loose"}
table.loc[table["channel"] == "C3", "finding"] = "good"
table = pd.concat([table, pd.DataFrame([added])])
table.to_csv(table_path, sep="\t", index=False)

# %%
# Let the study grow
# ------------------
# A fourth subject arrives. Only that one is scanned, and our corrections stay. From a
# shell: ``mne-flat study --reviewed flat.tsv --out flat.tsv``.

add_subject(3)
mne_flat.scan_files(root, reviewed=table_path, out=table_path)
look_at_table()

# %%
# Record the review in the dataset
# --------------------------------
# From a shell: ``mne-flat study --reviewed flat.tsv --write-bids --write-events``. Add
# ``--dry-run`` to see the changes first.

mne_flat.scan_files(root, reviewed=table_path, write_bids=True, write_events=True)
channels = pd.read_csv(third.find_matching_sidecar("channels", ".tsv"), sep="\t")
channels.query("status == 'bad'")[["name", "status", "status_description"]]

# %%
# From now on, any tool that reads the dataset with mne-bids gets the bad channels and
# drops the contaminated epoch, without mne-flat.

raw, event_id = mne_bids.read_raw_bids(
    third, return_event_dict=True, verbose="error"
)
events, _ = mne.events_from_annotations(raw, event_id)
epochs = mne.Epochs(raw, events, event_id, preload=True, verbose="error")
print(raw.info["bads"], [log for log in epochs.drop_log if log])

# %%
# Write a repaired copy
# ---------------------
# Alternatively, write a copy of the dataset in which the flat segments are reconstructed.
# From a shell: ``mne-flat study --reviewed flat.tsv --write-repaired repaired``.

copy = work / "repaired"
cohort = mne_flat.scan_files(root, reviewed=table_path, write_repaired=copy)
pd.read_csv(copy / "reconstructed_segments.tsv", sep="\t")

# %%
# This is the text for the methods section:

print(cohort.describe())

# %%
# Last, we delete both datasets.

folder.cleanup()
