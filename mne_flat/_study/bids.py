"""Record findings in a BIDS dataset, through mne-bids."""

from __future__ import annotations

import csv
from collections import defaultdict
from pathlib import Path
from typing import TYPE_CHECKING

from ._checks import require
from ._findings import Findings
from ._internals import logger
from ._log import count, listing

if TYPE_CHECKING:
    from mne_bids import BIDSPath

_NO_DESCRIPTION = (None, "", "n/a")


def write_status(findings: Findings, bids_path: BIDSPath) -> None:
    """Mark the channels in channels.tsv, adding to what it already says of them."""
    mne_bids = require("mne_bids", "bids", "Writing to BIDS")
    if not isinstance(bids_path, mne_bids.BIDSPath):
        raise TypeError(
            f"bids_path must be an mne_bids.BIDSPath, got {type(bids_path).__name__}. "
            "mne_bids.get_bids_path_from_fname makes one from a file name."
        )
    sidecar = bids_path.find_matching_sidecar("channels", ".tsv", on_error="ignore")
    if sidecar is None:
        raise FileNotFoundError(
            f"Found no single channels.tsv for {bids_path.basename} in {bids_path.root}. "
            "Check the path's root and entities; write_raw_bids creates the file."
        )
    with Path(sidecar).open(encoding="utf-8-sig", newline="") as file:
        reader = csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE)
        table = {row["name"]: row for row in reader}
    if missing := [name for name in findings.marked if name not in table]:
        raise ValueError(
            f"{Path(sidecar).name} has no row for {listing(missing)}, so nothing was "
            "written. Scan the recording as read_raw_bids returns it."
        )

    changes = defaultdict(list)
    for name in findings.marked:
        reason = findings.reasons.get(name, "noisy")
        note = reason if reason in ("flat", "noisy") else f"flat: {reason}"
        note += " (mne-flat)"
        earlier = table[name].get("status_description")
        if earlier is not None and earlier not in _NO_DESCRIPTION:
            note = earlier if note in earlier else f"{earlier}; {note}"
        if (table[name].get("status"), earlier) != ("bad", note):
            changes[note].append(name)
    # One text a call: with a list, mne-bids fails if the column does not exist yet.
    for note, names in changes.items():
        mne_bids.mark_channels(
            bids_path, ch_names=names, status="bad", descriptions=note, verbose="warning"
        )
    logger.info(f"Updated {count(sum(map(len, changes.values())), 'row')} of {sidecar}")
