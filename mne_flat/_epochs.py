"""Run a method on epochs: which channel is flat in which, and which in too many."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace

import numpy as np

from . import _intervals
from ._methods.base import Method
from ._recording import Gauge, Outage, Recording, Verdict
from ._source import Source
from ._stretches import NON_FINITE, REASONS, Stretches
from ._types import Floats, Ints

# SPM's limit. Higher than for time, since the briefest fault spoils a whole epoch.
BAD_EPOCH_PERCENT = 20.0

_GAUGE = Gauge("% of epochs flat", "flat_epoch_percent", "flat_epoch_percent_limit")


def judge_epochs(
    method: Method, recording: Recording, data: Floats, bad_percent: float | None
) -> Verdict:
    """Judge ``recording``, which is the epochs of ``data`` laid end to end."""
    n_epochs, n_rows, length = len(data), len(recording.picks), data.shape[-1]
    epochs = _intervals.pairs(np.arange(n_epochs), np.arange(1, n_epochs + 1)) * length
    if method.finds_stretches:
        verdict = _cut(method.judge(recording), epochs)
    else:
        verdict = _one_by_one(method, recording, data, epochs)

    found = verdict.stretches
    flat = np.zeros((n_rows, n_epochs), bool)
    flat[found.rows, found.times[:, 0] // length] = True
    usable = ~np.isin(np.arange(n_epochs), [o.start // length for o in verdict.outages])
    percent = 100 * flat[:, usable].sum(axis=1) / max(usable.sum(), 1)
    limit = np.inf if bad_percent is None else bad_percent
    reasons = dict(verdict.reasons)
    for row in np.unique(found.rows).tolist():
        codes = found.reasons[found.rows == row]
        if NON_FINITE in codes:
            reasons[row] = REASONS[NON_FINITE]
        elif percent[row] >= limit:
            reasons.setdefault(row, REASONS[np.bincount(codes).argmax()])
    scores = verdict.scores | {
        "flat_epochs": flat,
        _GAUGE.score: percent,
        _GAUGE.limit: np.full(n_rows, bad_percent, float),
    }
    noisy = tuple(row for row in verdict.noisy if row not in reasons)
    gauges = (_GAUGE, *(gauge for gauge in verdict.gauges if gauge.log))
    return replace(verdict, reasons=reasons, scores=scores, gauges=gauges, noisy=noisy)


def _cut(verdict: Verdict, epochs: Ints) -> Verdict:
    """End every stretch at the edge of its epoch."""
    pieces, parent = _intervals.intersect(verdict.stretches.times, epochs)
    outages = tuple(
        outage._replace(start=start, stop=stop)
        for outage in verdict.outages
        for start, stop in _intervals.intersect(np.array([outage[:2]]), epochs)[0].tolist()
    )
    return replace(
        verdict, stretches=replace(verdict.stretches[parent], times=pieces), outages=outages
    )


def _one_by_one(method: Method, recording: Recording, data: Floats, epochs: Ints) -> Verdict:
    """Apply a rule for whole recordings to each epoch."""
    sfreq = recording.source.sfreq
    verdicts = [
        method.judge(
            replace(recording, source=Source.from_array(epoch, recording.picks, sfreq))
        )
        for epoch in data
    ]
    blank = [len(verdict.reasons) == len(recording.picks) > 1 for verdict in verdicts]
    tables, outages = [], []
    for verdict, (start, stop), is_blank in zip(verdicts, epochs.tolist(), blank, strict=True):
        codes = [REASONS.index(reason) for reason in verdict.reasons.values()]
        if is_blank and not all(blank):
            types = tuple(dict.fromkeys(recording.types))
            outages.append(Outage(start, stop, int(np.bincount(codes).argmax()), types))
        else:
            tables.append(Stretches.of(list(verdict.reasons), [start, stop], codes))
    # Noise in a few epochs is an artefact; in most of them it is the channel.
    votes = Counter(row for verdict in verdicts for row in verdict.noisy)
    scores = {
        key: np.column_stack([verdict.scores[key] for verdict in verdicts])
        for key in verdicts[0].scores
    }
    return Verdict(
        reasons={},
        scores=scores | {"ch_names": recording.names},
        gauges=(),
        stretches=Stretches.join(*tables),
        outages=tuple(outages),
        noisy=tuple(sorted(row for row in votes if 2 * votes[row] > len(verdicts))),
    )
