"""Everything that we use of MNE outside its documented API."""

from __future__ import annotations

from typing import TYPE_CHECKING

# The order of Spectrum.plot's panels, which nothing in the figure gives away.
from mne._fiff.pick import _VALID_CHANNEL_TYPES as PANEL_ORDER

# Undocumented, but the only way to follow MNE's log level and progress style.
from mne.utils import ProgressBar, logger

if TYPE_CHECKING:
    from mne.io import BaseRaw
    from mne.time_frequency import Spectrum

    from .aliases import Floats

__all__ = [
    "PANEL_ORDER",
    "ProgressBar",
    "has_mixed_rates",
    "loaded_samples",
    "logger",
    "replace_power",
    "show_figure",
]


def has_mixed_rates(raw: BaseRaw) -> bool:
    """Tell whether an EDF, BDF or GDF file stores channels at different rates.

    MNE resamples such channels anew in each read, so that parts differ from the whole.
    Its only public sign of that is a warning, which the log level can silence.
    """
    return any(
        len({int(extras["n_samps"][index]) for index in extras["sel"]}) > 1
        for extras in raw._raw_extras
        if isinstance(extras, dict) and "n_samps" in extras and "sel" in extras
    )


def loaded_samples(raw: BaseRaw) -> Floats:
    """Return a read-only view of a loaded Raw's samples.

    Every public way copies them, which takes a third of the time of a scan.
    """
    view: Floats = raw._data.view()
    view.flags.writeable = False
    return view


def replace_power(spectrum: Spectrum, power: Floats) -> Spectrum:
    """Give a spectrum of ours other values; SpectrumArray takes data channels alone."""
    spectrum._data[:] = power
    return spectrum


def show_figure(show: bool) -> None:
    """Show figures as MNE does, which stays quiet where there is no screen."""
    from mne.viz.utils import plt_show

    plt_show(show)
