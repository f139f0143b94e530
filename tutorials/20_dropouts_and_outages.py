"""
Dropouts, saturation and outages
================================

If a channel is flat for a moment, only that :term:`segment` is rejected. If all channels
are flat at once, which we call an :term:`outage`, no channel is marked as bad.
"""

# %%
# Real saturation
# ---------------
# In this TMS-EEG recording three electrodes are saturated for much of the
# time. They are bad, and get no annotation, since MNE would drop that time for all
# channels.

import matplotlib.pyplot as plt
import mne

import mne_flat
from mne_flat.datasets import fetch

# sphinx_gallery_thumbnail_number = 2
mne.io.read_raw(fetch("eximia")).flat.scan().plot()

# %%
# A real outage, and two planted faults
# -------------------------------------
# This EEG file ends in half a second of zeros. **We plant** a dropout on one electrode
# and brief saturation on another.

raw = mne.io.read_raw(fetch("edf_padded"), preload=True)
mne.datasets.eegbci.standardize(raw)
raw["C3", 2600:2700] = 0
raw["Pz", 9000:9150] = 800e-6

result = raw.flat.scan()
result

# %%
# The mask shows which samples were found.

_, panel = plt.subplots(figsize=(9, 3), layout="constrained")
part = slice(2400, 2900)
times, microvolts = raw.times[part], raw.get_data("C3", units="uV")[0, part]
flat = result.mask()[raw.ch_names.index("C3"), part]
panel.plot(times, microvolts, color="k", linewidth=0.7)
panel.fill_between(times, microvolts.min(), microvolts.max(), where=flat, alpha=0.3)
panel.set(xlabel="Time (s)", ylabel="C3 (µV)")

# %%
# Through to Epochs
# -----------------
# ``find`` turns the segments into annotations, and Epochs drop what overlaps them.

epochs = mne.make_fixed_length_epochs(
    raw.copy().flat.find(), duration=2, preload=True
)
print({index: log for index, log in enumerate(epochs.drop_log) if log})

# %%
# If you have only the Epochs, scan those. Nothing is dropped unless you ask.

epochs = mne.make_fixed_length_epochs(raw, duration=2, preload=True)
mne_flat.find(epochs, drop=True)
print({index: log for index, log in enumerate(epochs.drop_log) if log})
