"""The files that say what a repaired dataset is, and what was changed in it."""

import json
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ..._findings.findings import Findings
from ..._util.version import __version__
from ..table.writing import as_cell, as_lines

TABLE, _IGNORED = "reconstructed_segments.tsv", ".bidsignore"
_COLUMNS = ("filename", "channel", "onset", "duration", "start", "stop", "error")
_DESCRIPTION = (
    "Flat channels and segments were marked. Flat segments were reconstructed from the other "
    f"channels, or else the steps at their edges were removed. {TABLE} lists the "
    "reconstructed segments."
)
_IMAGE = re.compile(r"sub-.*_([^_/]+)\.nii(\.gz)?")


def list_of_repairs(
    recordings: Mapping[str, Findings], source: Mapping[str, Path]
) -> dict[str, bytes]:
    """List each reconstructed segment. The rows of a source that was repaired before stay."""
    earlier, ignored = (
        source[x].read_bytes() if x in source else b"" for x in (TABLE, _IGNORED)
    )
    rows: list[Sequence[object]] = [] if earlier else [_COLUMNS]
    for name, findings in sorted(recordings.items()):
        sfreq = findings.sfreq
        for channel, start, stop, is_reconstructed, error in findings.repairs:
            cells = name, channel, start / sfreq, (stop - start) / sfreq, start, stop, error
            rows += [[as_cell(cell) for cell in cells]] * is_reconstructed
    return {
        TABLE: earlier + as_lines(rows, "\t", "\n").encode(errors="backslashreplace"),
        # BIDS has no name for such a table.
        _IGNORED: b"\n".join(dict.fromkeys([*ignored.splitlines(), TABLE.encode()])) + b"\n",
    }


def description_of_derivative(file: Path) -> bytes:
    """Declare the dataset a derivative of its source, and say what made it."""
    fields = _read_json(file)
    ours = {"Name": "mne-flat", "Version": __version__, "Description": _DESCRIPTION}
    fields["GeneratedBy"] = [ours, *(fields.get("GeneratedBy") or ())]
    fields["DatasetType"] = "derivative"
    # The DOI is that of the source, and not of this copy.
    if doi := fields.pop("DatasetDOI", None):
        fields["SourceDatasets"] = [{"DOI": doi}, *(fields.get("SourceDatasets") or ())]
    return _as_json(fields)


def sidecars_of_images(source: Mapping[str, Path]) -> dict[str, bytes]:
    """Say in the root that no MRI is skull-stripped, as BIDS demands of a derivative."""
    contents = {}
    for suffix in {match[1] for name in source if (match := _IMAGE.fullmatch(name))}:
        # Only one file of a folder may apply to an image.
        names = [x for x in source if re.fullmatch(rf"([^/]*_)?{re.escape(suffix)}\.json", x)]
        for name in names or [f"{suffix}.json"]:
            fields = _read_json(source[name]) if names else {}
            if "SkullStripped" not in fields:
                contents[name] = _as_json(fields | {"SkullStripped": False})
    return contents


def _read_json(file: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(file.read_bytes()))
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"{file.name} cannot be read ({error}). Check it with the BIDS validator."
        ) from None


def _as_json(fields: dict[str, Any]) -> bytes:
    return json.dumps(fields, indent=4, ensure_ascii=False).encode() + b"\n"
