"""
What flat looks like
====================

Each panel shows a few seconds of one channel, and what ``raw.flat.scan()`` says of it
with no options. Shaded time is a :term:`segment` or an :term:`outage`. The titles say
which faults are **real**, and which we **planted** in a healthy recording.
You can download the script that draws them at the bottom of the page.
"""

# %%
# Channels that are dead throughout
# ---------------------------------
# These go into ``info["bads"]``. Look at the numbers on the axes: the weak channel
# seems normal until you see how small it is. The saturated recording stores
# microvolts as if they were volts, which makes no difference to the scan.

# sphinx_gallery_start_ignore
import textwrap

import matplotlib.pyplot as plt
import mne
import numpy as np

from mne_flat.datasets import fetch


def read(name):
    """Open a real recording."""
    return mne.io.read_raw(fetch(name), preload=True, verbose="error")


def decision(result, name):
    """Say what a result holds about a channel."""
    if name in result.references:
        return "Not marked: it is the reference."
    for item in result.evidence:
        if item.channel in (name, None):
            if item.reason == "blanked":
                return f"Not marked. {item}"
            return f"{'Bad' if item.start is None else 'Time rejected'}. {item}"
    has_caution = any(name in caution for caution in result.cautions)
    return "Not marked, with a caution." if has_caution else "Not marked."


def show(cases):
    """Draw a panel for each title, recording, channel and range of seconds."""
    n_rows = -(-len(cases) // 3)
    figure, panels = plt.subplots(
        n_rows, 3, figsize=(10, 2.9 * n_rows), layout="constrained"
    )
    for panel, (title, raw, name, (tmin, tmax)) in zip(
        panels.flat, cases, strict=False
    ):
        result, row = raw.flat.scan(), raw.ch_names.index(name)
        kind = raw.get_channel_types()[row]
        unit = {"eeg": "µV", "mag": "fT", "grad": "fT/cm"}[kind]
        part = slice(*raw.time_as_index([tmin, tmax]))
        times, values = raw.times[part], raw.get_data(name, units=unit)[0, part]
        panel.plot(times, values, "k", linewidth=0.7)
        if name not in result.bads or not result.mask()[row].all():
            flat, place = result.mask()[row, part], panel.get_xaxis_transform()
            panel.fill_between(times, 0, 1, flat, alpha=0.25, transform=place)
        panel.set_title(title, fontsize=10, loc="left", fontweight="bold")
        panel.set_ylabel(unit, fontsize=8)
        said = textwrap.fill(decision(result, name), 40)
        panel.set_xlabel(f"Time (s)\n{said}", fontsize=8)
        panel.ticklabel_format(useOffset=False, style="plain")
        panel.tick_params(labelsize=7)
    for panel in panels.flat[len(cases) :]:
        figure.delaxes(panel)


healthy, rng = read("eeglab").crop(0, 100), np.random.default_rng(0)
NAME, ROW, TIMES = "EEG 020", 20, healthy.times
HOLE = slice(1280, 1408)  # from 10 to 11 s


def planted(where, values, base=None):
    """Return a copy of the healthy recording with some samples replaced."""
    data = healthy.get_data() if base is None else base.copy()
    data[where] = values
    return mne.io.RawArray(data, healthy.info)


data = healthy.get_data()
two_dead = planted([ROW, 5], 0).set_eeg_reference()
show(
    [
        ("Zero (real)", read("neuromag122"), "MEG 006", (0, 0.5)),
        ("Stuck (real)", read("ctf"), "EEG060", (0, 0.5)),
        ("ADC noise (real)", read("artemis"), "MEG_017", (0, 0.2)),
        ("Often at the rail (real)", read("eximia"), "C4", (0, 5)),
        ("Weak (planted)", planted(ROW, data[ROW] * 1e-4), NAME, (9, 12)),
        (
            "Drift (planted)",
            planted(ROW, 1e-3 * np.exp(-TIMES / 30)),
            NAME,
            (0, 100),
        ),
        ("NaN (planted)", planted((ROW, HOLE), np.nan), NAME, (9, 12)),
        ("Dead, then re-referenced (planted)", two_dead, NAME, (9, 12)),
    ]
)
# sphinx_gallery_end_ignore
plt.show()

# %%
# Segments and outages
# --------------------
# These get a ``BAD_flat`` annotation, and the channel stays good.

# sphinx_gallery_start_ignore
line = np.linspace(data[ROW, 1279], data[ROW, 1408], 130)[1:-1]
plateau = 2e-4 + 2e-7 * rng.standard_normal(128)
coarse = np.round(data / 2e-6) * 2e-6
flicker = planted((ROW, slice(1280, 1730)), 2e-6 * (rng.random(450) < 0.1), coarse)
few_zeros = planted((ROW, slice(1280, 1283)), 0, data + 5e-4)
show(
    [
        ("Dropout (planted)", planted((ROW, HOLE), 0), NAME, (9, 12)),
        ("Filled by a line (planted)", planted((ROW, HOLE), line), NAME, (9, 12)),
        ("Noisy plateau (planted)", planted((ROW, HOLE), plateau), NAME, (9, 12)),
        ("Flicker (planted)", flicker, NAME, (9, 15)),
        ("Zeros on an offset (planted)", few_zeros, NAME, (9.5, 10.5)),
        ("Outage (real)", read("nihon_kohden"), "EEG Cz-Ref", (0, 2.5)),
    ]
)
# sphinx_gallery_end_ignore
plt.show()

# %%
# Healthy look-alikes
# -------------------
# Simpler detectors mark these signals, but mne-flat does not.

# sphinx_gallery_start_ignore
lull = np.s_[:, 1280:1800]
artifact = np.s_[:, 3840:]
swamped = planted(artifact, 0.3 * rng.standard_normal(data[artifact].shape))
crests = healthy.copy().filter(None, 1.5).get_data()
blanked, pulses = healthy.copy(), np.arange(4, 100, 2)
for second in pulses:
    blanked[:, 128 * second : 128 * second + 6] = 0
blanked.set_annotations(mne.Annotations(pulses, 0, "pulse"))
oximetry = planted(
    ROW, 1e-6 * np.array([95, 96, 97, 96, 94])[(TIMES // 21).astype(int)]
)
show(
    [
        ("The reference (real)", read("egi"), "VREF", (0, 1)),
        ("Coarse ADC (real)", read("brainvision"), "Cz", (1.1, 1.18)),
        ("Flat crests (planted)", planted(..., np.round(crests, 6)), NAME, (9, 11)),
        (
            "Burst suppression (planted)",
            planted(lull, data[lull] / 10),
            NAME,
            (8, 16),
        ),
        ("Clean data before an artifact (planted)", swamped, NAME, (29, 30.2)),
        ("Blank at a TMS pulse (planted)", blanked, NAME, (3.7, 4.4)),
        ("Oximetry typed as EEG (planted)", oximetry, NAME, (0, 100)),
    ]
)
# sphinx_gallery_end_ignore
plt.show()

# %%
# What this leaves out
# --------------------
# A channel can be bad without being flat. For noisy MEG sensors, use
# ``mne.preprocessing.find_bad_channels_maxwell``; for noisy channels of any type,
# ``mne.preprocessing.find_bad_channels_lof``. For electrodes that are bridged by gel, use
# ``mne.preprocessing.compute_bridged_electrodes``.
