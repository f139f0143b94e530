"""Summarize a recording's clean spectrum from a bounded amount of its good time."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
from mne.io import BaseRaw
from numpy.typing import NDArray
from scipy.fft import rfft

from .._detect.measure.content import physiological_bins
from .._detect.measure.profile import row_quantile
from .._findings.findings import Findings, times_of
from .._read.annotations import bad_time
from .._read.channels import LIGHT, group_by, sensor_kinds
from .._read.recording import Recording
from .._read.source import Source
from .._read.views import by_rate
from .._text.quantities import UNITS, rounded
from .._util import intervals
from .._util.aliases import Floats, Ints
from .._util.log import count, listing
from .spectrum import BAD, FLAT, REFERENCE, Omission, describe

# This resolves 0.5 Hz. Slow recordings, such as fNIRS, get longer windows.
_WINDOW_SECONDS, _USUAL_SAMPLES, _FEWEST_SAMPLES = 2.0, 256, 16
# The windows are spread over the recording. Large arrays get fewer, to bound the time.
_FEWEST_WINDOWS, _MOST_WINDOWS, _MOST_VALUES = 8, 30, 4_000_000
# A short recording gets shorter windows, so that one artifact cannot decide the median.
_WINDOWS_FOR_A_MEDIAN = 3
# About one for every three pixels of a plot.
_MOST_BANDS = 120
# A straight line is removed from each window, which leaves the first frequencies too low.
_FIRST_BIN = 2
_SPREAD = (0.1, 0.9)
# Among 127 public EEG recordings, 11 have a good channel that is this far above the median and
# 3 have one that is this far below. At 15 dB, 35 and 4 have.
STANDS_OUT_DB = 20.0
# Of those recordings, 8 have such a peak. At 20 dB, 23 have.
_PEAK_DB = 30.0
# What a filter has left this far below the usual power is too small to matter.
_NEGLIGIBLE_DB = 40.0
# Of two channels, either could be the one that differs.
FEWEST_TO_COMPARE = 3


class Standout(NamedTuple):
    """A good channel whose level, or whose power at one frequency, is far from the median."""

    name: str
    difference: float  # from the median channel, in dB
    freqs: tuple[float, float]  # at which it differs. For a peak, both are the same.
    db: Floats = np.zeros(0)  # its spectrum, as it is drawn
    is_relative: bool = False  # to its mean intensity, as for fNIRS

    @property
    def is_peak(self) -> bool:
        """Whether it stands out at one frequency, and not in its level."""
        return self.freqs[0] == self.freqs[1]

    @property
    def reason(self) -> str:
        """What is unusual, in a few words."""
        if self.is_peak:
            return "high power at some frequencies"
        return "high level" if self.difference > 0 else "low level"

    @property
    def where(self) -> str:
        """The frequencies, in words."""
        low, high = self.freqs
        return (
            f"at {rounded(low, 3)} Hz"
            if self.is_peak
            else f"from {rounded(low, 2)} to {rounded(high, 2)} Hz"
        )


class TypeSpectrum(NamedTuple):
    """The spectrum of one channel type, in dB. It is empty if no channel is good."""

    ch_type: str
    unit: str
    n_channels: int
    notice: list[str]  # what was left out
    freqs: Floats = np.zeros(0)
    quantiles: Floats = np.zeros((3, 0))  # the lower one, the median and the upper one
    standouts: tuple[Standout, ...] = ()  # the furthest first
    seconds: float = 0.0  # from which it was estimated


def quick_spectra(findings: Findings, raw: BaseRaw) -> list[TypeSpectrum]:
    """Return a spectrum for each scanned type, without the bad channels and the flat time."""
    kinds = dict.fromkeys([*findings.file.their_bads, *findings.final_bads], BAD)
    kinds |= dict.fromkeys(findings.references, REFERENCE)
    kinds |= {name: FLAT for name in findings.reasons if name in findings.final_bads}
    lost = times_of(findings.segments(list(kinds))) + np.array([-findings.pad, findings.pad])
    good = intervals.complement(
        intervals.merge(np.r_[bad_time(raw), lost.clip(0)]), raw.n_times
    )
    auxiliary = {
        x
        for caution in findings.cautions
        if caution.kind in ("side", "mistyped")
        for x in caution.channels
    }
    types, spectra = np.array(findings.ch_types), []
    for ch_type in dict.fromkeys(types[findings.picks].tolist()):
        picks = findings.picks[types[findings.picks] == ch_type]
        names = [raw.ch_names[pick] for pick in picks]
        left_out = [Omission(name, ch_type, kinds[name]) for name in names if name in kinds]
        live = picks[[name not in kinds and name not in auxiliary for name in names]]
        spectrum = _of_type(raw, ch_type, live, good, left_out)
        if others := [name for name in names if name in auxiliary and name not in kinds]:
            spectrum.notice.append(
                f"{count(len(others), 'auxiliary channel')} not shown: {listing(others)}"
            )
        spectra.append(spectrum)
    return spectra


def _of_type(
    raw: BaseRaw, ch_type: str, picks: Ints, good: Ints, left_out: list[Omission]
) -> TypeSpectrum:
    unit, scale = UNITS.get(ch_type, ("", 1))
    if not len(picks):
        return TypeSpectrum(ch_type, unit, 0, ["No live channel", *describe(left_out)])
    # An EDF file may store some channels at other sampling frequencies.
    view = max(by_rate(Recording.from_raw(raw, picks)), key=lambda view: len(view.rows))
    source, names = view.recording.source, view.recording.names
    n_others = len(picks) - len(names)
    others = [f"{count(n_others, 'channel')} with another sampling frequency not shown"]
    starts, width = _windows(view.to_view(good), source)
    if not len(starts):
        return TypeSpectrum(ch_type, unit, 0, ["Too little good time", *describe(left_out)])
    freqs, power = _power(source, starts, width, is_relative=ch_type in LIGHT)
    is_live = (power > 0).any(axis=1)
    left_out = [
        *left_out,
        *(Omission(name, ch_type, FLAT) for name in names[~is_live].tolist()),
    ]
    notice = describe(left_out) + others * bool(n_others)
    notice += ["Relative to the mean intensity of each channel"] * (ch_type in LIGHT)
    if not is_live.any():
        return TypeSpectrum(ch_type, unit, 0, ["No live channel", *notice])

    # A channel that repeats its values exactly has no power at some frequencies.
    names, power = names[is_live], power[is_live] * scale**2
    power = np.maximum(power, np.finfo(np.float32).eps ** 2 * power.max(axis=1, keepdims=True))
    all_kinds = sensor_kinds(raw.info)
    kinds = [all_kinds[pick] for pick in view.recording.picks[is_live]]
    standouts = _find_standouts(names, freqs, power, kinds, view.recording.passband)
    # A peak gets a band of its own, so that it is drawn as high as it is said to be.
    peaks = freqs.searchsorted([x.freqs[0] for x in standouts if x.is_peak])
    edges = (
        np.geomspace(_FIRST_BIN, len(freqs) + _FIRST_BIN, _MOST_BANDS).round().astype(int)
        - _FIRST_BIN
    )
    edges = np.unique(np.r_[edges, peaks, peaks + 1])
    db = 10 * np.log10(np.add.reduceat(power, edges[:-1], axis=1) / np.diff(edges))
    return TypeSpectrum(
        ch_type,
        unit,
        len(db),
        notice,
        (freqs[edges[:-1]] + freqs[edges[1:] - 1]) / 2,
        np.array([row_quantile(db.T, x) for x in (_SPREAD[0], 0.5, _SPREAD[1])]),
        tuple(
            x._replace(db=db[names == x.name][0], is_relative=ch_type in LIGHT)
            for x in standouts
        ),
        len(starts) * width / source.sfreq,
    )


def _find_standouts(
    names: NDArray[np.str_],
    freqs: Floats,
    power: Floats,
    kinds: Sequence[Hashable],
    passband: tuple[float, float],
) -> list[Standout]:
    """Compare each channel with the median of those that have its kind of sensor."""
    band, standouts = physiological_bins(freqs, *passband), []
    for rows in (rows for rows in group_by(kinds) if len(rows) >= FEWEST_TO_COMPARE):
        db = 10 * np.log10(power[rows])
        median = row_quantile(db.T, 0.5)
        levels = row_quantile((db - median)[:, band], 0.5)
        floor = np.maximum(median, np.median(median[band]) - _NEGLIGIBLE_DB)
        for name, level, spectrum in zip(names[rows].tolist(), levels, db, strict=True):
            is_far_above = spectrum - floor >= _PEAK_DB
            if abs(level) >= STANDS_OUT_DB:
                standouts.append(Standout(name, level, (freqs[band][0], freqs[band][-1])))
            elif is_far_above.any():
                # Line noise is named by its strongest harmonic.
                peak = np.where(is_far_above, spectrum, -np.inf).argmax()
                difference = spectrum[peak] - median[peak]
                standouts.append(Standout(name, difference, (freqs[peak], freqs[peak])))
    return sorted(standouts, key=lambda standout: -abs(standout.difference))


def _windows(good: Ints, source: Source) -> tuple[Ints, int]:
    """Return the starts of windows in the good time, and their length."""
    lengths = intervals.lengths(good)
    width = max(round(_WINDOW_SECONDS * source.sfreq), _USUAL_SAMPLES)
    width = min(width, int(lengths.max(initial=0)))
    if width and (lengths // width).sum() < _WINDOWS_FOR_A_MEDIAN:
        width = int(lengths.max()) // _WINDOWS_FOR_A_MEDIAN
    if width < _FEWEST_SAMPLES:
        return np.zeros(0, np.int64), width
    starts = np.concatenate([np.arange(a, b - width + 1, width) for a, b in good.tolist()])
    wanted = np.clip(_MOST_VALUES // (width * source.n_rows), _FEWEST_WINDOWS, _MOST_WINDOWS)
    return starts[np.unique(np.linspace(0, len(starts) - 1, wanted).round().astype(int))], width


def _power(
    source: Source, starts: Ints, width: int, is_relative: bool
) -> tuple[Floats, Floats]:
    """Return the power per Hz in the median window, which a few artifacts do not move.

    fNIRS intensities differ widely with the distance between the optodes, so only their
    changes relative to the mean can be compared.
    """
    taper, freqs = np.hanning(width), np.fft.rfftfreq(width, 1 / source.sfreq)[_FIRST_BIN:-1]
    ramp = np.arange(width) - (width - 1) / 2
    # Single precision is faster, and holds the amplitudes of any unit. It would not hold
    # powers.
    amplitudes: NDArray[Any] = np.empty((len(starts), source.n_rows, len(freqs)), np.float32)
    with np.errstate(all="ignore"):
        for amplitude, start in zip(amplitudes, starts.tolist(), strict=True):
            data = source.read(start, start + width)
            if is_relative:
                data = data / np.sqrt(np.mean(data**2, axis=1, keepdims=True))
            data = data - data[:, :1]
            data -= data.mean(axis=1, keepdims=True) + np.outer(
                data @ ramp / (ramp @ ramp), ramp
            )
            data *= taper
            amplitude[:] = np.abs(rfft(data.astype(np.float32))[:, _FIRST_BIN:-1])
        median = row_quantile(amplitudes.reshape(len(starts), -1).T, 0.5).astype(float)
    # The ranks of noise power have known means, and the median lies below the mean power.
    rank = round(0.5 * (len(starts) - 1))
    bias = (1 / (len(starts) - np.arange(rank + 1))).sum()
    power = 2 * median**2 / (bias * source.sfreq * (taper @ taper))
    return freqs.astype(float), power.reshape(source.n_rows, -1)
