"""Findings as plain, versioned data, for JSON files and pickles.

The keys are the format: they stay when the code's names change. docs/results.rst lists them.
"""

import json
import math
import os
from collections.abc import Iterable, Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._util.files import check_output, check_size, shown, write_bytes
from .cautions import Caution
from .findings import FROM_TABLE, NO_FILE_FACTS, FileFacts, Findings, Gauge, Origin, Outage
from .reasons import REASONS, code_of, reason_named
from .repairs import Repair
from .rules import Cause, rule_named
from .spans import MOST_SAMPLES, Spans

FORMAT = "mne-flat result"
FORMAT_VERSION = 1

# Room for three million segments. A large study has some thousand in a recording.
MOST_BYTES = 256 * 2**20
# Lists and objects take twenty times their text in memory. A result has two for each outage.
MOST_CONTAINERS = 2_000_000
_SCORE_TYPES = ("bool", "float32", "float64", "int32", "int64", "str")

_OPENING = json.dumps({"format": FORMAT})[:-1].encode()


def to_state(findings: Findings) -> dict[str, Any]:
    """Return all that the findings hold, as what strict JSON can say."""
    return dict(plain(to_arrays(findings)))


def to_arrays(findings: Findings) -> dict[str, Any]:
    """Do as ``to_state``, but keep NumPy's arrays, which is far quicker."""
    origin, spans = findings.origin, findings.spans
    state: dict[str, Any] = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "version": origin.version,
        "method": findings.source,
        "options": origin.options,
        "recording": {
            "ch_names": findings.ch_names,
            "ch_types": findings.ch_types,
            "positions": findings.positions,
            "sfreq": findings.sfreq,
            "n_times": findings.n_times,
            "tmin": findings.tmin,
            "first_samp": findings.first_samp,
            "selection": findings.selection,
            "meas_date": origin.meas_date,
            "fingerprint": origin.fingerprint,
        },
        "picks": findings.picks,
        "bads": [
            {"channel": name, "reason": reason, "rule": rule, "numbers": _floats(numbers)}
            for name, (reason, rule, numbers) in findings.causes.items()
        ],
        "references": findings.references,
        "noisy": findings.noisy,
        "spans": {
            "channel": spans.rows,
            "start": spans.times[:, 0],
            "stop": spans.times[:, 1],
            "reason": np.array([reason.name for reason in REASONS])[spans.reasons],
            "rule": np.array([rule.name for rule in spans.rules], str),
            "measure": np.array([rule.measure for rule in spans.rules], str),
            "value": spans.values,
            "limit": spans.thresholds,
        },
        "outages": [o._asdict() | {"reason": REASONS[o.reason].name} for o in findings.outages],
        "scores": {
            key: {
                "dtype": values.dtype.name if values.dtype.kind != "U" else "str",
                "shape": values.shape,
                "values": values.ravel(),
            }
            for key, values in findings.scores.items()
        },
        "gauges": [gauge._asdict() for gauge in findings.gauges],
        "pad": findings.pad,
        "min_gap": findings.min_gap,
        "hidden_by": findings.hidden_by,
        "cautions": [caution.text for caution in findings.scan_cautions],
    }
    if any(caution.kind for caution in findings.scan_cautions):
        state["caution_facts"] = [
            {"kind": caution.kind, "channels": caution.channels, "times": caution.times}
            for caution in findings.scan_cautions
        ]
    if findings.repairs:
        columns = zip(*findings.repairs, strict=True)
        state["repairs"] = dict(zip(Repair._fields, columns, strict=True))
    if findings.accepted:
        state["accepted"] = findings.accepted
    if findings.file != NO_FILE_FACTS:
        state["file"] = findings.file._asdict()
        # A result of 0.7 lacks this key, and must come back as it was.
        if not findings.file.shared_within:
            del state["file"]["shared_within"]
    return state | ({"digest": origin.digest} if origin.digest else {})


def plain(value: object) -> Any:
    """Turn a value into JSON's types. NaN and Inf become text, as does anything unknown."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value)
    if value is None or isinstance(value, int | str):
        return value
    return os.fspath(value) if isinstance(value, os.PathLike) else repr(value)


def from_state(state: object, name: str) -> Findings:
    """Restore findings; ``name`` says where the state came from."""
    if not isinstance(state, dict) or state.get("format") != FORMAT:
        raise ValueError(f"{name} is not a result of mne-flat. Write one with result.save.")
    if isinstance(version := state.get("format_version"), int) and version > FORMAT_VERSION:
        raise ValueError(
            f"{name} has format {version}, from a newer mne-flat ({state.get('version')}); "
            f"this one reads up to {FORMAT_VERSION}. Upgrade mne-flat."
        )
    try:
        findings = from_arrays(state)
        # What does not come back the same had a wrong type, or was out of range.
        if not _is_consistent(findings) or not to_state(findings).items() <= state.items():
            raise ValueError("its parts do not fit together")
    except (AttributeError, LookupError, OverflowError, TypeError, ValueError) as error:
        raise _damaged(name, error) from None
    return findings


def write_json(path: Path, state: dict[str, Any], overwrite: bool) -> None:
    """Write a state, replacing only an earlier result unless ``overwrite``."""
    check_output(path, (), _is_result, overwrite)
    content = json.dumps(state, allow_nan=False).encode() + b"\n"
    if len(content) > MOST_BYTES or _count_containers(content) > MOST_CONTAINERS:
        raise ValueError(
            f"The result is too large to be read again, so {shown(path)} was not written. Scan "
            "fewer channels or less time at once."
        )
    write_bytes(path, content)


def read_json(path: Path) -> Any:
    """Return what a JSON file holds, or None if it is neither JSON nor a result."""
    check_size(path, MOST_BYTES, "a result")
    too_large = ValueError(
        f"{shown(path)} holds too much for a result: the limits are {MOST_CONTAINERS:,} lists "
        "and objects, and the free memory. Check that it is the right file."
    )
    try:
        if _count_containers(content := path.read_bytes()) <= MOST_CONTAINERS:
            return json.loads(content)
    except MemoryError:
        pass
    except (RecursionError, ValueError) as error:
        if _is_result(path):
            raise _damaged(shown(path), error) from None
        return None
    raise too_large


def _count_containers(content: bytes) -> int:
    return content.count(b"[") + content.count(b"{")


def _is_result(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(_OPENING)) == _OPENING


def _damaged(name: str, error: Exception) -> ValueError:
    return ValueError(
        f"{name} is damaged ({type(error).__name__}: {error}). Restore it, or scan the "
        "recording and save the result again."
    )


def from_arrays(state: dict[str, Any]) -> Findings:
    """Restore findings from a state that can be trusted."""
    recording, spans = state["recording"], state["spans"]
    first_samp, selection = recording["first_samp"], recording["selection"]
    date, is_reviewed = recording["meas_date"], state["method"] == FROM_TABLE
    rules = [
        rule_named(*_texts(names))
        for names in zip(spans["rule"], spans["measure"], strict=True)
    ]
    return Findings(
        method=str((state["options"].get("method") or "") if is_reviewed else state["method"]),
        is_reviewed=is_reviewed,
        ch_names=_texts(recording["ch_names"]),
        ch_types=_texts(recording["ch_types"]),
        positions=np.array(recording["positions"], float),
        picks=np.array(state["picks"], np.int64),
        sfreq=float(recording["sfreq"]),
        n_times=int(recording["n_times"]),
        tmin=float(recording["tmin"]),
        first_samp=None if first_samp is None else int(first_samp),
        selection=None if selection is None else tuple(map(int, selection)),
        causes={
            bad["channel"]: Cause(str(bad["reason"]), str(bad["rule"]), _floats(bad["numbers"]))
            for bad in state["bads"]
        },
        references=_texts(state["references"]),
        noisy=_texts(state["noisy"]),
        spans=Spans(
            np.array(spans["channel"], np.int64),
            np.array([spans["start"], spans["stop"]], np.int64).T,
            np.array([code_of(reason) for reason in spans["reason"]], np.int64),
            np.array(rules, object),
            np.array(spans["value"], float),
            np.array(spans["limit"], float),
        ),
        outages=tuple(
            Outage(
                int(o["start"]),
                int(o["stop"]),
                code_of(o["reason"]),
                _texts(o["ch_types"]),
                int(o["n_flat"]),
                int(o["n_needed"]),
            )
            for o in state["outages"]
        ),
        scores={key: _array(**stored) for key, stored in state["scores"].items()},
        gauges=tuple(
            Gauge(str(g["label"]), str(g["score"]), str(g["limit"]), bool(g["log"]))
            for g in state["gauges"]
        ),
        pad=int(state["pad"]),
        min_gap=int(state["min_gap"]),
        hidden_by=_texts(state["hidden_by"]),
        scan_cautions=_cautions(state),
        origin=Origin(
            str(state["version"]),
            dict(state["options"]),
            date and datetime.fromisoformat(date).isoformat(),
            {key: str(signs) for key, signs in recording["fingerprint"].items()},
            str(state.get("digest", "")),
        ),
        repairs=_repairs(state["repairs"]) if "repairs" in state else (),
        file=_file_facts(state["file"]) if "file" in state else NO_FILE_FACTS,
        accepted=_texts(state.get("accepted", ())),
    )


def _file_facts(facts: Mapping[str, Any]) -> FileFacts:
    return FileFacts(
        _texts(facts["their_bads"]),
        _texts(facts["shared_bads"]),
        _texts(facts["left_good"]),
        int(facts["rejected_samples"]),
        bool(facts["has_steps"]),
        str(facts.get("shared_within", "")),
    )


def _repairs(columns: Mapping[str, Any]) -> tuple[Repair, ...]:
    rows = zip(*(columns[key] for key in Repair._fields), strict=True)
    return tuple(
        Repair(str(name), int(start), int(stop), bool(reconstructed), float(error))
        for name, start, stop, reconstructed, error in rows
    )


def _cautions(state: dict[str, Any]) -> tuple[Caution, ...]:
    texts = _texts(state["cautions"])
    if "caution_facts" not in state:
        return tuple(map(Caution, texts))
    return tuple(
        Caution(
            text,
            str(facts["kind"]),
            _texts(facts["channels"]),
            tuple((str(name), int(start), int(stop)) for name, start, stop in facts["times"]),
        )
        for text, facts in zip(texts, state["caution_facts"], strict=True)
    )


def _floats(numbers: Mapping[str, Any]) -> dict[str, float]:
    return {key: float(value) for key, value in numbers.items()}


def _texts(items: Iterable[Any]) -> tuple[str, ...]:
    return tuple(map(str, items))


def _array(dtype: str, shape: list[int], values: list[Any]) -> NDArray[Any]:
    if dtype not in _SCORE_TYPES:
        raise TypeError(f"a score has the type {dtype!r}")
    return np.array(values, dtype).reshape(shape)


def _is_consistent(findings: Findings) -> bool:
    return _has_sound_timing(findings) and _has_sound_channels(findings)


def _has_sound_timing(findings: Findings) -> bool:
    spans, selection = findings.spans, findings.selection
    times = [*spans.times.tolist(), *(outage[:2] for outage in findings.outages)]
    times += [place[1:] for caution in findings.scan_cautions for place in caution.times]
    times += [repair[1:3] for repair in findings.repairs]
    counts = findings.n_times, findings.pad, findings.min_gap
    return (
        0 < findings.sfreq < math.inf
        and math.isfinite(findings.tmin)
        and all(0 <= samples < MOST_SAMPLES for samples in counts)
        and findings.n_times > 0
        and (
            selection is None or (len(selection) > 0 and findings.n_times % len(selection) == 0)
        )
        and {
            column.shape
            for column in (spans.rules, spans.values, spans.thresholds, spans.reasons)
        }
        == {spans.rows.shape, (len(spans.times),)}
        and all(0 <= start < stop <= findings.n_times for start, stop in times)
    )


def _has_sound_channels(findings: Findings) -> bool:
    n_channels, scores = len(findings.ch_names), findings.scores
    drawn = {"ch_names", *(key for gauge in findings.gauges for key in gauge[1:3])}
    rows = {*findings.picks.tolist(), *findings.spans.rows.tolist()}
    return (
        findings.positions.shape == (n_channels, 3) == (len(findings.ch_types), 3)
        and findings.picks.ndim == 1
        and rows <= set(range(n_channels))
        and {*findings.causes, *findings.references, *findings.noisy} <= set(findings.ch_names)
        and {name for x in findings.scan_cautions for name in x.channels}
        <= set(findings.ch_names)
        and {repair.channel for repair in findings.repairs} <= set(findings.ch_names)
        and all(reason_named(x.reason).name == x.reason for x in findings.causes.values())
        and drawn <= scores.keys()
        and {scores[key].shape for key in drawn} == {(scores["ch_names"].size,)}
    )
