"""Describe a scan, a Raw or a study for the methods section of a paper, from facts alone."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import mne
import numpy as np

from .._read.annotations import FLAT_LABEL, NAN_LABEL, bad_time, is_called
from .._read.channels import mixing_steps
from .._read.source import file_of
from .._util import intervals
from .._util.aliases import Floats, Ints
from .._util.log import count, listing
from .findings import BY_HAND, Findings, Stretch
from .marks import Mark, read_marks
from .plan import rejected_samples, rejected_time
from .record import Record, Written, read_record, rebuilt_without_record, times_of
from .sentences import duration

Recipe = Mapping[str, Any]
# Gives the default options of a method, on Epochs or not.
Defaults = Callable[[str, bool], Mapping[str, Any]]

# Beyond this, a paper gives a number and leaves the names to a supplement.
_MOST_NAMES = 20
_FLAT_MEANS = {
    "auto": "channels and stretches (constant or nearly so, saturated, a straight line, or "
    "NaN)",
    "prep": "channels (with an SD or a median deviation below a fixed limit)",
    "maxwell": "channels (with an SD below a fixed limit in short windows)",
    "mce": "channels (with an SD far below that of the others)",
}
_FIND_STRETCHES = ("auto", BY_HAND)
_VERDICTS = {"partner": "same optodes as a bad channel"}


def of_findings(findings: Findings, defaults: Defaults) -> str:
    """Say what looked, with which options, and what applying its result marks."""
    stretches, rejected = findings.stretches(), rejected_time(findings)
    margins = _margins_in_effect(findings.margins, stretches, rejected, findings.sfreq)
    parts = [
        _of_method(
            findings.recipe, margins, defaults, in_epochs=findings.selection is not None
        ),
        *_of_reviews([findings.recipe]),
        *_of_channels(findings.verdicts, findings.ch_names, findings.marked),
    ]
    if findings.selection is not None:
        spans, losses = findings.on_good_channels(), findings.losses
        timed = [Stretch(findings.ch_names[row], *times) for row, times, *_ in spans.entries()]
        timed += [Stretch(None, outage.start, outage.stop) for outage in losses]
        n_epochs = len({own.start // findings.epoch_length for own in timed})
        found = _counted(timed, merge=False) or "no flat time on a good channel"
        epochs = count(len(findings.selection), "epoch")
        parts.append(f"We found {found}, in {n_epochs} of {epochs}.")
    elif stretches:
        verb = "found" if findings.first_samp is None else "annotated as bad"
        extent = _extent(rejected, findings.n_times, findings.sfreq)
        parts.append(f"We {verb} {_counted(stretches)}, {extent}.")
    elif findings.method in _FIND_STRETCHES:
        parts.append("We annotated no time as bad.")
    return " ".join([*parts, *_of_blanks(len(findings.blanks))])


def of_raw(raw: mne.io.BaseRaw, defaults: Defaults) -> str:
    """Take the methods and repairs from the record, and what is marked from the Raw."""
    record = read_record(raw)
    marks = [mark for mark in read_marks(raw, record) if mark.stop > mark.start]
    # Other tools use our label too, and a file can hide whose an annotation is.
    marks = [mark for mark in marks if mark.is_ours or not record.methods]
    rebuilt = _rebuilt(raw, record)
    if not (record.methods or marks or rebuilt):
        if file_of(raw) or raw.info["bads"]:
            return "This Raw holds no record of mne-flat, which a file does not store."
        return "mne-flat was not run on this Raw."
    stretches = list({own for mark in marks for own in mark.stretches})
    rejected = intervals.merge(times_of(Stretch(None, x.start, x.stop) for x in marks))
    margins = _margins_in_effect(record.margins, stretches, rejected, raw.info["sfreq"])
    parts = list(dict.fromkeys(_of_method(x, margins, defaults) for x in record.methods))
    # A later table is mostly the earlier one, corrected.
    parts += _of_reviews([x for x in record.methods if x["method"] == BY_HAND][-1:])
    if not record.methods:
        parts.append("This Raw has annotations of mne-flat, but no record of how it was run.")
    parts += _of_channels(record.verdicts, raw.ch_names, raw.info["bads"])
    parts += _of_rebuilt(raw, rebuilt)
    if marks:
        parts += _of_marks(raw, record, marks, stretches, rejected)
    elif _looked_for_stretches(record) and not _may_have_altered_marks(raw, record):
        parts.append(f"We annotated no {'other ' if rebuilt else ''}time as bad.")
    parts += _of_blanks(len(record.blanks))
    if record.has_grown:
        parts.append("The method is not known for the runs that were joined on afterwards.")
    return " ".join(parts)


def of_study(scans: Sequence[Findings], n_failed: int, defaults: Defaults) -> str:
    """Sum up the findings of many recordings."""
    failed = [f"{count(n_failed, 'recording')} could not be processed."] if n_failed else []
    if not scans:
        return " ".join(["No recording was scanned.", *failed])
    margins = dict[str, float]()
    for own in scans:
        margins |= _margins_in_effect(
            own.margins, own.stretches(), rejected_time(own), own.sfreq
        )
    methods = Counter(
        _of_method(own.recipe, {k: margins[k] for k in own.margins if k in margins}, defaults)
        for own in scans
    )
    parts = [f"In {count(n, 'recording')}, f{text[1:]}" for text, n in methods.items()]
    parts += _of_reviews([own.recipe for own in scans])
    n_bads = np.array([len(own.marked) for own in scans])
    percent = np.array([100 * rejected_samples(own) / own.n_times for own in scans])
    parts.append(f"Channels were marked as bad in {_spread(n_bads, ' per recording')}.")
    if any(own.method in ("auto", BY_HAND) for own in scans):
        parts.append(f"Flat time was marked as bad in {_spread(percent, '% of their time')}.")
    return " ".join(parts + failed)


def _of_method(
    recipe: Recipe, margins: Mapping[str, float], defaults: Defaults, in_epochs: bool = False
) -> str:
    """Say what flat means, and name the version, the method and the options."""
    method, options = recipe["method"], recipe.get("options", {})
    tool, settings, rule = f"mne-flat {recipe['version']}".strip(), [], ""
    if method == BY_HAND:
        # A table keeps the method of its scan, but not the options.
        method, settings = options.get("method"), [f"{k}={v:g}" for k, v in margins.items()]
        if method not in _FLAT_MEANS:
            return f"Flat channels and stretches were taken from a table by {tool}."
        settings.append("by way of its table of findings")
    else:
        usual = defaults(method, in_epochs)
        given = {**options, **margins} if method == "auto" else options
        changed = [f"{k}={v!r}" for k, v in given.items() if (k, v) not in usual.items()]
        default = f"{', '.join(changed)} and otherwise default" if changed else "default"
        settings.append(f"with {default} options")
        if (limit := {**usual, **options}.get("bad_percent")) is not None:
            share = (
                f"in {limit:g}% of the epochs" if in_epochs else f"for {limit:g}% of the time"
            )
            rule = f", which as a rule marks a channel as bad if it is flat {share} or more"
    how = ", ".join([f'method "{method}"', *settings])
    return f"Flat {_FLAT_MEANS[method]} were identified with {tool} ({how}){rule}."


def _margins_in_effect(
    margins: Mapping[str, float], stretches: list[Stretch], rejected: Ints, sfreq: float
) -> dict[str, float]:
    """Leave out a pad that has widened no stretch, and a min_gap that has joined none."""
    if not margins:
        return {}
    flat, pad = intervals.merge(times_of(stretches)), round(margins.get("pad", 0) * sfreq)
    padded = intervals.merge(flat + np.array([-pad, pad]))
    gaps = intervals.pairs(padded[:-1, 1], padded[1:, 0])
    has_effect = {
        "pad": intervals.overlap(padded, rejected).sum() > intervals.lengths(flat).sum(),
        "min_gap": (intervals.overlap(gaps, rejected) == intervals.lengths(gaps)).any(),
    }
    return {name: value for name, value in margins.items() if has_effect[name]}


def _of_reviews(recipes: Sequence[Recipe]) -> Iterator[str]:
    """Say how much of the tables a person has looked at."""
    tables = [x["options"] for x in recipes if "findings" in x.get("options", {})]
    n_findings, n_checked, n_overruled, n_added = (
        sum(table[key] for table in tables)
        for key in ("findings", "checked", "overruled", "added")
    )
    if n_findings:
        listed = count(n_findings, "finding")
        text = f"Of {listed} in the table, {_were(n_checked)} checked by a person"
        yield f"{text}, and {_were(n_overruled)} overruled." if n_checked else f"{text}."
    if n_added:
        yield f"{count(n_added, 'finding')} {_was(n_added)} added to the table by hand."


def _of_channels(
    verdicts: Mapping[str, str], ch_names: Sequence[str], bads: Sequence[str]
) -> Iterator[str]:
    """Name the bad channels by their reason, and the references."""
    by_verdict = defaultdict(list)
    for name in ch_names:
        if verdicts.get(name) and (name in bads) != (verdicts[name] == "reference"):
            by_verdict[verdicts[name]].append(name)
    references = by_verdict.pop("reference", [])
    ours = {name for names in by_verdict.values() for name in names}
    n_gone = sum(why not in ("", "reference") for why in verdicts.values()) - len(ours)
    if n_scanned := sum(name in verdicts for name in ch_names):
        groups = [
            f"{listing(x, _MOST_NAMES)} ({_VERDICTS.get(k, k)})" for k, x in by_verdict.items()
        ]
        how_many = f"{len(ours) or 'none'} remained" if n_gone else _were(len(ours))
        text = f"Of {count(n_scanned, 'channel')}, {how_many} marked as bad"
        yield f"{text}: {'; '.join(groups)}." if groups else f"{text} for being flat."
    if n_gone:
        yield (
            f"{count(n_gone, 'other channel')} had been marked, and {_was(n_gone)} later "
            "interpolated, dropped or kept."
        )
    if others := [name for name in ch_names if name in bads and name not in ours]:
        why = " for other reasons" if verdicts else ""
        yield f"{listing(others, _MOST_NAMES)} {_was(len(others))} marked as bad{why}."
    if references:
        verb = _was(len(references))
        yield f"{listing(references)} {verb} recognised as the reference and kept."


def _looked_for_stretches(record: Record) -> bool:
    return any(recipe["method"] in _FIND_STRETCHES for recipe in record.methods)


def _may_have_altered_marks(raw: mne.io.BaseRaw, record: Record) -> bool:
    """Tell whether time is rejected by what may be our annotations, renamed or moved."""
    is_rejected = intervals.overlap(times_of(record.stretches), bad_time(raw))
    return bool(is_rejected.any() or is_called(raw, FLAT_LABEL, NAN_LABEL).any())


def _rebuilt(raw: mne.io.BaseRaw, record: Record) -> list[Written]:
    """List what was rebuilt. A dropped channel counts if it may have gone into the others."""
    dropped = record.rebuilt_and_dropped if mixing_steps(raw.info) else []
    return record.rebuilt + dropped + rebuilt_without_record(raw, record)


def _of_rebuilt(raw: mne.io.BaseRaw, rebuilt: list[Written]) -> Iterator[str]:
    if not rebuilt:
        return
    times, sfreq = intervals.merge(times_of(rebuilt)), raw.info["sfreq"]
    n_samples = intervals.lengths(times).sum()
    n_rejected = intervals.overlap(times, bad_time(raw)).sum()
    fate = "rejected that time" if n_rejected == n_samples else "kept that time"
    if 0 < n_rejected < n_samples:
        fate = f"kept all but {duration(n_rejected / sfreq)} of that time"
    yield (
        f"We rebuilt {_counted(rebuilt, 'stretch')}, in all {duration(n_samples / sfreq)}, "
        f"by regression on the other channels, and {fate}."
    )
    errors = np.array([own.error for own in rebuilt])
    if np.isfinite(errors).all():
        median = f" (median {np.median(errors):.2f})" if np.ptp(errors) else ""
        yield (
            "The error, estimated on clean time nearby, was at most "
            f"{np.ceil(100 * errors.max() - 1e-9) / 100:.2f} of the signal's SD{median}."
        )


def _of_marks(
    raw: mne.io.BaseRaw,
    record: Record,
    marks: list[Mark],
    stretches: list[Stretch],
    rejected: Ints,
) -> Iterator[str]:
    """Count what the marks are for, if that is known of them all."""
    has_channels = all(own.channel in (None, *raw.ch_names) for own in stretches)
    what = f"{count(len(rejected), 'period')} with flat data"
    if has_channels and all(mark.stretches for mark in marks):
        what = _counted(stretches)
    yield f"We annotated as bad {what}, {_extent(rejected, raw.n_times, raw.info['sfreq'])}."
    bridges = intervals.merge(times_of(own for own in record.written if not own.is_rebuilt))
    # Under a doubted mark, other channels may jump too.
    if intervals.overlap(rejected, bridges).all() and not any(x.is_doubted for x in stretches):
        yield "Any jump into that time was bridged by a straight line."


def _of_blanks(n_blanks: int) -> Iterator[str]:
    if n_blanks:
        yield f"We kept {count(n_blanks, 'blank')} that followed the events."


def _counted(
    entries: Sequence[Stretch | Written], noun: str = "flat stretch", merge: bool = True
) -> str:
    """Count stretches and outages. Those of one channel that touch count as one."""
    by_channel = defaultdict(list)
    for own in entries:
        by_channel[own.channel].append(own)
    counts = {
        k: len(intervals.merge(times_of(x)) if merge else x) for k, x in by_channel.items()
    }
    n_outages, parts = counts.pop(None, 0), []
    if counts:
        parts.append(f"{count(sum(counts.values()), noun)} on {count(len(counts), 'channel')}")
    if n_outages:
        parts.append(count(n_outages, "outage"))
    return " and ".join(parts)


def _extent(times: Ints, n_times: int, sfreq: float) -> str:
    samples = intervals.lengths(times).sum()
    return (
        f"in all {duration(samples / sfreq)} or {100 * samples / n_times:.3g}% of the recording"
    )


def _spread(values: Floats, unit: str) -> str:
    """Say in how many recordings a value is above zero, and how large it is in those."""
    if not len(own := values[values > 0]):
        return "none of them"
    size = f"median {np.median(own):.3g}{unit}, range {own.min():.3g} to {own.max():.3g}"
    return f"{len(own)} of them ({size})"


def _was(number: int) -> str:
    return "were" if number > 1 else "was"


def _were(number: int) -> str:
    return f"{number or 'none'} {_was(number)}"
