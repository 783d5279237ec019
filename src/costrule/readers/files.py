"""Read a user's table from a file of any supported format."""

from collections.abc import Callable
from pathlib import Path

from costrule.artifacts.storage import require_file
from costrule.base.errors import InputError
from costrule.readers.source import Request, Source

_FORMATS = {
    **dict.fromkeys((".csv", ".tsv", ".tab", ".txt", ".dat", ".gz"), "text"),
    **dict.fromkeys((".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"), "Excel"),
    **dict.fromkeys((".parquet", ".pq"), "Parquet"),
    **dict.fromkeys((".sav", ".zsav"), "SPSS"),
    **dict.fromkeys((".sas7bdat", ".xpt"), "SAS"),
    ".dta": "Stata",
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
    kind = _format_of(path)
    try:
        return _reader(kind)(path, request)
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


def _format_of(path: Path) -> str:
    require_file(path)
    with path.open("rb") as file:
        head = file.read(32)
    if not head:
        raise InputError(f"{path.name} is empty.\nCheck that it was saved or copied in full.")
    kind = _FORMATS.get(path.suffix.lower())
    for signature, (actual, description) in _SIGNATURES.items():
        if head.startswith(signature) and actual != kind:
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
