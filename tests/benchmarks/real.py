"""Score each detector on real recordings as they are.

The folder holds the recordings, and ``expected*.json``: a list with, for each ``file``, the
``bads``, the channels that may go ``either`` way, the ``spans`` of samples to reject, and
those that are ``free`` to go either way.
"""

import argparse
import json
import sys
import warnings
from collections import Counter, defaultdict
from pathlib import Path

import mne
import numpy as np

from tests.helpers import rejected

from .accuracy import EXACT_SLACK
from .peers import CONTENDERS


def outcome(raw, expected, detect):
    """Tell whether a detector marks what is good, and whether it misses a fault."""
    wanted, evaluated = np.zeros(raw.n_times, bool), ~rejected(raw)
    for start, stop in expected.get("spans", []):
        wanted[start:stop] = True
    for start, stop in expected.get("free", []):
        evaluated[start:stop] = False
    raw.info["bads"] = []
    try:
        detect(raw)
    except Exception:  # A peer that stops has marked nothing, and has not done its job.
        return "stops"
    found, bads = (
        set(raw.info["bads"]) - set(expected.get("either", [])),
        set(expected.get("bads", [])),
    )
    marked, wanted = rejected(raw)[evaluated], wanted[evaluated]
    slack = expected.get("slack", EXACT_SLACK) * wanted.sum()
    if found - bads or np.count_nonzero(marked > wanted) > slack:
        return "false mark"
    return "miss" if bads - found or np.count_nonzero(marked < wanted) > slack else "right"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    mne.set_log_level("error")
    warnings.simplefilter("ignore")
    counts = defaultdict(Counter)
    for file in sorted(folder.glob("expected*.json")):
        for expected in json.loads(file.read_text("utf-8")):
            for name, (detect, types) in CONTENDERS.items():
                raw = mne.io.read_raw(folder / expected["file"], preload=name != "auto")
                if types is None or types & set(raw.get_channel_types()):
                    counts[name][outcome(raw, expected, detect)] += 1
    for name, tally in counts.items():
        print(f"{name:22}{tally['right']:3} of {tally.total():2} right: {dict(tally)}")
    return set(counts["auto"]) != {"right"}


if __name__ == "__main__":
    sys.exit(main())
