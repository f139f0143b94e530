"""Describe a scan, a repair or a study for the methods section of a paper."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from .._util import intervals
from .._util.aliases import Floats
from .._util.log import count, listing
from .findings import BY_HAND, Findings
from .plan import rejected_samples
from .sentences import duration
from .spans import Spans

# Beyond this, a paper gives a number and leaves the names to a supplement.
_MOST_NAMES = 20


def write_paragraph(findings: Findings, changed_options: Mapping[str, object]) -> str:
    """Say what looked, with which options, and what it marks."""
    time = of_time(findings) or of_nothing(findings)
    return " ".join([of_method(findings, changed_options), *of_channels(findings), *time])


def of_method(findings: Findings, changed_options: Mapping[str, object]) -> str:
    """Name the version, the method and the options."""
    tool = f"mne-flat {findings.origin.version}".strip()
    if findings.method == BY_HAND:
        return f"Flat channels and stretches were taken from a reviewed table of {tool}."
    changed = ", ".join(f"{name}={value!r}" for name, value in changed_options.items())
    settings = f"with {changed} and otherwise default" if changed else "with default"
    what = "channels and stretches" if findings.method == "auto" else "channels"
    method = f'method "{findings.method}", {settings} options'
    return f"Flat {what} were identified with {tool} ({method})."


def of_channels(findings: Findings) -> list[str]:
    """Name the bad channels and the references."""
    scanned = count(len(findings.scores["ch_names"]), "channel")
    bads = [f"{name} ({reason})" for name, reason in findings.reasons.items()]
    text = f"Of {scanned}, {len(bads) or 'none'} {_was(bads or [''])} marked as bad"
    return [
        f"{text}: {listing(bads, _MOST_NAMES)}." if bads else f"{text}.",
        *_naming(findings.noisy, "marked as noisy"),
        *_naming(findings.partners, "marked along with a bad channel of the same optodes"),
        *_naming(findings.references, "recognised as the reference and kept"),
    ]


def of_hand(names: Sequence[str]) -> list[str]:
    """Name the channels that the user marked."""
    return _naming(names, "marked as bad by hand")


def of_time(findings: Findings, bads: list[str] | None = None, verb: str = "") -> list[str]:
    """Count the stretches and outages, if there are any; ``verb`` says what we did to them."""
    spans, losses = findings.on_good_channels(bads), findings.losses
    parts = [_stretches(spans)] * bool(len(spans)) + [count(len(losses), "outage")] * bool(
        losses
    )
    if not (found := " and ".join(parts)):
        return []
    if findings.selection is not None:
        starts = [*spans.times[:, 0], *(outage.start for outage in losses)]
        n_epochs = len({start // findings.epoch_length for start in starts})
        epochs = count(len(findings.selection), "epoch")
        return [f"We found {found}, in {n_epochs} of {epochs}.", *_of_blanks(findings)]
    samples = rejected_samples(findings, bads)
    verb = verb or ("found" if findings.first_samp is None else "annotated as bad")
    return [
        f"We {verb} {found}, in all {duration(samples / findings.sfreq)} or "
        f"{100 * samples / findings.n_times:.3g}% of the recording.",
        *_of_blanks(findings),
    ]


def of_nothing(findings: Findings) -> list[str]:
    """Say that no time was marked, if the method looks for any."""
    # A scan after find sees none of what find has annotated.
    nothing = "No flat time was found, apart from any already annotated as bad."
    return [nothing] * (findings.method in ("auto", BY_HAND)) + _of_blanks(findings)


def of_repair(
    left: Findings, freed: Sequence[str], rebuilt: Spans, errors: Floats, fate: str
) -> list[str]:
    """Say what a repair has rebuilt, the ``fate`` of that time, and what it has bridged."""
    parts = _naming(freed, "kept after all, since the NaN could be replaced")
    if len(rebuilt):
        seconds = intervals.lengths(intervals.merge(rebuilt.times)).sum() / left.sfreq
        parts.append(
            f"We rebuilt {_stretches(rebuilt, 'stretch')}, in all {duration(seconds)}, by "
            f"regression on the other channels, and {fate} that time. The error, estimated on "
            f"clean time nearby, was at most {errors.max():.2f} of the signal's SD (median "
            f"{np.median(errors):.2f})."
        )
    return parts + of_time(left, verb="bridged and rejected")


def of_study(scans: Sequence[tuple[Findings, Mapping[str, object]]], n_failed: int) -> str:
    """Sum up the findings of many recordings, each given with its changed options."""
    failed = [f"{count(n_failed, 'recording')} could not be processed."] * bool(n_failed)
    if not scans:
        return " ".join(["No recording was scanned.", *failed])
    methods = Counter(of_method(*scan) for scan in scans)
    parts = [f"In {count(n, 'recording')}, f{text[1:]}" for text, n in methods.items()]
    n_bads = np.array([len(findings.marked) for findings, _ in scans])
    percent = np.array([100 * rejected_samples(own) / own.n_times for own, _ in scans])
    parts.append(f"Channels were marked as bad in {_spread(n_bads, ' per recording')}.")
    if any(findings.method in ("auto", BY_HAND) for findings, _ in scans):
        parts.append(f"Flat time was marked as bad in {_spread(percent, '% of their time')}.")
    return " ".join(parts + failed)


def _spread(values: Floats, unit: str) -> str:
    """Say in how many recordings a value is above zero, and how large it is in those."""
    if not len(own := values[values > 0]):
        return "none of them"
    size = f"median {np.median(own):.3g}{unit}, range {own.min():.3g} to {own.max():.3g}"
    return f"{len(own)} of them ({size})"


def _of_blanks(findings: Findings) -> list[str]:
    n_blanks = len(findings.outages) - len(findings.losses)
    return [f"We kept {count(n_blanks, 'blank')} that followed the events."] * bool(n_blanks)


def _stretches(spans: Spans, noun: str = "flat stretch") -> str:
    return f"{count(len(spans), noun)} on {count(len(np.unique(spans.rows)), 'good channel')}"


def _naming(names: Sequence[str], outcome: str) -> list[str]:
    return [f"{listing(names, _MOST_NAMES)} {_was(names)} {outcome}."] * bool(names)


def _was(names: Sequence[str]) -> str:
    return "was" if len(names) == 1 else "were"
