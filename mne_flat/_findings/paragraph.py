"""Describe a scan for the methods section of a paper."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from .._util import intervals
from .._util.log import count, listing
from .findings import BY_HAND, Findings, outage_times
from .sentences import duration

# Beyond this, a paper gives a number and leaves the names to a supplement.
_MOST_NAMES = 20


def write_paragraph(findings: Findings, changed_options: Mapping[str, object]) -> str:
    """Say what looked, with which options, and what it marks."""
    parts = [_how(findings, changed_options), *_channels(findings), *_time(findings)]
    return " ".join(parts)


def _how(findings: Findings, options: Mapping[str, object]) -> str:
    tool = f"mne-flat {findings.origin.version}".strip()
    if findings.method == BY_HAND:
        return f"Flat channels and stretches were taken from a reviewed table of {tool}."
    changed = ", ".join(f"{name}={value!r}" for name, value in options.items())
    settings = f"with {changed} and otherwise default" if changed else "with default"
    what = "channels and stretches" if findings.method == "auto" else "channels"
    method = f'method "{findings.method}", {settings} options'
    return f"Flat {what} were identified with {tool} ({method})."


def _channels(findings: Findings) -> list[str]:
    scanned = count(len(findings.scores["ch_names"]), "channel")
    bads = [f"{name} ({reason})" for name, reason in findings.reasons.items()]
    text = f"Of {scanned}, {len(bads) or 'none'} {_was(bads or [''])} marked as bad"
    parts = [f"{text}: {listing(bads, _MOST_NAMES)}." if bads else f"{text}."]
    for names, outcome in (
        (findings.noisy, "marked as noisy"),
        (findings.partners, "marked along with a bad channel of the same optodes"),
        (findings.references, "recognised as the reference and kept"),
    ):
        if names:
            parts.append(f"{listing(names, _MOST_NAMES)} {_was(names)} {outcome}.")
    return parts


def _time(findings: Findings) -> list[str]:
    spans, losses = findings.on_good_channels(), findings.losses
    times = np.r_[spans.times, outage_times(losses)]
    found = [
        f"{count(len(spans), 'flat stretch')} on {count(len(set(spans.rows)), 'good channel')}"
    ]
    found = found * bool(len(spans)) + [count(len(losses), "outage")] * bool(losses)
    parts = []
    if found and findings.selection is not None:
        n_epochs = len(set(times[:, 0] // findings.epoch_length))
        epochs = count(len(findings.selection), "epoch")
        parts.append(f"We found {' and '.join(found)}, in {n_epochs} of {epochs}.")
    elif found:
        padded = (times + np.array([-findings.pad, findings.pad])).clip(0, findings.n_times)
        samples = intervals.lengths(intervals.merge(padded, findings.min_gap)).sum()
        verb = "We found" if findings.first_samp is None else "We annotated as bad"
        parts.append(
            f"{verb} {' and '.join(found)}, in all {duration(samples / findings.sfreq)} or "
            f"{100 * samples / findings.n_times:.3g}% of the recording."
        )
    elif findings.method in ("auto", BY_HAND):
        # A scan after find sees none of what find has annotated.
        parts.append("No flat time was found, apart from any already annotated as bad.")
    if n_blanks := len(findings.outages) - len(losses):
        parts.append(f"We kept {count(n_blanks, 'blank')} that followed the events.")
    return parts


def _was(names: Sequence[str]) -> str:
    return "was" if len(names) == 1 else "were"
