"""Summarize a recording's clean spectrum from a bounded amount of its good time."""

from typing import NamedTuple

import numpy as np
from mne.io import BaseRaw

from .._detect.measure.profile import row_quantile
from .._findings.findings import Findings, times_of
from .._read.annotations import bad_time
from .._read.recording import Recording
from .._read.source import Source
from .._read.views import by_rate
from .._text.quantities import UNITS
from .._util import intervals
from .._util.aliases import Floats, Ints
from .._util.log import count
from .spectrum import BAD, FLAT, REFERENCE, Omission, describe

# This resolves 0.5 Hz. Slow recordings, such as fNIRS, get longer windows.
_WINDOW_SECONDS, _USUAL_SAMPLES, _FEWEST_SAMPLES = 2.0, 256, 16
# The windows are spread over the recording. Large arrays get fewer, to bound the time.
_FEWEST_WINDOWS, _MOST_WINDOWS, _MOST_VALUES = 8, 30, 4_000_000
# About one for every three pixels of a plot.
_MOST_BANDS = 120
_SPREAD = (0.1, 0.9)
_N_DEVIANT = 3


class Deviant(NamedTuple):
    """One of the channels that lie furthest from the median."""

    name: str
    db: Floats
    offset: float  # the mean difference from the median, in dB


class TypeSpectrum(NamedTuple):
    """The spectrum of one channel type, in dB. It is empty if no channel is good."""

    ch_type: str
    unit: str
    n_channels: int
    notice: list[str]  # what was left out
    freqs: Floats = np.zeros(0)
    quantiles: Floats = np.zeros((3, 0))  # the lower one, the median and the upper one
    deviants: tuple[Deviant, ...] = ()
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
    types, spectra = np.array(findings.ch_types), []
    for ch_type in dict.fromkeys(types[findings.picks].tolist()):
        picks = findings.picks[types[findings.picks] == ch_type]
        names = [raw.ch_names[pick] for pick in picks]
        left_out = [Omission(name, ch_type, kinds[name]) for name in names if name in kinds]
        live = picks[[name not in kinds for name in names]]
        spectra.append(_of_type(raw, ch_type, live, good, left_out))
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
        return TypeSpectrum(ch_type, unit, 0, ["No good time", *describe(left_out)])
    freqs, power = _power(source, starts, width)
    is_live = (power > 0).all(axis=1)
    left_out = [
        *left_out,
        *(Omission(name, ch_type, FLAT) for name in names[~is_live].tolist()),
    ]
    notice = describe(left_out) + others * bool(n_others)
    if not is_live.any():
        return TypeSpectrum(ch_type, unit, 0, ["No live channel", *notice])

    names, db = names[is_live], 10 * np.log10(power[is_live] * scale**2)
    quantiles = np.array([row_quantile(db.T, x) for x in (_SPREAD[0], 0.5, _SPREAD[1])])
    differences = db - quantiles[1]
    order = np.argsort(-np.abs(differences).mean(axis=1))[: min(_N_DEVIANT, len(db) - 1)]
    deviants = tuple(Deviant(str(names[i]), db[i], float(differences[i].mean())) for i in order)
    seconds = len(starts) * width / source.sfreq
    return TypeSpectrum(ch_type, unit, len(db), notice, freqs, quantiles, deviants, seconds)


def _windows(good: Ints, source: Source) -> tuple[Ints, int]:
    """Return the starts of windows in the good time, and their length."""
    lengths = intervals.lengths(good)
    width = max(round(_WINDOW_SECONDS * source.sfreq), _USUAL_SAMPLES)
    width = min(width, int(lengths.max(initial=0)))
    if width < _FEWEST_SAMPLES:
        return np.zeros(0, np.int64), width
    starts = np.concatenate([np.arange(a, b - width + 1, width) for a, b in good.tolist()])
    wanted = np.clip(_MOST_VALUES // (width * source.n_rows), _FEWEST_WINDOWS, _MOST_WINDOWS)
    return starts[np.unique(np.linspace(0, len(starts) - 1, wanted).round().astype(int))], width


def _power(source: Source, starts: Ints, width: int) -> tuple[Floats, Floats]:
    """Return the mean power per Hz, in bands that are even on a logarithmic axis."""
    taper, freqs = np.hanning(width), np.fft.rfftfreq(width, 1 / source.sfreq)
    # A straight line is removed, which leaves the first frequency too low.
    edges = np.unique(np.geomspace(2, len(freqs) - 1, _MOST_BANDS).round().astype(int))
    ramp = np.arange(width) - (width - 1) / 2
    total, n_finite = np.zeros((source.n_rows, len(edges) - 1)), np.zeros((source.n_rows, 1))
    with np.errstate(all="ignore"):
        for start in starts.tolist():
            data = source.read(start, start + width)
            data = data - data[:, :1]
            data -= data.mean(axis=1, keepdims=True) + np.outer(
                data @ ramp / (ramp @ ramp), ramp
            )
            bands = np.add.reduceat(np.abs(np.fft.rfft(data * taper)) ** 2, edges, axis=1)[
                :, :-1
            ]
            is_finite = np.isfinite(bands).all(axis=1, keepdims=True)
            total, n_finite = total + np.where(is_finite, bands, 0), n_finite + is_finite
        power = 2 * total / (n_finite * np.diff(edges) * source.sfreq * (taper @ taper))
    return (freqs[edges[:-1]] + freqs[edges[1:] - 1]) / 2, power
