"""The main job on a simulated recording, as a before-and-after picture."""

from __future__ import annotations

from pathlib import Path

from ._api import plot_clean, scan
from ._findings.findings import Findings
from ._options import MethodName
from ._util.files import replacing
from ._util.log import log_level
from .datasets import simulate

_FMAX = 100
_CODE = ("raw.compute_psd().plot()", "raw.flat.find().compute_psd().plot_clean()")
_PANELS = ("EEG", "Gradiometers", "Magnetometers")


def run_demo(method: MethodName, picture: Path) -> Findings:
    """Scan the simulation, and save its spectrum as MNE draws it and as we do."""
    import matplotlib.pyplot as plt

    figure, panels = plt.subplots(3, 2, figsize=(13, 7), sharex=True, layout="constrained")
    before, after = panels.T.tolist()
    try:
        # MNE's warnings about the dead channels are what the left half shows.
        with log_level("error"):
            raw = simulate()
            raw.compute_psd(fmax=_FMAX).plot(axes=before, show=False)
            result = scan(raw, method)
            plot_clean(result.apply(raw).compute_psd(fmax=_FMAX), axes=after, show=False)
        for column, code in zip((before, after), _CODE, strict=True):
            for panel, name in zip(column, _PANELS, strict=True):
                panel.set_ylabel(f"{name} (dB)")
                panel.title.set_text("")
            column[0].title.set(text=code, family="monospace")
            column[-1].set_xlabel("Frequency (Hz)")
        with replacing(picture) as draft:
            figure.savefig(draft, dpi=90)
    finally:
        plt.close(figure)
    return result._findings
