"""
Which sensors are dying?
========================

A sensor often fades, gets noisy or drops out more and more before it is flat. A
facility that records every week can see this coming. Here, twelve "weekly" recordings
are cut from the MEG of the MNE sample recording, and **we plant all the trends**:

- MEG 0721 fades to 5% of its gain.
- MEG 1811 gets noisy from the fifth week on.
- MEG 2112 has more and more dropouts.
- MEG 0113 dies in the tenth week.

This needs the extra ``pandas``.
"""

# %%
# Make the recordings
# -------------------

import tempfile
from datetime import datetime, timedelta, timezone
from pathlib import Path

import mne
import numpy as np

import mne_flat

folder = tempfile.TemporaryDirectory()
sample = mne.io.read_raw(mne_flat.datasets.fetch("sample")).pick("meg").load_data()
first_day = datetime(2026, 9, 1, tzinfo=timezone.utc)
rng = np.random.default_rng(0)

for week, gain in enumerate(np.geomspace(1, 0.05, 12)):
    raw = sample.copy().crop(week, week + 10)
    raw["MEG 0721", :] = gain * raw.get_data("MEG 0721")
    signal = raw.get_data("MEG 1811")
    noise = signal.std() * rng.standard_normal(signal.shape)
    raw["MEG 1811", :] = signal + max(week - 3, 0) * noise
    for start in range(300, 300 + 400 * (week**2 // 10), 400):
        raw["MEG 2112", start : start + 20] = 0
    if week >= 9:
        raw["MEG 0113", :] = 0
    raw.set_meas_date(first_day + timedelta(weeks=week))
    raw.save(Path(folder.name) / f"week{week + 1}_raw.fif")

# %%
# See the trends
# --------------
# The upper panel shows each sensor's *level*, which is its amplitude relative to the
# median sensor of its type. A fading sensor turns blue, and a noisy one turns red. We did
# not change MEG 2443: it is noisy in the original recording.
#
# The lower panel shows how much of the time a sensor was flat. Only MEG 0113 is marked as
# bad, so the other three would go unnoticed in a list of bad channels.

cohort = mne_flat.scan_files(folder.name)
cohort.plot()

# %%
# Get the numbers
# ---------------
# The data frame has a row for each sensor in each recording. These are the largest changes
# of level from the first week to the last, in dB. A dead sensor has a level of minus
# infinity.

frame = cohort.to_data_frame(by="channel")
levels = frame.pivot(index="channel", columns="date", values="level_db")
change = levels.iloc[:, -1] - levels.iloc[:, 0]
print(change.sort_values(key=abs, ascending=False).head().round(1))

# %%
# The dropouts of MEG 2112 approach the 5% at which a channel is marked as bad:

percent = frame.pivot(index="date", columns="channel", values="flat_percent")
print(percent["MEG 2112"].round(1))

# %%
# From a shell, ``mne-flat recordings/ --results results/ --report flat.html`` scans only
# the new recordings, and puts the same figure on a web page. See :doc:`/sensors`.

folder.cleanup()
