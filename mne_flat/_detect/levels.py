"""Give the findings of a table, or of another method, the levels that "auto" measures."""

from contextlib import suppress
from dataclasses import replace
from typing import cast

import numpy as np
from mne.io import BaseRaw

from .._findings.findings import Findings
from .._findings.outcome import Recipe, recipe_of
from .._read.channels import whole_types
from .._read.recording import Recording
from .._util import intervals
from .._util.aliases import Ints
from .auto import Auto
from .auto.views import Surveys


def with_levels(findings: Findings, raw: BaseRaw, outages: Ints) -> Findings:
    """Add the score "relative_level". This reads the probes of the scan, and nothing else."""
    if "relative_level" in findings.scores or not len(findings.scores["ch_names"]):
        return findings
    picks = whole_types(raw.info, findings.picks)
    recording = Recording.from_raw(raw, picks)
    usable = intervals.complement(recording.rejected_by_others, findings.n_times)
    if not len(usable):
        return findings
    rest = intervals.subtract(usable, outages)[0]
    # Dead channels are full of 0/0 and NaN.
    with np.errstate(all="ignore"):
        surveys = Surveys.take(recording, _options_of(findings), rest if len(rest) else usable)
        levels = surveys.relative_levels
    has_none = surveys.is_auxiliary & ~np.isin(recording.names, list(findings.causes))
    has_none |= np.isin(recording.names, findings.references)
    scores = {
        "relative_level": np.where(has_none, np.nan, levels)[np.isin(picks, findings.picks)]
    }
    return replace(findings, scores=findings.scores | scores)


def _options_of(findings: Findings) -> Auto:
    """Return the options of the scan, since they decide which channels count for the median."""
    # A table may have options that this version lacks.
    with suppress(TypeError, ValueError):
        if findings.method == "auto":
            return cast(
                Auto, Auto.from_options(Recipe.from_stored(recipe_of(findings)).options)
            )
    return Auto()
