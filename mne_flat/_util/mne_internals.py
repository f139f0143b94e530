"""Everything that we use of MNE outside its documented API."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

# The order of Spectrum.plot's panels, which nothing in the figure gives away.
from mne._fiff.pick import _VALID_CHANNEL_TYPES as PANEL_ORDER

# Undocumented, but the only way to follow MNE's log level and progress style.
from mne.utils import ProgressBar
from mne.utils import logger as mne_logger

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from mne import BaseEpochs
    from mne.io import BaseRaw
    from mne.time_frequency import Spectrum

    from .aliases import Bools, Floats, Ints

__all__ = [
    "PANEL_ORDER",
    "EdfLayout",
    "ProgressBar",
    "edf_layout",
    "event_times",
    "lacks_its_start",
    "loaded_samples",
    "mne_logger",
    "opened_as",
    "original_units",
    "replace_power",
    "samples_of_parts",
    "show_figure",
    "stored_rates",
    "writable_samples",
]


class EdfLayout(NamedTuple):
    """Where the samples of an EDF or BDF file lie. Arrays are by channel of the Raw."""

    header_bytes: int
    sample_bytes: int
    record_samples: int  # of all signals
    places: Ints  # of the first sample in a record
    counts: Ints  # samples in a record
    full_count: int  # the same, at the rate of the Raw
    first: int  # the samples that were cropped from the start
    gains: Floats
    offsets: Floats
    units: Floats
    is_stim: Bools


def stored_rates(raw: BaseRaw) -> Floats:
    """Return the rate at which each channel was stored; EDF, BDF and GDF allow several.

    MNE's only public sign of that is a warning, which the log level can silence.
    """
    rates = np.full(len(raw.ch_names), float(raw.info["sfreq"]))
    for extras, picks in zip(raw._raw_extras, raw._read_picks, strict=False):
        if isinstance(extras, dict) and {"n_samps", "sel", "record_length"} <= extras.keys():
            counts = extras["n_samps"][extras["sel"]]
            # Channels that were added later lie beyond those of the file.
            in_file = np.flatnonzero(picks[: len(rates)] < len(counts))
            per_record = counts[picks[in_file]]
            seconds = extras["record_length"][0] / extras["record_length"][1]
            slow = per_record != extras["max_samp"]
            rates[in_file[slow]] = per_record[slow] / seconds
    return rates


def edf_layout(raw: BaseRaw) -> EdfLayout | None:
    """Describe an unloaded EDF or BDF file, unless MNE would transform what it reads."""
    extras, picks = raw._raw_extras[0], raw._read_picks[0]
    is_plain = not raw.preload and len(raw._raw_extras) == 1 and raw._projector is None
    if not is_plain or extras.get("subtype") not in ("edf", "bdf"):
        return None
    counts, signals = extras["n_samps"].astype(np.int64), extras["sel"][picks]
    return EdfLayout(
        int(extras["data_offset"]),
        int(extras["dtype_byte"]),
        int(counts.sum()),
        (np.cumsum(counts) - counts)[signals],
        counts[signals],
        int(extras["max_samp"]),
        int(raw._first_samps[0]),
        extras["cal"][picks],
        extras["offsets"][picks],
        extras["units"][picks],
        np.isin(picks, extras["stim_channel_idxs"]),
    )


def opened_as(raw: BaseRaw) -> list[str]:
    """Return the name that was given to the reader; ``filenames`` may hold only the data."""
    given = list((raw._init_kwargs or {}).values())
    return [os.fspath(name) for name in given if isinstance(name, str | os.PathLike)][:1]


def lacks_its_start(raw: BaseRaw) -> bool:
    """Tell whether the first samples were cropped, which ``first_samp`` does not say."""
    # A FIF file can begin late; the other readers count from zero.
    stored = raw._raw_extras[0].get("bounds", [0])[0]
    return raw.filenames[0] is not None and bool(raw.first_samp > stored)


def original_units(raw: BaseRaw) -> dict[str, str]:
    """Return the physical dimensions that the file gave, which Info does not keep."""
    return dict(raw._orig_units or {})


def loaded_samples(raw: BaseRaw) -> Floats:
    """Return a read-only view of a loaded Raw's samples.

    Every public way copies them, which takes a third of the time of a scan.
    """
    view: Floats = raw._data.view()
    view.flags.writeable = False
    return view


def writable_samples(inst: BaseRaw | BaseEpochs) -> Floats:
    """Return the samples of loaded data themselves, shaped (epoch, channel, time).

    Assigning to a Raw checks its arguments each time, which takes longer than a repair.
    """
    data: Floats = inst._data
    return data if data.ndim == 3 else data[np.newaxis]


def event_times(epochs: BaseEpochs) -> Floats:
    """Return the events in the seconds of annotations, even after resampling."""
    times: Floats = epochs.events[:, 0] / epochs._raw_sfreq
    return times


def replace_power(spectrum: Spectrum, power: Floats) -> Spectrum:
    """Give a spectrum of ours other values; SpectrumArray takes data channels alone."""
    spectrum._data[:] = power
    return spectrum


def show_figure(show: bool, figure: Figure) -> None:
    """Show a figure as MNE does: without blocking, and quietly where there is no screen."""
    from mne.viz.utils import plt_show

    plt_show(show, figure)


def samples_of_parts(raw: BaseRaw) -> list[tuple[int, int]]:
    """Return the first and last sample of each file or run, as its acquisition counts them."""
    return [(int(a), int(b)) for a, b in zip(raw._first_samps, raw._last_samps, strict=True)]
