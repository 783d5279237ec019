"""A quick look over a text file, before any of it is kept."""

import codecs
import io
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa

from costrule.base.errors import InputError
from costrule.readers import limits
from costrule.readers.encodings import evident_encoding
from costrule.readers.header import ROWS_SEARCHED

_BLOCK = 2**20
_ENOUGH_LINES = 1000
# Some text in East Asian code pages is valid UTF-8 by chance.
_SOUND_PER_STRAY = 3


@dataclass(frozen=True)
class Scan:
    head: bytes
    """The first whole lines."""
    encoding: str | None
    """None where it is some code page."""
    lines: int
    has_quotes: bool


def open_bytes(path: Path) -> pa.NativeFile:
    with path.open("rb") as file:
        zipped = file.read(2) == b"\x1f\x8b"
    return pa.input_stream(pa.OSFile(str(path)), compression="gzip" if zipped else None)


def scan(path: Path, any_length: bool = False) -> Scan:
    name = path.name
    size = feeds = returns = line_length = 0
    head, has_quotes, utf8, zeros = b"", False, True, False
    decoder = codecs.getincrementaldecoder("utf-8")()
    with open_bytes(path) as stream:
        while block := stream.read(_BLOCK):
            size += len(block)
            if max(feeds, returns) < 3 and len(head) < 32 * _BLOCK:
                head += block
            feeds, returns = feeds + block.count(b"\n"), returns + block.count(b"\r")
            last = max(block.rfind(b"\n"), block.rfind(b"\r"))
            line_length = line_length + len(block) if last < 0 else len(block) - last
            limits.enforce(name, "bytes in one line", line_length)
            if not any_length:
                limits.enforce(name, "bytes when unpacked", size)
                limits.enforce(name, "rows", (feeds or returns) - ROWS_SEARCHED)
            has_quotes, zeros = has_quotes or b'"' in block, zeros or b"\0" in block
            if utf8 and not block.isascii():
                try:
                    decoder.decode(block)
                except UnicodeDecodeError:
                    utf8 = False
    encoding = evident_encoding(head)
    if zeros and encoding in (None, "utf-8-sig"):
        raise InputError(
            f"{name} holds binary data, not text.\n"
            "Check that it is whole, and that its extension matches its format."
        )
    if size > len(head):
        head = head[: max(head.rfind(b"\n"), head.rfind(b"\r")) + 1]
    return Scan(head, encoding or ("utf-8" if utf8 else None), feeds or returns, has_quotes)


def refuse_mixed_encodings(path: Path) -> None:
    """Read in a code page for the sake of a few lines, UTF-8 would have every letter garbled."""
    sound, stray = 0, []
    with io.TextIOWrapper(open_bytes(path), "latin-1", newline="") as lines:
        for number, line in enumerate(lines, start=1):
            try:
                sound += not line.encode("latin-1").decode().isascii()
            except UnicodeDecodeError:
                stray.append(number)
                if len(stray) > sound + _ENOUGH_LINES:
                    return
    if stray and sound > _SOUND_PER_STRAY * len(stray):
        raise InputError(
            f"{path.name} is mostly UTF-8, but line {stray[0]} is in another encoding.\n"
            "Retype that line's accented letters, or set encoding if the file is not UTF-8."
        )
