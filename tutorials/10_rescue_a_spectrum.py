"""
Rescue a spectrum plot
======================

Four sensors of a Neuromag-122 recording are dead, and so is one electrode of MNE's sample
recording. These faults are real.
"""

# %%
# The problem
# -----------
# A sensor at zero has no power, which MNE draws at -3000 dB. The 118 live sensors
# collapse into one line.

import mne

import mne_flat

# sphinx_gallery_thumbnail_number = 2
raw = mne.io.read_raw(mne_flat.datasets.fetch("neuromag122"), preload=True)
with mne.use_log_level("error"):  # MNE warns about the zeros, twice
    spectrum = raw.compute_psd()
    spectrum.plot()

# %%
# The clean plot
# --------------
# ``plot_clean`` finds the dead sensors in the spectrum itself, leaves them out and says
# so.

spectrum.plot_clean()

# %%
# It takes the arguments of ``Spectrum.plot``, and ``ylim`` as well.

spectrum.plot_clean(average=True, ylim=(-20, 40))

# %%
# Mark them
# ---------
# The plot changed nothing. To keep the dead sensors out of later steps, run ``find``.

raw.flat.find(verbose=True)
print(raw.info["bads"])

# %%
# A dead electrode that is not zero
# ---------------------------------
# MNE's own tutorials mark EEG 053 of the sample recording by hand. Its SD is not far
# below that of the others, because it contains drift and line noise. Its spectrum shows the
# fault.

sample = mne.io.read_raw(mne_flat.datasets.fetch("sample")).pick("eeg").load_data()
sample.info["bads"] = []
sample.compute_psd(fmax=80).plot()

# %%
# We have emptied the list of bad channels. One line finds the electrode again, and names it.

sample.flat.find().filter(1, 40).compute_psd(fmax=80).plot_clean()
print(*sample.flat.result.evidence)
