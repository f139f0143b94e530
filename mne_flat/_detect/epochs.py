"""Run a method on epochs: which channel is flat in which, and which in too many."""

from collections import Counter
from dataclasses import replace

import numpy as np

from .._findings.findings import Gauge, Outage
from .._findings.reasons import REASONS, code_of
from .._findings.rules import Rule, declare, rule_named
from .._findings.spans import BLANKED, NON_FINITE, Spans
from .._read.recording import Recording
from .._read.source import Source
from .._util import intervals
from .._util.aliases import Ints
from .method import Method, RowFindings, by_gauges

# SPM's threshold. Higher than for time, since the briefest fault contaminates a whole epoch.
BAD_EPOCH_PERCENT = 20.0

_GAUGE = Gauge("% of epochs flat", "flat_epoch_percent", "flat_epoch_percent_limit")

_RULE = declare(
    Rule(
        "flat epochs",
        of_channel="{name} was flat (mostly {state}) in {flat_epoch_percent:percent} of the "
        "epochs (threshold: {flat_epoch_percent_limit:percent}).",
    )
)


def evaluate_epochs(
    method: Method, recording: Recording, bad_percent: float | None
) -> RowFindings:
    """Evaluate ``recording``, which is the epochs laid end to end."""
    n_epochs = recording.n_epochs
    n_rows, length = len(recording.picks), recording.source.n_times // n_epochs
    epochs = intervals.pairs(np.arange(n_epochs), np.arange(1, n_epochs + 1)) * length
    if method.finds_spans:
        by_row = _cut(method.evaluate(recording), epochs)
    else:
        by_row = _one_by_one(method, recording, epochs)

    found = by_row.spans
    flat = np.zeros((n_rows, n_epochs), bool)
    flat[found.rows, found.times[:, 0] // length] = True
    usable = ~np.isin(
        np.arange(n_epochs), [o.start // length for o in by_row.outages if o.reason != BLANKED]
    )
    percent = 100 * flat[:, usable].sum(axis=1) / max(usable.sum(), 1)
    threshold = np.inf if bad_percent is None else bad_percent
    reasons, broken = {}, {}
    for row in np.unique(found.rows).tolist():
        codes = found.reasons[found.rows == row]
        if percent[row] >= threshold:
            reasons[row] = REASONS[np.bincount(codes).argmax()].name
        # A method that finds spans has already decided what follows from NaN.
        if NON_FINITE in codes and recording.nan_is_fatal and not method.finds_spans:
            broken[row] = REASONS[NON_FINITE].name
    scores = by_row.scores | {
        "flat_epochs": flat,
        _GAUGE.score: percent,
        _GAUGE.limit: np.full(n_rows, bad_percent, float),
    }
    causes = by_gauges(_RULE, reasons | broken, scores, [_GAUGE]) | by_row.causes
    noisy = tuple(row for row in by_row.noisy if row not in causes)
    gauges = (_GAUGE, *(gauge for gauge in by_row.gauges if gauge.log))
    return replace(by_row, causes=causes, scores=scores, gauges=gauges, noisy=noisy)


def _cut(by_row: RowFindings, epochs: Ints) -> RowFindings:
    """End every segment at the edge of its epoch."""
    outages = tuple(
        outage._replace(start=start, stop=stop)
        for outage in by_row.outages
        for start, stop in intervals.intersect(np.array([outage[:2]]), epochs)[0].tolist()
    )
    return replace(by_row, spans=by_row.spans.within(epochs), outages=outages)


def _one_by_one(method: Method, recording: Recording, epochs: Ints) -> RowFindings:
    """Apply a rule for whole recordings to each epoch."""
    sfreq = recording.source.sfreq
    evaluated_epochs = [
        method.evaluate(
            replace(
                recording,
                whole=Source.from_array(recording.whole.read(start, stop), sfreq),
                selection=None,
            )
        )
        for start, stop in epochs.tolist()
    ]
    blank = [len(by_row.causes) == len(recording.picks) > 1 for by_row in evaluated_epochs]
    tables, outages = [], []
    for by_row, (start, stop), is_blank in zip(
        evaluated_epochs, epochs.tolist(), blank, strict=True
    ):
        codes = [code_of(cause.reason) for cause in by_row.causes.values()]
        if is_blank and not all(blank):
            types = tuple(dict.fromkeys(recording.types))
            outages.append(
                Outage(
                    start, stop, int(np.bincount(codes).argmax()), types, len(codes), len(codes)
                )
            )
        else:
            tables.append(_as_spans(by_row, start, stop, codes))
    # Noise in a few epochs is an artifact; in most of them it is the channel.
    votes = Counter(row for by_row in evaluated_epochs for row in by_row.noisy)
    scores = {
        key: np.column_stack([by_row.scores[key] for by_row in evaluated_epochs])
        for key in evaluated_epochs[0].scores
    }
    return RowFindings(
        causes={},
        scores=scores | {"ch_names": recording.names},
        gauges=(),
        spans=Spans.join(*tables),
        outages=tuple(outages),
        noisy=tuple(sorted(row for row in votes if 2 * votes[row] > len(evaluated_epochs))),
    )


def _as_spans(by_row: RowFindings, start: int, stop: int, codes: list[int]) -> Spans:
    """Turn the channels that are bad in an epoch into spans, with the first score."""
    rows, gauge = list(by_row.causes), by_row.gauges[0]
    rule = rule_named(by_row.causes[rows[0]].rule if rows else "", gauge.score)
    numbers = (by_row.scores[key][rows] for key in (gauge.score, gauge.limit))
    return Spans.of(rows, [start, stop], codes, rule, *numbers)
