"""From a recording and its findings to the clean plot."""

from __future__ import annotations

import inspect
import warnings
from typing import TYPE_CHECKING, Any

from mne.time_frequency import Spectrum

from .._findings.findings import Findings
from .._util.aliases import Instance
from .._util.log import log_level
from .._util.mne_internals import PANEL_ORDER
from .note import BAD, FLAT, REFERENCE, Omission
from .power import live_spectrum
from .spectrum import excluded_names, plot_spectrum, require_live

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PLOT_OPTIONS = {*inspect.signature(Spectrum.plot).parameters, "ylim"}


def plot_findings_psd(
    findings: Findings, inst: Instance, *, exclude: object = "bads", **options: Any
) -> Figure:
    """Compute and draw the spectrum of the live channels; ``inst`` stays as it is."""
    plot_options = {key: options.pop(key) for key in _PLOT_OPTIONS & set(options)}
    kinds = dict.fromkeys(excluded_names(inst.info, exclude), BAD)
    kinds |= dict.fromkeys(findings.partners, BAD)
    kinds |= dict.fromkeys(findings.references, REFERENCE)
    kinds |= dict.fromkeys(findings.reasons, FLAT)
    scanned = findings.scanned
    channels = [
        (name, ch_type)
        for name, ch_type in zip(inst.ch_names, inst.get_channel_types(), strict=True)
        if name in scanned and ch_type in PANEL_ORDER
    ]
    omitted = [
        Omission(name, ch_type, kinds[name]) for name, ch_type in channels if name in kinds
    ]
    live = [name for name, _ in channels if name not in kinds]
    require_live(len(live), omitted)

    with warnings.catch_warnings(), log_level("warning"):
        # SciPy remarks on every good stretch that is shorter than a Welch window.
        warnings.filterwarnings("ignore", "nperseg")
        spectrum = live_spectrum(findings, inst, live, **options)
    return plot_spectrum(spectrum, picks="all", exclude=(), omitted=omitted, **plot_options)
