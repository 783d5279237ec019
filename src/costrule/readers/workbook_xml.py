"""What calamine does not tell of a workbook: its true size, uncomputed formulas, merged cells."""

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
_FORMULA = re.compile(rb'<c [^>]*?r="([A-Z]+)(\d+)"[^>]*><f(?:[^>]*/>|[^>]*>[^<]*</f>)<v>([^<]*)<')
_ODS = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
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
    """By column, counted from 0, the last cell that has a formula and no value.

    Some writers put 0 for the value, and ask for the workbook to be computed when it is opened.
    """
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
        awaits = any(each.get("fullCalcOnLoad") for each in book.iterfind(".//{*}calcPr"))
        blank, zero, computed = dict[bytes, bytes](), {}, set()
        for block in _blocks(archive, str(PurePosixPath("/xl", target))[1:]):
            if b"<f" in block:
                blank.update(_UNCOMPUTED.findall(block))
                for letters, row, value in _FORMULA.findall(block) if awaits else ():
                    zero[letters] = row
                    computed.update([letters] * (value != b"0"))
        cells = {**{own: row for own, row in zero.items() if own not in computed}, **blank}
        return {_column(letters): (letters + row).decode() for letters, row in cells.items()}


def merged_in_ods(path: Path, sheet: str) -> Iterator[tuple[tuple[int, int], tuple[int, int]]]:
    """The row and column of each merged range's first cell, and of its last."""

    def count(element: ElementTree.Element, what: str) -> int:
        return int(element.get(f"{_ODS}number-{what}", 1))

    with zipfile.ZipFile(path) as archive, archive.open("content.xml") as content:
        row, inside = 0, False
        for event, element in ElementTree.iterparse(content, ("start", "end")):
            if element.tag == f"{_ODS}table":
                inside = element.get(f"{_ODS}name") == sheet
            elif element.tag == f"{_ODS}table-row" and event == "end":
                column = 0
                for cell in element if inside else ():
                    down, across = count(cell, "rows-spanned"), count(cell, "columns-spanned")
                    if down * across > 1:
                        yield (row, column), (row + down - 1, column + across - 1)
                    column += count(cell, "columns-repeated")
                row += inside * count(element, "rows-repeated")
                element.clear()
