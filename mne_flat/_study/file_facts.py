"""Note what a recording's file and sidecars hold already, so that a study can count it."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from mne.io import BaseRaw

from .._edit.filter_edges import with_edges
from .._edit.side_effects import Repairable
from .._findings.findings import FileFacts, Findings
from .._provenance.plan import plan_annotations, unmarked_segments
from .._read.annotations import bad_time
from .._util import intervals
from .bids.status import Statuses, read_statuses


def with_file_facts(
    findings: Findings, raw: BaseRaw, path: Path, cleared: Collection[str] = ()
) -> Findings:
    """Add the facts of a Raw as a study has opened it, and as a review has ``cleared`` it."""
    statuses = None
    # A broken sidecar must not stop a scan.
    with suppress(OSError, ValueError):
        statuses = read_statuses(path, raw.ch_names)
    ours = set(statuses.our_bads if statuses else ())
    others = ours.difference(findings.marked, cleared)
    plan = plan_annotations(raw, findings, unmarked_segments(findings, raw))
    warnings = with_edges(findings, raw, plan)[1] if plan else []
    facts = FileFacts(
        their_bads=tuple(name for name in raw.info["bads"] if name not in ours),
        shared_bads=tuple(name for name in raw.ch_names if name in others),
        rejected_samples=int(intervals.lengths(bad_time(raw)).sum()),
        has_steps=any(isinstance(warning, Repairable) for warning in warnings),
        shared_within=statuses.shared_within if statuses else "",
    )
    return replace(findings, file=facts)


def with_statuses(findings: Findings, statuses: Statuses) -> Findings:
    """Bring the facts up to date with the channels.tsv that was written."""
    facts = findings.file._replace(
        shared_bads=tuple(name for name in statuses.our_bads if name not in findings.marked),
        left_good=tuple(name for name in findings.marked if name not in statuses.bads),
        shared_within=statuses.shared_within,
    )
    return replace(findings, file=facts)
