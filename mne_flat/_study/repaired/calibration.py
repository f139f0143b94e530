"""Give an exported BrainVision file the calibration of the recording that it replaces.

MNE exports every channel with a resolution of 0.1 µV, and refuses to concatenate runs whose
calibrations differ. mne-bids-pipeline would then fail on a repaired run beside a copied one.
"""

import re
from pathlib import Path

import mne
import numpy as np
from mne.io import BaseRaw

# MNE reads the resolution of a channel as its "cal", and the unit as its "range".
_VOLTAGE_UNITS = {1.0: "V", 1e-3: "mV", 1e-6: "µV", 1e-9: "nV"}
_CHANNEL_LINE = re.compile(r"^(Ch(\d+)=[^,\n]*,[^,\n]*),[^,\n]*,([^,\n]*)$", re.MULTILINE)
# This many samples are converted at a time, which bounds the extra memory.
_BLOCK_SAMPLES = 2**14


def keep_calibration(header: Path, raw: BaseRaw) -> None:
    """Store the samples of ``raw`` in its own resolution and unit."""
    channels = raw.info["chs"]
    exported = mne.io.read_raw_brainvision(header, verbose="error").info["chs"]

    def recalibrate(line: re.Match[str]) -> str:
        index, unit = int(line[2]) - 1, line[3]
        resolution, scale = channels[index]["cal"], channels[index]["range"]
        if unit in _VOLTAGE_UNITS.values() and scale in _VOLTAGE_UNITS:
            unit = _VOLTAGE_UNITS[scale]
        else:
            resolution *= scale / exported[index]["range"]
        return f"{line[1]},{float(resolution)!r},{unit}"

    header.write_text(_CHANNEL_LINE.sub(recalibrate, header.read_text("utf-8")), "utf-8")
    calibrations = np.array([channel["cal"] * channel["range"] for channel in channels])
    with header.with_suffix(".eeg").open("wb") as file:
        for start in range(0, raw.n_times, _BLOCK_SAMPLES):
            block = raw.get_data(start=start, stop=min(start + _BLOCK_SAMPLES, raw.n_times))
            file.write((block.T / calibrations).astype("<f4").tobytes())
