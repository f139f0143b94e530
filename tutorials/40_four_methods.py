"""
The four methods compared
=========================

**We plant** five faults in the MEG channels of the MNE sample recording, and see what
each method makes of them.
"""

# %%

import mne
import numpy as np
import pandas as pd

from mne_flat.datasets import fetch

raw = mne.io.read_raw(fetch("sample")).pick("meg").load_data()
raw["MEG 0113", :] = 0
raw["MEG 0241", 5000] = np.nan
raw.apply_function(lambda values: values * 1e-3, picks="MEG 0722")
raw["MEG 1331", 3000:7000] = 4e-12
raw["MEG 2012", 9000:9060] = 0
planted = {
    "MEG 0113": "zero",
    "MEG 0241": "one NaN",
    "MEG 0722": "gain of 1e-3",
    "MEG 1331": "at a rail for 7 s",
    "MEG 2012": "dropout of 0.1 s",
}

# %%
# Results
# -------
# The published methods check only whole channels, and each misses something. Only ``"auto"``
# annotates time.

results = {name: raw.flat.scan(name) for name in ("auto", "prep", "maxwell", "mce")}
table = {"planted": planted}
for name, result in results.items():
    annotated = {span.channel: "annotated" for span in result.spans}
    table[name] = annotated | {
        bad: f"bad: {why}" for bad, why in result.reasons.items()
    }
pd.DataFrame(table).fillna("missed")

# %%
# Why
# ---
# Every result plots its scores against its thresholds. The weak gradiometer stays far above
# the fixed threshold of ``"prep"``.

results["prep"].plot()

# %%
# Noisy channels
# --------------
# ``"mce"`` and ``"maxwell"`` can look for noisy channels too. MEG 2443 really is noisy.
# MEG 1331 only looks noisy, because of the saturation that we planted.

result = raw.flat.scan("mce", noisy=True)
print(result.noisy)
result.plot()
