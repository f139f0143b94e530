"""The files that say what a repaired dataset is, and what was changed in it."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path

from ..._findings.findings import Findings
from ..._read.sidecars import BIDS_MARKER
from ..._read.tsv import Sidecar
from ..._util.version import __version__
from ..table.writing import as_cell, as_lines
from .writing import Renaming

TABLE = "reconstructed_segments.tsv"
_COLUMNS = ("filename", "channel", "onset", "duration", "start", "stop", "error")
_DESCRIPTION = (
    "Flat channels and segments were marked. Flat segments were reconstructed from the other "
    f"channels, or else the steps at their edges were removed. {TABLE} lists the "
    "reconstructed segments."
)


def write_table(root: Path, recordings: Mapping[Path, Findings]) -> None:
    """List each reconstructed segment. The rows of a source that was repaired before stay."""
    rows: list[Sequence[object]] = [] if (root / TABLE).exists() else [_COLUMNS]
    for path, findings in sorted(recordings.items()):
        name, sfreq = path.relative_to(root).as_posix(), findings.sfreq
        for channel, start, stop, is_reconstructed, error in findings.repairs:
            cells = name, channel, start / sfreq, (stop - start) / sfreq, start, stop, error
            rows += [[as_cell(cell) for cell in cells]] * is_reconstructed
    with (root / TABLE).open("ab") as file:
        file.write(as_lines(rows, "\t", "\n").encode(errors="backslashreplace"))
    # BIDS has no name for such a table.
    ignored = root / ".bidsignore"
    lines = ignored.read_bytes().splitlines() if ignored.exists() else []
    ignored.write_bytes(b"\n".join(dict.fromkeys([*lines, TABLE.encode()])) + b"\n")


def describe_derivative(root: Path) -> None:
    """Declare the dataset a derivative of its source, and say what made it."""
    file = root / BIDS_MARKER
    try:
        fields = dict(json.loads(file.read_bytes()))
        ours = {"Name": "mne-flat", "Version": __version__, "Description": _DESCRIPTION}
        fields["GeneratedBy"] = [ours, *fields.get("GeneratedBy", ())]
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"{BIDS_MARKER} cannot be read ({error}). Check it with the BIDS validator."
        ) from None
    fields["DatasetType"] = "derivative"
    # The DOI is that of the source, and not of this copy.
    if doi := fields.pop("DatasetDOI", None):
        fields["SourceDatasets"] = [{"DOI": doi}, *fields.get("SourceDatasets", ())]
    file.write_bytes(json.dumps(fields, indent=4, ensure_ascii=False).encode() + b"\n")


def rename_in_sidecars(root: Path, renamings: Sequence[Renaming]) -> None:
    """Follow the recordings whose names have changed, in scans.tsv and in the JSON files."""
    if not (renamings := [x for x in renamings if x.old != x.new]):
        return
    for file in root.glob("sub-*/**/*_scans.tsv"):
        table = Sidecar(file, ("filename",))
        for renaming in renamings:
            _rename_rows(table, renaming)
        file.write_bytes(table.to_bytes())
    for file in [*root.glob("*.json"), *root.glob("sub-*/**/*.json"), *root.glob(TABLE)]:
        content = file.read_bytes()
        for old, new in renamings:
            for ending in b'"', b"\t":
                content = content.replace(old[0].encode() + ending, new[0].encode() + ending)
        file.write_bytes(content)


def _rename_rows(table: Sidecar, renaming: Renaming) -> None:
    """Give each new part of a recording a row, in the place of those of the old parts."""
    paths = {row: table.get(row, "filename").rstrip("/").rpartition("/") for row in table.rows}
    if not (old := [row for row in table.rows if paths[row][2] in renaming.old]):
        return
    rows = []
    for row in table.rows:
        if row not in old:
            rows.append(row)
        for name in renaming.new if row is old[0] else ():
            rows.append(copy := table.new_row({}))
            copy.cells = list(row.cells)
            table.set(copy, "filename", f"{paths[row][0]}/{name}")
    table.arrange(rows)
