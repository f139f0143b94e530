"""Learn how each channel behaves from short probes spread over the recording."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._read.source import Source
from ..._util import intervals
from ..._util.aliases import Bools, Floats, Ints
from .lines import straightness
from .roughness import cell_differences, cell_samples, cut_cells, roughness
from .tile import TILE_BYTES

# Enough for a stable median, at a few percent of the cost of reading five minutes.
N_PROBES = 24
PROBE_SAMPLES = 256
# At high sampling rates a probe must still last long enough to hold brain rhythms.
PROBE_CELLS = 3
# No artifact lifts a live signal this far above its own quiet time, so a level this far
# below a channel's usual one is a fault even if it fills most of the recording.
SILENT_RATIO = 5e-4
# The quantile taken for "usual": bursts rarely fill more than a fifth of the time.
_USUAL_QUANTILE = 0.8
# Smaller than any quantization step beside the signal: floating-point residue.
RESIDUE_RATIO = 1e-10
# A distance below this many quantization steps is one step, with room for rounding.
ONE_STEP = 1.5
# ADC noise reaches 5 steps on the Artemis 123, but so do healthy gradiometers: up to
# here a signal cannot be told from the ADC's own doings by its size.
FEW_STEPS = 6.0
# RMS step over SD: 1.41 for white noise, and far less for what a body produces.
WHITE = 1.2
# Among fewer samples, the smallest step says nothing about the ADC.
FEW_SAMPLES = 64
# Its multiples never repeat, so probes cannot lock on to a periodic fault.
_GOLDEN_RATIO = (5**0.5 - 1) / 2


@dataclass(frozen=True)
class Profile:
    """Statistics of each row; NaN where the probes hold nothing to measure."""

    samples: Floats  # (row, probe, time), thinned, NaN where unusable
    sample_rate: float  # of `samples`
    mean: Floats
    offset: Floats  # how far a typical probe lies from zero
    std: Floats  # over all probes, drift included
    low: Floats
    high: Floats
    spread: Floats  # the typical SD within a probe
    step_rms: Floats  # between neighboring samples
    quantum: Floats  # the quantization step: that of the grid in a typical probe
    repeat_chance: Floats  # that a healthy sample equals the one before
    slack: Floats  # the most that rounding bends a straight line
    straight: Floats  # the fraction of steps that equal the one before
    roughness: Floats  # of a typical cell
    turn_rate: Floats  # sign changes per point, which gives the signal's time scale


def row_quantile(values: Floats, quantile: float) -> Floats:
    """Return a quantile of each row, leaving NaN out; fast, and quiet on empty rows."""
    if not values.shape[1]:
        return np.full(len(values), np.nan)
    ordered = np.sort(values, axis=1)
    last = np.maximum((~np.isnan(values)).sum(axis=1) - 1, 0)
    chosen: Floats = ordered[np.arange(len(values)), np.round(quantile * last).astype(int)]
    return chosen


def grid_step(values: Floats) -> Floats:
    """Return the smallest gap between the values of each row; NaN if it has only one.

    Neighboring samples would not do: with line noise or a high-amplitude signal, no two of them
    are close.
    """
    ordered = np.sort(values, axis=1)
    gaps = ordered[:, 1:] - ordered[:, :-1]
    # Re-referencing leaves rounding errors where a value would repeat.
    highest = (
        ordered[:, -1] if not np.isnan(ordered[:, -1]).any() else np.fmax.reduce(ordered, 1)
    )
    residue = RESIDUE_RATIO * (highest - ordered[:, 0])
    # The division turns those gaps into NaN or Inf, several times faster than np.where does.
    with np.errstate(all="ignore"):
        gaps /= gaps > residue[:, np.newaxis]
    smallest = np.fmin.reduce(gaps, axis=1, initial=np.inf)
    return np.where(np.isfinite(smallest), smallest, np.nan)


def probe_starts(usable: Ints, width: int, n_times: int, most: int = N_PROBES) -> Ints:
    """Spread probes evenly over the usable time."""
    before = np.r_[0, np.cumsum(intervals.lengths(usable))]
    count = min(most, -(-before[-1] // width))
    share, index = before[-1] / count, np.arange(count)
    places = (index * share + index * _GOLDEN_RATIO % 1 * max(share - width, 0)).astype(int)
    part = np.searchsorted(before, places, side="right") - 1
    starts: Ints = np.minimum(usable[part, 0] + places - before[part], n_times - width)
    return starts


def measure_profile(source: Source, usable: Ints) -> Profile:
    """Probe the usable time, of which there must be some."""
    probes = _take_probes(source, usable)
    each = probes.measures
    total = {key: np.where(np.isnan(x), 0, x).sum(axis=1) for key, x in each.items()}

    mean = np.nansum(each["mean"] * each["count"], axis=1) / total["count"]
    between_probes = np.nansum(each["count"] * (each["mean"].T - mean).T ** 2, axis=1)
    spreads = np.sqrt(each["squares"] / each["count"])
    spread = _typical(spreads)
    is_real_step = each["quantum"] > RESIDUE_RATIO * spread[:, np.newaxis]
    grids = np.where(is_real_step, each["quantum"], np.nan)
    size = _calm_size(np.fmax(-each["low"], each["high"]), spreads)
    slack, straight = straightness(probes.heads, size, row_quantile(grids, 0))
    return Profile(
        samples=probes.samples,
        sample_rate=probes.sample_rate,
        mean=mean,
        offset=row_quantile(np.abs(each["mean"]), 0.5),
        std=np.sqrt((total["squares"] + between_probes) / total["count"]),
        low=np.fmin.reduce(each["low"], axis=1),
        high=np.fmax.reduce(each["high"], axis=1),
        spread=spread,
        step_rms=np.sqrt(total["step_squares"] / (total["changes"] + total["repeats"])),
        quantum=np.where(total["count"] >= FEW_SAMPLES, row_quantile(grids, 0.5), np.nan),
        repeat_chance=_repeat_chance(each, total, straight),
        slack=slack,
        straight=straight,
        roughness=_typical(each["roughness"]),
        turn_rate=(total["turns"] + 1) / (total["turn_chances"] + 1),
    )


class _Probes(NamedTuple):
    samples: Floats  # (row, probe, time), thinned
    sample_rate: float
    heads: Floats  # the first samples of each probe, not thinned
    measures: dict[str, Floats]  # by row, and by probe or cell


def _take_probes(source: Source, usable: Ints) -> _Probes:
    cell = cell_samples(source.sfreq)
    width = min(max(PROBE_SAMPLES, PROBE_CELLS * cell), source.n_times)
    thinning = max(width // PROBE_SAMPLES, 1)
    starts = probe_starts(usable, width, source.n_times)
    unusable = intervals.complement(usable, source.n_times)
    samples = np.empty((source.n_rows, len(starts), -(-width // thinning)))
    heads = np.empty((source.n_rows, len(starts), min(FEW_SAMPLES, width)))
    measured = []
    # With few channels, calling NumPy costs more than the work, so probes go through together:
    # as many as fit into the cache with all the arrays that measuring them makes.
    together = max(TILE_BYTES // (32 * samples.itemsize * source.n_rows * width), 1)
    for first in range(0, len(starts), together):
        batch = slice(first, first + together)
        data = _read_usable(source, starts[batch], width, unusable)
        samples[:, batch], heads[:, batch] = data[..., ::thinning], data[..., :FEW_SAMPLES]
        rows = data.reshape(-1, width)
        measured.append(_moments(rows) | _steps(rows) | _cells(rows, cell))
    measures = {
        key: np.hstack([batch[key].reshape(source.n_rows, -1) for batch in measured])
        for key in measured[0]
    }
    return _Probes(samples, source.sfreq / thinning, heads, measures)


def _repeat_chance(
    each: dict[str, Floats], total: dict[str, Floats], straight: Floats
) -> Floats:
    """Estimate how often a healthy sample equals the one before.

    Each share has one added to it, which allows for few data.
    """
    repeats = (each["repeats"] * (each["changes"] > 0)).sum(axis=1)
    # Counting runs ignores the length of faults. Counting samples copes with a signal whose
    # every value is held. Either can only be too high, so the lower one is right.
    by_runs = (total["repeat_runs"] + 1) / (total["changes"] + 2)
    by_samples = (repeats + 1) / (repeats + total["changes"] + 2)
    # Upsampling segments a chance repeat into a run, as it segments every other step.
    run_goes_on = 1 - total["repeat_runs"] / (repeats + 1)
    by_upsampling = np.minimum(run_goes_on, np.where(straight > 0.5, 1, straight))
    chance: Floats = np.fmax(np.minimum(by_runs, by_samples), by_upsampling)
    return chance


def _typical(levels: Floats) -> Floats:
    """Return each row's median level over the time in which it is not silent."""
    peak = row_quantile(levels, 1)[:, np.newaxis]
    levels = np.where(levels > RESIDUE_RATIO * peak, levels, np.nan)
    usual = row_quantile(levels, _USUAL_QUANTILE)[:, np.newaxis]
    return row_quantile(np.where(levels > SILENT_RATIO * usual, levels, np.nan), 0.5)


def _calm_size(sizes: Floats, spreads: Floats) -> Floats:
    """Return the largest values outside huge spikes, which would make all look straight."""
    calm = row_quantile(np.where(spreads > 0, spreads, np.nan), 0.25)
    is_spike = SILENT_RATIO * spreads > calm[:, np.newaxis]
    return row_quantile(np.where(is_spike, np.nan, sizes), 1)


def _read_usable(source: Source, starts: Ints, width: int, unusable: Ints) -> Floats:
    """Return probes, shaped (row, probe, time), with NaN for what is infinite or not usable."""
    data = np.stack([source.read(start, start + width) for start in starts.tolist()], axis=1)
    if not np.isfinite(data).all():
        data[np.isinf(data)] = np.nan
    for index, start in enumerate(starts if len(unusable) else ()):
        for first, stop in intervals.window(unusable, start, width):
            data[:, index, first:stop] = np.nan
    return data


def _moments(data: Floats) -> dict[str, Floats]:
    low, high = np.fmin.reduce(data, axis=1), np.fmax.reduce(data, axis=1)
    # Measured from one of its own values, a constant gives exactly zero.
    raised = data - low[:, np.newaxis]
    count = data.shape[1] - _zero_nan(raised)
    mean = np.einsum("ij->i", raised) / count
    squares = np.einsum("ij,ij->i", raised, raised) - count * mean**2
    return {"count": count, "mean": low + mean, "squares": squares, "low": low, "high": high}


def _steps(data: Floats) -> dict[str, Floats]:
    steps = np.diff(data, axis=1)
    changes, repeats = np.abs(steps, out=steps) > 0, steps == 0
    _zero_nan(steps)
    squares = np.einsum("ij,ij->i", steps, steps)
    return {
        "changes": count_flags(changes),
        "repeats": count_flags(repeats),
        "repeat_runs": count_flags(changes[:, :-1] & repeats[:, 1:]),
        # So many values show the grid, and more take several times as long to sort.
        "quantum": grid_step(data[:, :PROBE_SAMPLES]),
        "step_squares": squares,
    }


def _zero_nan(values: Floats) -> Floats:
    """Replace NaN by zero in place, and count them by row."""
    missing = np.isnan(values)
    if not missing.any():
        return np.zeros(len(values))
    values[missing] = 0
    return count_flags(missing)


def _cells(data: Floats, cell: int) -> dict[str, Floats]:
    differences = cell_differences(cut_cells(data, cell))
    turns = np.sign(differences[1:]) * np.sign(differences[:-1])
    return {
        "turns": (turns < 0).sum(axis=0, dtype=np.uint8).sum(axis=1),
        "turn_chances": (np.abs(turns) > 0).sum(axis=0, dtype=np.uint8).sum(axis=1),
        "roughness": roughness(differences),
    }


def count_flags(flags: Bools) -> Floats:
    """Count by row, several times faster than a plain sum."""
    counts: Floats = flags.view(np.uint8).sum(axis=1, dtype=np.uint32).astype(float)
    return counts
