"""Plant faults in healthy real recordings, and score each detector."""

import argparse
import sys
import warnings
import zlib
from collections import defaultdict

import mne
import numpy as np

from mne_flat.datasets import fetch
from tests.helpers import rejected

from .peers import CONTENDERS
from .planting import EEG_ONLY, FAULTS, HEALTHY, Case

# Name, channel type, channels known to be faulty or borderline, seconds to keep.
RECORDINGS = {
    "tuning": [
        ("sample", "grad", ["MEG 2443"], None),
        ("sample", "eeg", ["EEG 053"], None),
        ("brainvision", "eeg", [], None),
        ("eeglab", "eeg", [], 120),
        ("kit_healthy", "mag", [], None),
    ],
    "scoring": [
        ("edf_padded", "eeg", [], 120),
        ("vectorview_90hz", "mag", [], None),
        ("vectorview_90hz", "grad", [], None),
        ("ctf", "mag", [], None),
        ("biosemi", "eeg", ["EXG1", "EXG5", "EXG8"], None),
        ("eximia", "eeg", ["FC4", "C4", "Oz"], None),
    ],
}
TARGET_PERCENT = 98
# An exact segment must be marked to within 2%, or one sample that matches by chance.
EXACT_SLACK = 0.02
# A filter leaves no sharp edge: most of the segment must be marked, and little else.
BLURRED_SLACK = 0.25


def load(name, ch_type, faulty, seconds):
    raw = mne.io.read_raw(fetch(name))
    if raw.compensation_grade:
        raw.apply_gradient_compensation(0)
    raw.pick(ch_type).drop_channels(faulty).crop(tmax=seconds).del_proj()
    raw.info["bads"] = []
    return raw.get_data(), raw.info


def is_right(case, detect):
    raw = case.raw()
    try:
        detect(raw)
    except Exception:  # A peer that stops has not given the right answer.
        return False
    wanted = np.zeros(raw.n_times, bool)
    for part in case.spans:
        wanted[part] = True
    slack = (BLURRED_SLACK if case.blurred else EXACT_SLACK) * wanted.sum() + 2 * wanted.any()
    return set(raw.info["bads"]) == case.bads and (rejected(raw) != wanted).sum() <= slack


def cases(group, seeds):
    for name, ch_type, faulty, seconds in RECORDINGS[group]:
        data, info = load(name, ch_type, faulty, seconds)
        for kind, (plant, shortest) in (FAULTS | HEALTHY).items():
            fits = data.shape[1] >= shortest * info["sfreq"]
            for seed in seeds if fits and (ch_type == "eeg" or kind not in EEG_ONLY) else ():
                rng = np.random.default_rng(
                    [seed, zlib.crc32(f"{name}{ch_type}{kind}".encode())]
                )
                case = Case(data.copy(), info, rng)
                plant(case)
                yield f"{name} {ch_type}, seed {seed}", ch_type, kind, case


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--group", choices=list(RECORDINGS), default="scoring")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--no-peers", action="store_true")
    args = parser.parse_args()
    mne.set_log_level("error")
    warnings.simplefilter("ignore")
    contenders = {"auto": CONTENDERS["auto"]} if args.no_peers else CONTENDERS

    outcomes = defaultdict(list)
    seeds = range(args.first_seed, args.first_seed + args.seeds)
    for label, ch_type, kind, case in cases(args.group, seeds):
        for name, (detect, types) in contenders.items():
            if types is None or ch_type in types:
                right = is_right(case, detect)
                for key in (kind, "ALL HEALTHY" if kind in HEALTHY else "ALL FAULTS", "ALL"):
                    outcomes[key, name].append(right)
                if name == "auto" and not right:
                    print(f"auto is wrong: {kind}; {label}")

    print(f"{'':34}" + "".join(f"{name:>20}" for name in contenders))
    for kind in (*FAULTS, *HEALTHY, "ALL FAULTS", "ALL HEALTHY", "ALL"):
        cells = (f"{sum(outcomes[kind, n])}/{len(outcomes[kind, n])}" for n in contenders)
        print(f"{kind:34}" + "".join(f"{cell:>20}" for cell in cells))
    accurate = 100 * np.mean(outcomes["ALL", "auto"]) >= TARGET_PERCENT
    return not (accurate and all(outcomes["ALL HEALTHY", "auto"]))


if __name__ == "__main__":
    sys.exit(main())
