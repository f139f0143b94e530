"""Find the channels that a recording lacks, and that most others with the same cap have."""

from collections import Counter, defaultdict
from collections.abc import Mapping

from .._read.channels import is_data
from .findings import Findings

# Two sets of channels are the same cap if they have this fraction of the larger one in common.
# A cap of 19 has less in common with one of 32.
_SAME_CAP = 2 / 3


def sensor_key(name: str) -> str:
    """Return one spelling for "MEG 1332" and "MEG1332", which are the same sensor."""
    return "".join(name.split())


def missing_channels(scans: Mapping[str, Findings]) -> dict[str, list[str]]:
    """Return the missing channels of each recording. Each channel type is compared alone."""
    caps = {path: _caps_of(scan) for path, scan in scans.items()}
    counts = Counter(cap for of_recording in caps.values() for cap in of_recording)
    usual = {cap: _usual_channels(cap, counts) for cap in counts}
    spellings = {sensor_key(name): name for scan in scans.values() for name in scan.ch_names}
    missing = {}
    for path, scan in scans.items():
        # A channel may only have another type in this recording.
        present = set(map(sensor_key, scan.ch_names))
        keys = {key for cap in caps[path] for key in usual[cap]} - present
        missing[path] = sorted(spellings[key] for key in keys)
    return missing


def _caps_of(scan: Findings) -> list[frozenset[str]]:
    by_type = defaultdict(set)
    for name, ch_type in zip(scan.ch_names, scan.ch_types, strict=True):
        by_type[ch_type].add(sensor_key(name))
    return [frozenset(keys) for ch_type, keys in by_type.items() if is_data(ch_type)]


def _usual_channels(cap: frozenset[str], counts: Mapping[frozenset[str], int]) -> set[str]:
    """Return the channels that more than half of the recordings with this cap have."""
    alike = [x for x in counts if len(x & cap) >= _SAME_CAP * max(len(x), len(cap))]
    votes = Counter[str]()
    for other in alike:
        votes.update(dict.fromkeys(other, counts[other]))
    n_recordings = sum(counts[other] for other in alike)
    return {key for key, n_votes in votes.items() if 2 * n_votes > n_recordings}
