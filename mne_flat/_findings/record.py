"""What was done to a Raw or Epochs, as plain data that unpickles without this package.

MNE knows nothing of it, so cropping, resampling, renaming and joining can make it stale. It is
therefore only ever used to leave samples alone, never to choose which to change.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, TypedDict

import numpy as np
from numpy.typing import NDArray

from .._read.channels import mixing_steps
from .._util.aliases import Floats, Instance, Ints
from .findings import BY_HAND, Findings
from .stored import from_arrays

if TYPE_CHECKING:
    from mne.io import BaseRaw

# Info has no place for it, and extras on annotations make a bare mne.Epochs(raw) raise.
ATTRIBUTE = "_flat_record"


class Written(TypedDict):
    """The stretches that repair has rebuilt or bridged, in parallel arrays."""

    channels: NDArray[np.str_]
    times: Ints  # counted as first_samp is, so that they outlast a crop
    # Some samples of each, as they were left. With other values there, the entry is stale.
    probes: Floats
    is_rebuilt: NDArray[np.bool_]
    refused_at: Floats  # the max_error at which a bridged one was not rebuilt


class Record(TypedDict, total=False):
    """It is replaced and never changed, so that a failed call can put the old one back."""

    result: dict[str, Any]  # the latest findings on a Raw
    sentences: list[str]  # for a methods section, on all calls so far
    # Nothing in Info tells these, which repair may give back, from those that the user marked.
    marked_for_nan: list[str]
    mixed_by: list[str]  # the steps that had mixed the channels when those were marked
    n_joints: int  # between runs, at the latest findings
    written: Written
    last_repair: str  # a digest of its arguments, and of the Raw as it left it


def record_of(inst: Instance) -> Record:
    """Return the record, which is empty if nothing was done."""
    record: Record = vars(inst).get(ATTRIBUTE, {})
    return record


def last_findings(raw: BaseRaw) -> Findings | None:
    """Return what the last find, repair or apply found."""
    state = record_of(raw).get("result")
    return from_arrays(state) if state else None


def marked_for_nan(inst: Instance) -> list[str]:
    """List the channels that are bad only because find saw NaN or Inf."""
    record, bads = record_of(inst), inst.info["bads"]
    # MNE leaves a bad channel out of these steps, after which it no longer fits the others.
    if record.get("mixed_by") != mixing_steps(inst.info):
        return []
    # One that is there twice was added by the user too.
    return [name for name in record["marked_for_nan"] if bads.count(name) == 1]


def count_joints(raw: BaseRaw) -> int:
    """Count the places where ``concatenate_raws`` has joined two runs."""
    return int(np.count_nonzero(raw.annotations.description == "EDGE boundary"))


def last_review(inst: Instance) -> Findings | None:
    """Return what a table said, if one was applied and no scan since."""
    if not (findings := last_findings(inst)) or findings.method != BY_HAND:
        return None
    if has_grown(findings, inst):
        raise ValueError(
            "A table was applied to this Raw, which has since been joined to another. Repair "
            "each run before joining them, or call find to set the review aside."
        )
    return findings


def has_grown(findings: Findings, raw: BaseRaw) -> bool:
    """Tell whether another run was joined to a Raw after these findings were recorded."""
    if count_joints(raw) > record_of(raw)["n_joints"]:
        return True
    # A user may have deleted the annotations of the joint.
    end = ((findings.first_samp or 0) + findings.n_times) / findings.sfreq
    # Resampling can add up to a sample at each end.
    return bool((raw.first_samp + raw.n_times - 2) / raw.info["sfreq"] > end)


def describe_record(raw: BaseRaw) -> str:
    """Write a paragraph on all that was done."""
    sentences = record_of(raw).get("sentences") or ["mne-flat was not run on this Raw."]
    if (findings := last_findings(raw)) and has_grown(findings, raw):
        sentences = [*sentences, "This does not cover the runs that were joined on afterwards."]
    return " ".join(sentences)
