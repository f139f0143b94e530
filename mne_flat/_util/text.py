"""Read text files as people and spreadsheets save them."""

import codecs
from itertools import chain
from pathlib import Path
from typing import NamedTuple

_BOM = "\ufeff"
# UTF-32 first: its little-endian mark begins like that of UTF-16.
_WIDE_ENCODINGS = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")
_PIECE_BYTES = 2**20


class Text(NamedTuple):
    """A file's text, and what it takes to write the same bytes again."""

    content: str
    encoding: str
    mark: str

    def encode(self, content: str) -> bytes:
        """Return other content in the form of this file."""
        return (self.mark + content).encode(self.encoding, "surrogateescape")


def read_text(path: Path) -> Text:
    """Decode a table in UTF-8, UTF-16, UTF-32 or, failing those, Windows-1252."""
    form = form_of(path)
    content = path.read_bytes().decode(form.encoding, "surrogateescape")
    return form._replace(content=content.removeprefix(form.mark))


def form_of(path: Path) -> Text:
    """Return a file's encoding and mark, without its content, which may be large."""
    with path.open("rb") as file:
        head = file.read(_PIECE_BYTES)
        encoding = next((name for name in _WIDE_ENCODINGS if _begins_as(head, name)), "utf-8")
        mark = _BOM if head.startswith(_BOM.encode(encoding)) else ""
        decoder = codecs.getincrementaldecoder(encoding)()
        try:
            for piece in chain([head], iter(lambda: file.read(_PIECE_BYTES), b"")):
                decoder.decode(piece)
            decoder.decode(b"", final=True)
        except UnicodeDecodeError:
            if encoding != "utf-8" or mark:
                raise ValueError(
                    f"{path} starts as {encoding.upper()}, but the rest is not valid in that "
                    "encoding. Save it as UTF-8."
                ) from None
            encoding = "cp1252"
    return Text("", encoding, mark)


def _begins_as(data: bytes, encoding: str) -> bool:
    """Go by the mark, or by the zero bytes around a first letter from ASCII."""
    first = data[: len(_BOM.encode(encoding))].decode(encoding, "replace")
    return first == _BOM or (first.isascii() and first.strip("\0") != "")
