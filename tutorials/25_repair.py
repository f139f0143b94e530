"""
Repair dropouts and a lost electrode
====================================

MNE rejects annotated time on every channel, so a few dropouts can cost most trials.
``repair`` reconstructs them from the other channels, if it can do so accurately.
"""

# %%
# Plant some dropouts
# -------------------
# The EEGLAB recording is healthy. **We plant** a dropout of 0.3 s in every second trial,
# and put half of them on the electrode that we plot below.

import matplotlib.pyplot as plt
import mne
import numpy as np

from mne_flat.datasets import fetch

# sphinx_gallery_thumbnail_number = 2
true = mne.io.read_raw(fetch("eeglab"), preload=True)
events, _ = mne.events_from_annotations(true, {"square": 1})
watched, rng = "EEG 021", np.random.default_rng(0)

broken = true.copy()
starts = events[::2, 0] + 25
for index, start in enumerate(starts):
    name = rng.choice(true.ch_names) if index % 2 else watched
    broken[str(name), start : start + 38] = 0

found = broken.copy().flat.find(verbose="error")
repaired = broken.copy().flat.repair(verbose=True)

# %%
# See what was done
# -----------------
# The result lists each segment with its estimated error, in units of the signal's SD.

result = repaired.flat.result
result.to_data_frame().query("finding == 'repair'").head()

# %%
# Reconstructed and true samples
# ------------------------------
# Because we planted the dropouts, we can compare the reconstruction with the truth.

_, panels = plt.subplots(1, 3, figsize=(9, 2.8), sharey=True, layout="constrained")
for panel, start in zip(panels, starts[2::2], strict=False):
    around, hole = slice(start - 40, start + 78), slice(start - 1, start + 39)
    for raw, part, color, label in (
        (true, around, "k", "true"),
        (repaired, hole, "C1", "reconstructed"),
    ):
        samples = raw.get_data(watched, units="uV")[0, part]
        panel.plot(raw.times[part], samples, color, linewidth=1, label=label)
    panel.set(xlabel="Time (s)")
panels[0].set(ylabel=f"{watched} (µV)")
panels[0].legend()

# %%
# The evoked response
# -------------------
# Left alone, the dropouts flatten the peak. ``find`` avoids that at the cost of half the
# trials, and ``repair`` keeps them.

_, panel = plt.subplots(figsize=(9, 3.5), layout="constrained")
for label, raw, style in (
    ("true", true, "k"),
    ("left alone", broken, "C3:"),
    ("find", found, "C0"),
    ("repair", repaired, "C1--"),
):
    evoked = mne.Epochs(raw, events, tmax=0.8).average()
    microvolts = evoked.get_data(watched, units="uV")[0]
    panel.plot(
        evoked.times, microvolts, style, label=f"{label}: {evoked.nave} trials"
    )
panel.set(xlabel="Time (s)", ylabel=f"{watched} (µV)")
panel.legend()

# %%
# An electrode that falls off
# ---------------------------
# Now **we plant** the loss of the same electrode for the last 40 s. By default, the
# channel would be marked as bad. With a higher ``bad_percent``, its real data is kept,
# and the rest is reconstructed.

lost = true.copy()
lost[watched, -40 * 128 :] = 0
lost.flat.repair(bad_percent=50, label=None)
print(lost.flat.describe())
lost.flat.result.plot(lost)

# %%
# Read :doc:`what repaired data is unsuitable for <../repair>` before you use it.
