"""Read a user's table from a file of any supported format."""

import atexit
import contextlib
import shutil
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path

from costrule.base.errors import InputError, listing
from costrule.readers import limits
from costrule.readers.companions import require_table
from costrule.readers.margins import without_margins
from costrule.readers.source import Request, Source

_FORMATS = {
    **dict.fromkeys((".csv", ".tsv", ".tab", ".txt", ".dat", ".gz"), "text"),
    **dict.fromkeys((".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"), "Excel"),
    **dict.fromkeys((".parquet", ".pq"), "Parquet"),
    **dict.fromkeys((".sav", ".zsav"), "SPSS"),
    **dict.fromkeys((".sas7bdat", ".xpt"), "SAS"),
    ".dta": "Stata",
    ".zip": "zip",
}
_SIGNATURES = {
    b"PK\x03\x04": ("Excel", "an Excel workbook (.xlsx) or a zip archive"),
    b"\xd0\xcf\x11\xe0": ("Excel", "an Excel workbook (.xls)"),
    b"PAR1\x15": ("Parquet", "a Parquet file (.parquet)"),
    b"<stata_dta>": ("Stata", "a Stata file (.dta)"),
    b"$FL": ("SPSS", "an SPSS file (.sav)"),
    b"HEADER RECORD*": ("SAS", "a SAS transport file (.xpt)"),
    bytes(12) + b"\xc2\xea\x81\x60": ("SAS", "a SAS file (.sas7bdat)"),
    b"%PDF": ("", "a PDF document"),
    b"<!DOCTYPE": ("", "a web page"),
    b"<html": ("", "a web page"),
    b"version https://git-lfs": ("", "a Git LFS pointer to the data"),
}


def read_file(path: Path, request: Request) -> Source:
    kind = format_of(path)
    with reading_errors(path, kind):
        source = _reader(kind)(path, request)
        return without_margins(source) if kind in ("text", "Excel") else source


@contextlib.contextmanager
def reading_errors(path: Path, kind: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except MemoryError:
        raise InputError(
            f"There is not enough memory to read {path.name}.\n"
            "Give the run more memory, or keep only the rows and columns that it needs."
        ) from None
    except UnicodeError as error:
        raise InputError(
            f"{path.name} has text that is not valid in its encoding ({error}).\n"
            "Set encoding, for instance to cp1252, and check that the file is whole."
        ) from None
    except Exception as error:  # Each library has errors of its own for a damaged file.
        raise InputError(
            f"{path.name} could not be read as {kind}: {error}.\n"
            "It may be truncated or damaged, or its extension may not match its format."
        ) from error


def format_of(path: Path) -> str:
    require_table(path)
    if path.is_dir():
        return "Parquet"
    with path.open("rb") as file:
        head = file.read(32)
    if not head:
        raise InputError(f"{path.name} is empty.\nCheck that it was saved or copied in full.")
    kind = _FORMATS.get(path.suffix.lower())
    for signature, (actual, description) in _SIGNATURES.items():
        if (
            head.startswith(signature)
            and actual != kind
            and (kind, signature[:2]) != ("zip", b"PK")
        ):
            raise InputError(
                f"{path.name} is {description}, which its extension does not match.\n"
                "Give it the right extension, or save the table itself as CSV."
            )
    if kind is None:
        raise InputError(
            f"{path.name} has no extension of a format that can be read.\n"
            f"Use one of {', '.join(_FORMATS)}."
        )
    return kind


def _reader(kind: str) -> Callable[[Path, Request], Source]:
    # Imported on demand, since each brings its own library.
    if kind == "zip":
        return _read_zipped
    if kind == "text":
        from costrule.readers.delimited import read_delimited

        return read_delimited
    if kind == "Parquet":
        from costrule.readers.parquet import read_parquet

        return read_parquet
    if kind == "Excel":
        from costrule.readers.excel import read_excel

        return read_excel
    from costrule.readers.statistical import read_statistical

    return read_statistical


def _read_zipped(path: Path, request: Request) -> Source:
    with zipfile.ZipFile(path) as archive:
        named = ((Path(each.filename), each) for each in archive.infolist() if not each.is_dir())
        tables = {
            name: each
            for name, each in named
            if _FORMATS.get(name.suffix.lower(), "zip") != "zip" and name.name[0] != "."
        }
        if len(tables) > 1:
            tables = {
                name: each
                for name, each in tables.items()
                if not name.stem.lower().startswith(("readme", "licen"))
            }
        if len(tables) != 1:
            raise InputError(
                f"{path.name} should hold one table, and it holds "
                f"{listing(map(str, tables)) or 'none'}.\nUnpack it, and name the table."
            )
        ((name, member),) = tables.items()
        limits.enforce(path.name, "bytes when unpacked", member.file_size)
        folder = tempfile.mkdtemp()
        atexit.register(
            shutil.rmtree, folder, ignore_errors=True
        )  # A message may yet need a line of it.
        with archive.open(member) as packed, Path(folder, name.name).open("wb") as unpacked:
            shutil.copyfileobj(packed, unpacked)
    return read_file(Path(folder, name.name), request)
