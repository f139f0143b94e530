"""Find the BIDS sidecars of a recording by the standard's rule of inheritance.

mne-bids also accepts a sibling's file, and is optional.
"""

import json
import os
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from .tsv import CHANNELS, read_sidecar

# What our notes in the column status_description of channels.tsv end in.
SIGNATURE = "(mne-flat"
BIDS_MARKER = "dataset_description.json"

_REFERENCE_KEYS = {"eeg": "EEGReference", "ieeg": "iEEGReference", "meg": "EEGReference"}


def entities(path: Path) -> dict[str, str]:
    """Return the key-value pairs of a file's name. All parts of a split share them."""
    pairs = (part.partition("-") for part in path.name.split("_")[:-1])
    return {key: value for key, _, value in pairs if key != "split"}


def bids_root(path: Path) -> Path | None:
    """Return the root of the dataset in whose ``sub-*[/ses-*]/*`` a file lies."""
    # Not resolve: in a git-annex dataset the file is a link to elsewhere.
    folders, keys = Path(os.path.normpath(path.absolute())).parents, entities(path)
    depth = 2 if "ses" in keys else 1
    if "sub" not in keys or len(folders) <= depth + 1:
        return None
    root = folders[depth + 1]
    in_place = folders[depth].name == f"sub-{keys['sub']}"
    return root if in_place and os.path.lexists(root / BIDS_MARKER) else None


def inherited(path: Path, root: Path, ending: str) -> list[Path]:
    """List the sidecars that apply to a recording, the most specific first."""
    folders, keys = Path(os.path.normpath(path.absolute())).parents, entities(path)
    root = Path(os.path.normpath(root.absolute()))
    found = []
    for folder in folders[: folders.index(root) + 1]:
        fitting = [
            file
            for file in sorted(folder.glob(f"*{ending}"))
            if file.name.rpartition("_")[2] == ending and entities(file).items() <= keys.items()
        ]
        found += sorted(fitting, key=lambda file: -len(entities(file)))
    return found


def declared_references(path: Path, ch_names: Sequence[str]) -> list[str]:
    """Return the channel that the sidecars give as the reference, if it is just one."""
    kind = path.parent.name
    if kind not in _REFERENCE_KEYS or (root := bids_root(path)) is None:
        return []
    for sidecar in inherited(path, root, f"{kind}.json"):
        # The field is a hint; a sidecar that lacks it or is broken must not stop a scan.
        with suppress(KeyError, OSError, TypeError, ValueError):
            text = json.loads(sidecar.read_bytes())[_REFERENCE_KEYS[kind]]
            # It is free text, such as "Single electrode placed on FCz".
            named = [
                name
                for name in ch_names
                if re.search(rf"(?<!\w){re.escape(name)}(?!\w)", text, re.IGNORECASE)
            ]
            return named if len(named) == 1 else []
    return []


def cleared_channels(path: Path, ch_names: Sequence[str]) -> set[str]:
    """Return the channels that channels.tsv calls good although they have a note of ours."""
    sidecars = inherited(path, root, CHANNELS) if (root := bids_root(path)) else []
    # A broken sidecar must not stop a scan.
    with suppress(IndexError, OSError, ValueError):
        table = read_sidecar(sidecars[0])
        return {
            name
            for name, row in table.rows_by_channel(ch_names).items()
            if table.get(row, "status").lower() == "good"
            and SIGNATURE in table.get(row, "status_description")
        }
    return set()
