"""The scan that a repair starts from, and by which marks from a file are recognized."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import mne

from .._detect import scanning
from .._detect.method import RowFindings
from .._detect.registry import METHODS
from .._findings.findings import Findings
from .._findings.spans import NON_FINITE
from .._read.channels import whole_types
from .._read.recording import Recording
from .._util.aliases import Bools, Instance, Ints, Picks


class PeerScan(NamedTuple):
    """One scan, told twice. If the picks are whole channel types, both are the same object."""

    of_picks: Findings  # the channels that the user has asked for
    with_peers: Findings  # those and the others of their types, which help to predict them


def scan_with_peers(
    inst: Instance,
    method: str,
    picks: Picks,
    options: Mapping[str, Any],
    ignored_annotations: Bools | None = None,
    ignored_bads: Sequence[str] = (),
) -> PeerScan:
    """Scan the picks and the other channels of their types, with no channel bad for NaN alone.

    The scan acts as if the Raw had neither the ``ignored_annotations`` nor the
    ``ignored_bads``, so that it sees again what an earlier call has marked.
    """
    picked = scanned = scanning.pick_channels(inst, method, picks)
    # In Epochs every method finds segments.
    if METHODS[method].needs_whole_types or isinstance(inst, mne.BaseEpochs):
        scanned = whole_types(inst.info, picked)
    info = inst.info
    if ignored_bads:
        info = info.copy()
        info["bads"] = [name for name in info["bads"] if name not in ignored_bads]
    recording = scanning.open_channels(inst, scanned, None)
    recording = replace(recording, info=info, ignored_annotations=ignored_annotations)
    by_row = _evaluate_with_nan_as_flat_time(recording, method, options)

    def findings_on(channels: Ints) -> Findings:
        findings = scanning.named_findings(method, options, recording, by_row, channels)
        return scanning.spare_cleared(findings, recording.path)

    with_peers = findings_on(scanned)
    of_picks = findings_on(picked) if len(picked) < len(scanned) else with_peers
    return PeerScan(of_picks, with_peers)


def _evaluate_with_nan_as_flat_time(
    recording: Recording, method: str, options: Mapping[str, Any]
) -> RowFindings:
    """Run the method, and if it finds NaN, again with NaN counted as ordinary flat time.

    Only channels that are bad both times stay bad, so a repair marks none that find would not.
    """
    by_row = scanning.run_method(recording, method, options)
    if not (by_row.causes and NON_FINITE in by_row.spans.reasons):
        return by_row
    lenient = scanning.run_method(replace(recording, nan_is_fatal=False), method, options)
    causes = {row: cause for row, cause in lenient.causes.items() if row in by_row.causes}
    return replace(by_row, causes=causes)
