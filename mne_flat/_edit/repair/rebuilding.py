"""Predict a stretch, and measure the error on made-up stretches in the clean time nearby."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._findings.spans import Spans
from ..._util import intervals
from ..._util.aliases import Floats, Ints
from .kriging import gap_weights
from .samples import Samples
from .window import EDGE, Window

# A longer stretch is no dropout, and the time around it is no longer near.
_LONGEST_SECONDS = 10.0
# Stretches up to this long share their fits; longer ones do so in steps of two.
_SHORT_SECONDS = 0.25
# The time on each side of a stretch: long enough to fit hundreds of channels, and short
# enough for the head not to move. In samples it is held within these bounds.
_CONTEXT_SECONDS = 5.0
_CONTEXT_SAMPLES = (1000, 4000)
# The error is taken over at least and at most so many tests.
_FEWEST_TESTS, _MOST_TESTS = 2, 24
# The SD is taken over pieces of this length, so that drift does not flatter the error.
_PIECE_SECONDS = 1.0
# A mean over one period of the mains leaves the signal that users care about.
_MAINS_HZ = 55.0
# One look at the stretch's own surroundings can be this far above the tests by chance.
_ALLOWANCE = 2.0


class Guess(NamedTuple):
    """The samples of a span, and their expected RMS error over the SD of the signal."""

    span: int
    values: Floats
    error: float


class Faults(NamedTuple):
    """The time that must not be learned from."""

    own: Spans  # on one channel each
    shared: Ints  # on all of them, merged
    joints: Ints  # sorted samples before which the recording jumps


def guesses(
    samples: Samples, sfreq: float, spans: Spans, groups: list[Ints], faults: Faults
) -> Iterator[Guess]:
    """Yield a guess for each span that has enough clean time near it to test one."""
    group_of = {row: index for index, rows in enumerate(groups) for row in rows.tolist()}
    short = max(round(_SHORT_SECONDS * sfreq), EDGE)
    usual = int(np.clip(_CONTEXT_SECONDS * sfreq, *_CONTEXT_SAMPLES))
    tiles = defaultdict(list)
    for index, (row, (start, stop), *_) in enumerate(spans.entries()):
        if row in group_of and stop - start <= max(_LONGEST_SECONDS * sfreq, short):
            size = short << ((stop - start - 1) // short).bit_length()
            context = max(usual, 4 * size)
            tiles[group_of[row], size, context, start // context].append(index)
    for (group, size, context, tile), members in tiles.items():
        # At an end of the recording, all the context lies to one side.
        last = min(max(tile + 2, 3) * context, samples.n_times)
        first, rows = max(last - 3 * context, 0), groups[group]
        window = _open(samples, rows, first, last, size, faults)
        for index in members:
            row, (start, stop) = (
                np.searchsorted(rows, spans.rows[index]),
                spans.times[index] - first,
            )
            if guess := _guess(window, int(row), int(start), int(stop), sfreq):
                yield Guess(index, *guess)


def _open(
    samples: Samples, rows: Ints, first: int, last: int, size: int, faults: Faults
) -> Window:
    data = samples.read(rows, first, last)
    clean = np.isfinite(data)
    own = faults.own
    own = own[(own.times[:, 0] < last) & (own.times[:, 1] > first) & np.isin(own.rows, rows)]
    for row, (start, stop) in zip(
        np.searchsorted(rows, own.rows), (own.times - first).clip(0).tolist(), strict=True
    ):
        clean[row, start:stop] = False
    for start, stop in intervals.window(faults.shared, first, last - first):
        clean[:, start:stop] = False
    parts = np.searchsorted(faults.joints, np.arange(first, last), side="right")
    block = size + 2 * EDGE
    if samples.length < samples.n_times:
        # A test must fit into an epoch wherever the stretch does.
        block = max(block, min(2 * block, samples.length))
    return Window(data, clean, parts, block, lag=max(min(size, samples.length) // 8, 1))


def _guess(
    window: Window, row: int, start: int, stop: int, sfreq: float
) -> tuple[Floats, float] | None:
    clean, parts, length = window.clean[row], window.parts, stop - start
    goes_on = parts[1:] == parts[:-1]
    steps_known = clean[1:] & clean[:-1] & goes_on
    near = np.arange(EDGE)
    before, after = (
        int(
            np.cumprod(
                (side >= 0)
                & (side < len(clean))
                & clean[side % len(clean)]
                & (parts[side % len(clean)] == parts[start])
            ).sum()
        )
        for side in (start - 1 - near, stop + near)
    )
    tests = _place_tests(window, steps_known, start - before, before + length + after) + before
    fit = window.regress(row, start - min(before, 1), stop + min(after, 1))
    if len(tests) < _FEWEST_TESTS or fit is None:
        return None
    weights, novelty = fit
    signal, rest = window.data[row], weights @ window.data
    rest -= (level := rest[clean].mean())
    known = np.r_[np.arange(-before, 0), length + np.arange(after)]
    across = np.zeros((0, length))
    if len(known):
        across = gap_weights(rest, steps_known & ~window.is_test[1:], known, length)
    values = signal[start:stop] - rest[start:stop] + rest[start + known] @ across

    places = tests[:, np.newaxis]
    misses = rest[places + np.arange(length)] - rest[places + known] @ across
    period = max(round(sfreq / _MAINS_HZ), 1)
    sizes = _sizes(
        signal, steps_known, start, max(round(_PIECE_SECONDS * sfreq), 2 * EDGE, length), period
    )
    error = np.max([_rms(misses), _rms(_smooth(misses, min(period, length)))] / sizes)
    # An artefact that the fit has not seen shows in the predictors, or else beside the stretch.
    unexplained = (
        np.ptp(rest[np.r_[start, tests][:, np.newaxis] + known], axis=1)
        if len(known)
        else np.zeros(2)
    )
    surprise = max(novelty, unexplained[0] / unexplained[1:].max())
    return values, float(error * max(surprise / _ALLOWANCE, 1)) + 0 * level


def _place_tests(window: Window, steps_known: np.ndarray, start: int, width: int) -> Ints:
    """Choose clean places in the test time: those with fewest other faults, then nearest."""
    lacking = np.r_[0, np.cumsum(~(steps_known & window.is_test[1:] & window.is_test[:-1]))]
    places = np.flatnonzero(lacking[width - 1 :] == lacking[: len(lacking) - width + 1])
    opens = np.diff(places, prepend=-2) > 1
    since = places - places[opens][np.cumsum(opens) - 1]
    places = places[since % max(width // 2, 1) == 0]
    faults = window.faults[places + width] - window.faults[places]
    tests: Ints = places[np.lexsort((np.abs(places - start), faults))[:_MOST_TESTS]]
    return tests


def _sizes(
    signal: Floats, steps_known: np.ndarray, start: int, width: int, period: int
) -> Floats:
    """Return the typical SD about a straight line, as it is and without the mains."""
    lacking = np.r_[0, np.cumsum(~steps_known)]
    places = np.zeros(0, np.int64)
    while not len(places):
        places = np.arange(0, len(signal) - width + 1, max(width // 2, 1))
        places, used, width = (
            places[lacking[places + width - 1] == lacking[places]],
            width,
            width // 2,
        )
    places = places[np.argsort(np.abs(places - start))[: _MOST_TESTS // 2]]
    pieces = signal[places[:, np.newaxis] + np.arange(used)]
    pieces -= pieces.mean(axis=1, keepdims=True)
    ramp = np.arange(used) - (used - 1) / 2
    pieces -= np.outer(pieces @ ramp / (ramp @ ramp), ramp)
    both = pieces, _smooth(pieces, min(period, used))
    return np.sqrt(
        [np.sort(np.einsum("ij,ij->i", x, x))[len(x) // 2] / x.shape[1] for x in both]
    )


def _smooth(values: Floats, width: int) -> Floats:
    sums = np.cumsum(values, axis=1)
    sums[:, width:] -= sums[:, :-width].copy()
    return sums[:, width - 1 :] / width


def _rms(values: Floats) -> float:
    return float(np.sqrt(np.vdot(values, values) / values.size))
