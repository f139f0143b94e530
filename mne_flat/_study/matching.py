"""Tell which recording of a table a Raw is, though the study may have moved."""

from __future__ import annotations

import os
import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from .._read.source import file_of
from .._util.checks import suggest
from .._util.files import shown
from .._util.log import listing, warn
from .._util.mne_internals import opened_as
from .formats import header_of, is_recording
from .spreadsheet import Line

if TYPE_CHECKING:
    from mne.io import BaseRaw

Parts = tuple[str, ...]

# Such a folder tells recordings apart, and is never just the root of a study.
_SUBJECT = re.compile(
    r"(sub|ses)-\w+|(sub|subj|subject|ses|session|s|p)[ _-]?\d+", re.IGNORECASE
)


def names_of(raw: BaseRaw) -> list[str]:
    """List the paths by which a study could have found a Raw."""
    if (file := file_of(raw)) is None:
        return []
    paths = [*map(Path, opened_as(raw)), file, header_of(file)]
    paths += [file.parent] * is_recording(file.parent)
    return [os.fspath(path.expanduser().absolute()) for path in paths]


def lines_of(lines: Sequence[Line], names: Sequence[str], table: str) -> list[Line]:
    """Return the rows of the one recording that goes by any of these names."""
    by_file: dict[Parts, list[Line]] = defaultdict(list)
    for line in lines:
        if not line.text("file") and line.text("finding"):
            raise line.error("the column file is empty. Fill in the recording")
        by_file[_parts(line.text("file"))].append(line)
    by_file.pop((), None)
    short = _abbreviations(by_file)
    files = [file for file in by_file if file not in short]
    # All below the folder that the recordings share must agree; that folder may have moved.
    scanned = [file for file in files if _was_scanned(by_file[file])] or files
    root = len(os.path.commonprefix([file[:-1] for file in scanned]))  # noqa: RUF071
    ours = [_parts(shown(name)) for name in names]
    scores = {
        file: max(_agreement(file, own, max(len(file) - root, 1)) for own in ours)
        for file in files
    }
    top = max(scores.values(), default=0)
    best = [file for file in files if scores[file] == top > 0]
    added = [file for file in short if len(best) == 1 and best[0] in short[file]]
    best += [other for file in added for other in short[file] if other != best[0]]
    if len(best) == 1:
        if strays := [by_file[file][0].text("file") for file in {*files} - {*scanned, *best}]:
            warn(
                f"{table} has rows for {listing(sorted(strays))}, which was not scanned. If "
                "that is a mistyped name, correct it: its rows were not applied."
            )
        return [line for file in best + added for line in by_file[file]]
    alike = best or [file for file in files if any(file[-1:] == own[-1:] for own in ours)]
    shown_alike = listing([by_file[file][0].text("file") for file in alike])
    if best:
        raise ValueError(
            f"{table} has several recordings that could be {shown(names[0])}: {shown_alike}. "
            "Give each row its whole path, and name the right one with recording=."
        )
    near = suggest(ours[0][-1], [file[-1] for file in files if not file[-1].isascii()])
    hint = f" {near} If letters are garbled, save the table as UTF-8." * bool(near)
    hint = f" Of the same name, in other folders: {shown_alike}." if alike else hint
    raise ValueError(
        f"{table} has no row for {shown(names[0])}. If it has nothing to mark, give it a row "
        'with the finding "clean". If it is listed under another name, pass that as recording=.'
        + hint
    )


def _parts(path: str) -> Parts:
    """Split a path of any system. macOS stores accents apart from their letters."""
    parts = re.split(r"[/\\]+", unicodedata.normalize("NFC", path).rstrip("/\\"))
    return tuple(part for part in parts if part != ".") if path else ()


def _abbreviations(by_file: dict[Parts, list[Line]]) -> dict[Parts, list[Parts]]:
    """Find the entries in which a person typed only the end of a path, and what they fit."""
    by_end = defaultdict(list)
    for file in by_file:
        for start in range(1, len(file)):
            by_end[file[start:]].append(file)

    is_ours = {file: _was_scanned(lines) for file, lines in by_file.items()}

    return {
        file: longer
        for file in by_file
        if (
            longer := [
                x for x in by_end[file] if not x[0] or (is_ours[x] and not is_ours[file])
            ]
        )
    }


def _was_scanned(lines: Sequence[Line]) -> bool:
    return any(line.text("version") for line in lines)


def _agreement(listed: Parts, own: Parts, least: int) -> int:
    """Count the parts at the end that agree, or return 0 if these are two recordings."""
    same = len(os.path.commonprefix([listed[::-1], own[::-1]]))  # noqa: RUF071
    if same == len(own):
        # The user has named it so, and may have left the folders out.
        return same + (same == len(listed))
    if same < len(listed) and all(
        _SUBJECT.fullmatch(path[-1 - same]) for path in (listed, own)
    ):
        return 0
    return same if same >= least else 0
