"""
Rescue a spectrum plot
======================

Four sensors of this Neuromag-122 recording are dead. Nothing is planted.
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
