"""Find the BIDS sidecars of a recording by the standard's rule of inheritance.

mne-bids also accepts a sibling's file, and is optional.
"""

import json
import os
import re
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from pathlib import Path

import numpy as np

from .tsv import CHANNELS, Sidecar, read_sidecar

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


def read_channels(sidecar: Path, recording: Path) -> Sidecar:
    """Read a channels.tsv, with the optode labels of a SNIRF file, which MNE only numbers."""
    table, optodes = read_sidecar(sidecar), dict[tuple[str, str], str]()
    if recording.suffix.lower() == ".snirf":
        # The reader has raised already if the package is missing, or the file is damaged.
        with (
            suppress(ImportError, KeyError, OSError),
            import_module("h5py").File(recording) as file,
        ):
            for title in "source", "detector":
                labels = np.array(file[f"nirs/probe/{title}Labels"])
                for number, label in enumerate(labels.reshape(len(labels), -1)[:, 0], 1):
                    text = label.decode() if isinstance(label, bytes) else str(label)
                    optodes[title, text.strip()] = f"{title[0].upper()}{number}"
    table.optodes = optodes
    return table


def unmatched_rows(path: Path, ch_names: Sequence[str]) -> list[str]:
    """Return the names in a recording's channels.tsv that match none of its channels."""
    sidecars = inherited(path, root, CHANNELS) if (root := bids_root(path)) else []
    with suppress(IndexError, OSError, ValueError):
        return read_channels(sidecars[0], path).unmatched_rows(ch_names)
    return []
