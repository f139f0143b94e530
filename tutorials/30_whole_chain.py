"""
From raw data to an average
===========================

``find`` goes first, so that every later step knows about the dead sensors. The data is
24 s of the MNE sample recording, in which EEG 053 is dead. **We plant** a dead
magnetometer, a nearly dead electrode and a dropout.
"""

# %%

import mne

from mne_flat.datasets import fetch

# sphinx_gallery_thumbnail_number = 3
raw = mne.io.read_raw(fetch("sample"), preload=True)
raw["MEG 1421", :] = 0
raw.apply_function(lambda volts: volts * 1e-4, picks="EEG 020")
raw["EEG 031", 3900:4100] = 0

# %%
# Find
# ----
# One sensor of this recording is known to be noisy, and not flat. We add it as an
# operator would type it.

raw.flat.find(verbose=True).flat.mark("MEG 2443")
raw.compute_psd(fmax=100).plot_clean()

# %%
# Replace the bad channels
# ------------------------
# Maxwell filtering reconstructs the bad MEG sensors from the good ones, and interpolation
# does the same for the electrodes.

raw = mne.preprocessing.maxwell_filter(
    raw,
    calibration=fetch("sample_calibration"),
    cross_talk=fetch("sample_cross_talk"),
)
raw.interpolate_bads().set_eeg_reference()
print("Still bad:", raw.info["bads"])

# %%
# Filter, epoch and average
# -------------------------
# The annotation of the dropout is still there, so the epoch that overlaps it is dropped.

raw.filter(1, 40)
events = mne.find_events(raw, "STI 014")
epochs = mne.Epochs(
    raw, events, {"left": 1, "right": 2}, tmin=-0.2, tmax=0.5, preload=True
)
dropped = epochs.drop_log.count(("BAD_flat",))
print(f"{len(epochs)} auditory epochs kept, {dropped} dropped as flat")
epochs.average().plot(picks="mag")

# %%
# The electrodes, the interpolated ones among them:

epochs.average().plot(picks="eeg")
