"""Everything that we use of MNE outside its documented API."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

# The order of Spectrum.plot's panels, which nothing in the figure gives away.
from mne._fiff.pick import _VALID_CHANNEL_TYPES as PANEL_ORDER
from mne.io.constants import FIFF

# Undocumented, but the only way to follow MNE's log level, progress style and version checks.
from mne.utils import ProgressBar, check_version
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
    "SampleLayout",
    "check_version",
    "edf_layout",
    "event_times",
    "lacks_its_start",
    "loaded_samples",
    "mne_logger",
    "opened_as",
    "original_units",
    "replace_power",
    "rows_in_file",
    "sample_layouts",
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


class SampleLayout(NamedTuple):
    """Where one file stores its samples, in blocks of time. Positions are in bytes.

    A value in SI units is the stored number times the gain of its row, plus the offset.
    """

    file: Path
    n_times: int
    dtype: str
    n_bytes: int  # of a sample
    block_starts: Ints  # the first sample of each
    block_positions: Ints  # -1 for a block that is not stored
    row_positions: Ints  # within a block
    stride: int  # from one sample of a row to the next
    gains: Floats
    offsets: Floats
    extremes: Floats  # the lowest and highest stored number, or NaN if a row cannot be changed

    @property
    def is_integer(self) -> bool:
        """Whether values are rounded to whole numbers."""
        return np.dtype(self.dtype).kind == "i"

    def places(self, row: int, samples: Ints) -> Ints:
        """Return the positions of some samples of a row, and -1 where they are not stored."""
        blocks = np.searchsorted(self.block_starts, samples, "right") - 1
        within = self.row_positions[row] + (samples - self.block_starts[blocks]) * self.stride
        return np.where(
            self.block_positions[blocks] < 0, -1, self.block_positions[blocks] + within
        )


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


def rows_in_file(raw: BaseRaw) -> Ints:
    """Return the place of each channel among those that its file was opened with."""
    return np.asarray(raw._read_picks[0][: len(raw.ch_names)], np.int64)


def sample_layouts(raw: BaseRaw) -> list[SampleLayout]:
    """Describe each file of a Raw that was just opened, or none if we cannot edit them."""
    describe = _LAYOUTS.get(type(raw).__name__)
    layouts = []
    for index, (first, last) in enumerate(samples_of_parts(raw) if describe else ()):
        file, extras = Path(raw.filenames[index]), raw._raw_extras[index]
        if not (describe and (fields := describe(raw, file, extras))):
            return []
        dtype, gains = np.dtype(fields["dtype"]), raw._cals * fields.pop("gains", 1)
        bounds = np.finfo(np.float32) if dtype.kind == "f" else np.iinfo(dtype)
        extremes = np.full(
            (len(gains), 2), fields.pop("extremes", (bounds.min, bounds.max)), float
        )
        extremes[~(np.abs(gains) > 0)] = np.nan
        usual = {"n_bytes": dtype.itemsize, "offsets": np.zeros(len(gains))}
        layouts.append(
            SampleLayout(
                file, last + 1 - first, gains=gains, extremes=extremes, **usual | fields
            )
        )
    return layouts


def _by_time(dtype: str, columns: Ints, n_columns: int, position: int = 0) -> dict[str, Any]:
    """Describe one block in which each time has a value for each column."""
    size = np.dtype(dtype).itemsize
    return {
        "dtype": dtype,
        "block_starts": np.array([0]),
        "block_positions": np.array([position]),
        "row_positions": columns * size,
        "stride": n_columns * size,
    }


def _brainvision(raw: BaseRaw, file: Path, extras: dict[str, Any]) -> dict[str, Any] | None:
    # For samples that are stored as text, the format is a dict.
    if not isinstance(extras["fmt"], str):
        return None
    dtype = {"short": "<i2", "int": "<i4", "single": "<f4"}[extras["fmt"]]
    rows = np.arange(len(raw.ch_names))
    if extras["order"] == "C":
        return _by_time(dtype, rows * extras["n_samples"], 1)
    return _by_time(dtype, rows, extras["orig_nchan"])


def _eeglab(raw: BaseRaw, file: Path, extras: dict[str, Any]) -> dict[str, Any]:
    return _by_time("<f4", np.arange(len(raw.ch_names)), len(raw.ch_names))


def _edf(raw: BaseRaw, file: Path, extras: dict[str, Any]) -> dict[str, Any] | None:
    if not (layout := edf_layout(raw)):
        return None
    # Older MNE does not keep the digital range. The header has it after 120 bytes per signal.
    n_signals, size = len(extras["n_samps"]), layout.sample_bytes
    fields = np.fromfile(file, "S8", 2 * n_signals, offset=256 + 120 * n_signals)
    ranges = np.array([float(x.split(b"\0")[0].replace(b",", b".")) for x in fields])
    extremes = ranges.reshape(2, -1).T[extras["sel"]].clip(-(256**size) / 2, 256**size / 2 - 1)
    # MNE resamples a slow channel, and masks a trigger line.
    extremes[(layout.counts != layout.full_count) | layout.is_stim] = np.nan
    records = np.arange(raw.n_times // layout.full_count)
    return {
        "dtype": "<i4" if size == 3 else "<i2",
        "n_bytes": size,
        "block_starts": records * layout.full_count,
        "block_positions": layout.header_bytes + records * layout.record_samples * size,
        "row_positions": layout.places * size,
        "stride": size,
        "gains": layout.gains * layout.units,
        "offsets": layout.offsets * layout.units,
        "extremes": extremes,
    }


def _fif(raw: BaseRaw, file: Path, extras: dict[str, Any]) -> dict[str, Any] | None:
    tags = extras["ent"]
    dtypes = {_FIF_TYPES.get(tag.type) for tag in tags if tag is not None}
    if file.suffix.lower() == ".gz" or len(dtypes) != 1 or not (dtype := dtypes.pop()):
        return None
    return _by_time(dtype, np.arange(len(raw.ch_names)), extras["orig_nchan"]) | {
        "block_starts": extras["bounds"][:-1] - extras["bounds"][0],
        # The samples follow the 16 bytes of their tag. A skip has no tag.
        "block_positions": np.array([-1 if tag is None else tag.pos + 16 for tag in tags]),
    }


def _ctf(raw: BaseRaw, file: Path, extras: dict[str, Any]) -> dict[str, Any]:
    starts = np.arange(0, extras["n_samp_tot"], extras["block_size"])
    return _by_time(">i4", np.arange(extras["n_chan"]) * extras["block_size"], 1) | {
        "block_starts": starts,
        # The trials follow a header of 8 bytes.
        "block_positions": 8 + starts * extras["n_chan"] * 4,
    }


def _kit(raw: BaseRaw, file: Path, extras: dict[str, Any]) -> dict[str, Any]:
    from mne.io.kit.constants import KIT

    rows, n_stored = np.arange(len(raw.ch_names)), extras["nchan"]
    position = extras["dirs"][KIT.DIR_INDEX_RAW_DATA]["offset"]
    # The stim channel at the end is computed, and gets a gain of zero.
    gains = np.pad(extras["conv_factor"].ravel(), (0, len(rows) - n_stored))
    return _by_time(extras["dtype"].str, rows, n_stored, position) | {"gains": gains}


def _bti(raw: BaseRaw, file: Path, extras: dict[str, Any]) -> dict[str, Any]:
    gains, order = {x["index"]: x["cal"] for x in extras["chs"]}, np.array(extras["order"])
    layout = _by_time(extras["dtype"].str, order, extras["total_chans"])
    return layout | {"gains": np.array([gains[column] for column in order])}


_FIF_TYPES = {
    FIFF.FIFFT_DAU_PACK16: ">i2",
    FIFF.FIFFT_SHORT: ">i2",
    FIFF.FIFFT_INT: ">i4",
    FIFF.FIFFT_FLOAT: ">f4",
    FIFF.FIFFT_DOUBLE: ">f8",
}
# By the name of the reader's class, since importing the classes takes time.
_LAYOUTS = {
    "Raw": _fif,
    "RawBrainVision": _brainvision,
    "RawEEGLAB": _eeglab,
    "RawEDF": _edf,
    "RawBDF": _edf,
    "RawCTF": _ctf,
    "RawKIT": _kit,
    "RawBTi": _bti,
}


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
