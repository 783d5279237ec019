"""What calamine does not tell of an .xlsx file: its true size, and formulas with no value."""

import re
import zipfile
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from xml.etree import ElementTree

from costrule.readers import limits

_BLOCK = 2**24
_FILLED = re.compile(rb'<c [^>]*?r="([A-Z]+)(\d+)"[^>]*(?<!/)>(?!</c>)')
_SHARED = re.compile(rb'<c [^>]*t="s"[^>]*>\s*<v>(\d+)<')
_UNCOMPUTED = re.compile(
    rb'<c (?![^>]*t="str")[^>]*?r="([A-Z]+)(\d+)"[^>]*>'
    rb"<f(?:[^>]*/>|[^>]*>[^<]*</f>)(?:<v\s*/>|<v></v>)?</c>"
)
# Copies of a text shorter than this take less room than the cells that name it.
_LONG_TEXT = 100


def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters))) - 1


def _blocks(archive: zipfile.ZipFile, name: str, end: bytes = b"</row>") -> Iterator[bytes]:
    """Each ends with a whole element."""
    with archive.open(name) as file:
        rest = b""
        while block := file.read(_BLOCK):
            whole, found, rest = (rest + block).rpartition(end)
            limits.enforce(name, "bytes in one line", len(rest) // 8)
            yield whole + found


def check_size(path: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        size, names = sum(each.file_size for each in archive.infolist()), archive.namelist()
        limits.enforce(path.name, "bytes when unpacked", size)
        blocks = (
            _blocks(archive, "xl/sharedStrings.xml", b"</si>")
            if "xl/sharedStrings.xml" in names
            else ()
        )
        lengths = [len(text) for block in blocks for text in block.split(b"</si>")[:-1]]
        copies = (
            max(lengths, default=0) > _LONG_TEXT
            and max(lengths) * size / 20 > limits.LIMITS["bytes when unpacked"]
        )
        for name in (n for n in names if n.startswith("xl/worksheets/") and n.endswith(".xml")):
            _check_extent(archive, name, path.name)
            for block in _blocks(archive, name) if copies else ():
                size += sum(lengths[int(index)] for index in _SHARED.findall(block))
                limits.enforce(path.name, "bytes when unpacked", size)


def _check_extent(archive: zipfile.ZipFile, name: str, subject: str) -> None:
    """A sheet is held as a full rectangle. Cells that are only coloured do not count towards it."""
    with archive.open(name) as file:
        corner = re.search(rb'<dimension ref="[A-Z]+\d+:([A-Z]+)(\d+)"', file.read(4096))
    if corner and (_column(corner[1]) + 1) * int(corner[2]) <= limits.LIMITS["cells in one sheet"]:
        return
    width = height = 0
    for block in _blocks(archive, name):
        if cells := _FILLED.findall(block):
            width = max(
                width, *(_column(letters) + 1 for letters in {letters for letters, _ in cells})
            )
            height = max(height, int(cells[-1][1]))
            limits.enforce(subject, "cells in one sheet", width * height)


def uncomputed_formulas(path: Path, sheet: str) -> dict[int, str]:
    """By column, counted from 0, the last cell that has a formula and no value."""
    if not zipfile.is_zipfile(path):
        return {}
    with zipfile.ZipFile(path) as archive:
        if not {"xl/workbook.xml", "xl/_rels/workbook.xml.rels"} <= set(archive.namelist()):
            return {}
        book, links = (
            ElementTree.fromstring(archive.read(f"xl/{n}"))
            for n in ("workbook.xml", "_rels/workbook.xml.rels")
        )
        (own,) = (each for each in book.iterfind(".//{*}sheet") if each.get("name") == sheet)
        target = next(
            link.attrib["Target"] for link in links if link.get("Id") in own.attrib.values()
        )
        blocks = _blocks(archive, str(PurePosixPath("/xl", target))[1:])
        found = (cell for block in blocks if b"<f" in block for cell in _UNCOMPUTED.findall(block))
        return {_column(letters): (letters + row).decode() for letters, row in found}
