"""Sum up findings in one line, or in a few for the log."""

from collections import Counter

import numpy as np

from .._findings.findings import Findings
from .._findings.reasons import MANUAL, UNSPECIFIED
from .._findings.spans import NON_FINITE
from .._util import intervals
from .._util.log import count, listing
from .quantities import rounded


def one_line(findings: Findings) -> str:
    """Count the findings."""
    n_manual = list(findings.reasons.values()).count(MANUAL.name)
    counts = {
        "manual mark": n_manual,
        "noisy channel": len(findings.noisy),
        "reference": len(findings.references),
        "flat segment": len(findings.on_good_channels()),
        "outage": len(findings.losses),
        "reconstructed segment": len(findings.reconstructed),
        "blank": len(findings.blanks),
        "caution": len(findings.cautions),
    }
    n_passed_over = len(findings.passed_over)
    evaluated = count(len(findings.scores["ch_names"]) - n_passed_over, "channel")
    parts = [f"{findings.source}: {len(findings.reasons) - n_manual} of {evaluated} flat"]
    if n_passed_over:
        parts.append(f"{n_passed_over} more already bad and skipped")
    return ", ".join(parts + [count(number, noun) for noun, number in counts.items() if number])


def describe(findings: Findings) -> list[str]:
    """Say in a few lines what was found."""
    lines = [f"{'From the' if findings.is_reviewed else 'Method'} {one_line(findings)}"]
    for reason in dict.fromkeys(findings.reasons.values()):
        names = [name for name, why in findings.reasons.items() if why == reason]
        if reason == "non-finite":
            names = [name + _first_non_finite(findings, name) for name in names]
        else:
            names = [name + _how_long(findings, name) for name in names]
        is_listed = findings.is_reviewed and reason == UNSPECIFIED.name
        lines.append(
            f"    Bad, {'as the table says' if is_listed else reason}: {listing(names)}"
        )
    if findings.noisy:
        lines.append(f"    Noisy: {listing(findings.noisy)}")
    if findings.partners:
        lines.append(
            "    Bad as the other wavelength of a bad fNIRS channel: "
            f"{listing(findings.partners)}"
        )
    if findings.references:
        lines.append(f"    Reference, not bad: {listing(findings.references)}")
    if len(partial := findings.on_good_channels()):
        seconds = intervals.lengths(intervals.merge(partial.times)).sum() / findings.sfreq
        names = [findings.ch_names[row] for row in np.unique(partial.rows)]
        lines.append(f"    Flat for {seconds:.2f} s in total: {listing(names)}")
    if findings.losses:
        times = [
            f"{outage.start / findings.sfreq:.3f}-{outage.stop / findings.sfreq:.3f} s"
            for outage in findings.losses
        ]
        lines.append(f"    Outages: {listing(times)}")
    kinds = {findings.ch_types[pick] for pick in findings.picks} | {"stim"}
    if others := Counter(kind for kind in findings.ch_types if kind not in kinds):
        lines.append(
            f"    Not scanned: {', '.join(f'{n} {kind}' for kind, n in others.items())}"
        )
    return lines + [f"    Caution: {caution.text}" for caution in findings.cautions]


def _how_long(findings: Findings, name: str) -> str:
    """Say how much of a bad channel is flat, unless all of it is."""
    numbers = findings.causes[name].numbers
    for key, whole in ("percent", "the time"), ("flat_epoch_percent", "the epochs"):
        if numbers.get(key, 100) < 100:
            return f" (flat for {rounded(numbers[key])}% of {whole})"
    return ""


def _first_non_finite(findings: Findings, name: str) -> str:
    table = findings.spans
    is_nan = (table.rows == findings.ch_names.index(name)) & (table.reasons == NON_FINITE)
    if not is_nan.any() or findings.selection is not None:
        return ""
    return f" (from {findings.tmin + table.times[is_nan].min() / findings.sfreq:.3f} s)"
