"""Take over what a Raw or Epochs that 0.3 or 0.4 pickled remembers."""

import re
import zlib
from typing import Any

import numpy as np

from .._read.channels import mixing_steps
from .._util.aliases import Instance
from .findings import BY_HAND
from .stored import from_arrays

_FOR_NAN_OF_03, _REVIEWED_OF_03 = "_flat_marked_for_nan", "_flat_reviewed"


def upgraded(inst: Instance, old: dict[str, Any], frame: dict[str, Any]) -> dict[str, Any]:
    """Return a record in today's form, or nothing. ``frame`` is that of the data as it is."""
    for_nan = old.get("marked_for_nan", vars(inst).get(_FOR_NAN_OF_03, ()))
    # These versions kept no samples, so only Info can show that a channel has missed a step.
    is_unmixed = old.get("mixed_by", []) == mixing_steps(inst.info)
    facts: dict[str, Any] = {"marked_for_nan": list(for_nan) if is_unmixed else []}
    if old.get("result"):
        _take_over_04(old, facts, frame)
    elif seconds := vars(inst).get(_REVIEWED_OF_03):
        facts |= {"is_reviewed": True, "methods": [{"method": BY_HAND, "version": "0.3.0"}]}
        frame["n_times"] = round(seconds[1] * frame["sfreq"]) - frame["first_samp"]
    elif not for_nan:
        return {}
    return {"facts": facts, "frame": frame, "snapshot": {}}


def _take_over_04(old: dict[str, Any], facts: dict[str, Any], frame: dict[str, Any]) -> None:
    findings, state = from_arrays(old["result"]), old["result"]
    first, ratio = findings.first_samp or 0, findings.sfreq / frame["sfreq"]
    joints = frame["joints"][: old["n_joints"]]
    frame["joints"] = [round((frame["first_samp"] + x) * ratio) - first for x in joints]
    frame |= {"sfreq": findings.sfreq, "first_samp": first, "n_times": findings.n_times}
    facts |= {
        "result": state | {"recording": state["recording"] | {"meas_date": None}},
        "methods": [findings.recipe],
        "margins": findings.margins,
        "verdicts": findings.verdicts,
        "stretches": findings.stretches(),
        "blanks": [(None, *blank[:2]) for blank in findings.blanks],
        "is_reviewed": findings.method == BY_HAND,
    }
    if written := old.get("written"):
        # Of the errors, only the largest was kept, and that in a sentence.
        errors = re.findall(r"was at most ([\d.]+) of", " ".join(old["sentences"]))
        error = max(map(float, errors), default=np.nan)
        columns = (written[key] for key in ("channels", "times", "is_rebuilt", "refused_at"))
        facts["written"] = [
            (name, start - first, stop - first, is_rebuilt, error, limit, zlib.crc32(probe))
            for name, (start, stop), is_rebuilt, limit, probe in zip(
                *(x.tolist() for x in columns), map(bytes, written["probes"]), strict=True
            )
        ]
