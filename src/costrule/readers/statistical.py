"""Read Stata, SPSS and SAS files, with their value labels and declared missing values."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyreadstat

from costrule.base.errors import InputError
from costrule.readers import limits
from costrule.readers.companions import sas_catalog
from costrule.readers.encodings import known_encoding
from costrule.readers.frames import column_of_series
from costrule.readers.source import Request, Source, is_text
from costrule.readers.time_formats import as_time

_PROGRAMS = {".dta": "Stata", ".sav": "SPSS", ".zsav": "SPSS"}
_READERS: dict[str, Any] = {
    ".dta": pyreadstat.read_dta,
    ".sav": pyreadstat.read_sav,
    ".zsav": pyreadstat.read_sav,
    ".sas7bdat": pyreadstat.read_sas7bdat,
    ".xpt": pyreadstat.read_xport,
}


def read_statistical(path: Path, request: Request) -> Source:
    suffix, chosen = path.suffix.lower(), request.reading.encoding
    options = {"encoding": known_encoding(chosen)} if chosen else {}
    read = _READERS[suffix]
    _, meta = read(str(path), metadataonly=True, **options)
    positions = request.locate(meta.column_names, path.name)
    declared = meta.number_rows or 0
    limits.enforce_shape(path.name, declared, len(meta.column_names), len(positions))

    names = {key: meta.column_names[place] for key, place in positions.items()}
    most = limits.LIMITS["rows"] + 1  # Some formats do not declare their number of rows.
    frame, meta = read(
        str(path),
        usecols=sorted(set(names.values())),
        row_limit=most,
        disable_datetime_conversion=True,
        **options,
    )
    limits.enforce(path.name, "rows", len(frame))
    # A transport file is a run of 80-byte records, and does not say how many there should be.
    if len(frame) < declared or (suffix == ".xpt" and path.stat().st_size % 80):
        raise InputError(f"{path.name} ends before its last row.\nCopy or export it again.")

    labels, notes = dict(meta.variable_value_labels), []
    if catalog := sas_catalog(path):
        try:
            labels = _catalog_labels(catalog, meta.variable_to_label, options)
        except Exception as error:  # Not every version of pyreadstat exports its own errors.
            notes.append(
                f"The value labels in {catalog.name} could not be read ({error}), so codes were "
                "taken as numbers. List any that stand for categories under categorical."
            )
    columns = {}
    for key, name in names.items():
        own = labels.get(name, {}).items()
        is_narrow = meta.readstat_variable_types.get(name) == "float"  # It arrives widened.
        column = column_of_series(
            frame[name].astype("float32") if is_narrow else frame[name], positions[key]
        )
        named = {
            c.strip() if isinstance(c, str) else float(c): label
            for c, label in own
            if isinstance(c, str) == is_text(column.values)
        }
        column = as_time(
            column, _PROGRAMS.get(suffix, "SAS"), meta.original_variable_types.get(name)
        )
        columns[key] = replace(column, labels=named, title=meta.column_names_to_labels.get(name))
    return Source(path.name, columns, np.arange(len(frame)), request.reading, notes=notes)


def _catalog_labels(
    catalog: Path, formats: Mapping[str, str], options: Mapping[str, Any]
) -> dict[str, Any]:
    """Each column's value labels, by the name of its format."""

    def bare(name: str) -> str:
        return name.upper().rstrip("0123456789.")  # A column adds its width, as in REGION8.

    listed = pyreadstat.read_sas7bcat(str(catalog), **options)[1].value_labels
    by_name = {bare(name): labels for name, labels in listed.items()}
    return {column: by_name.get(bare(name), {}) for column, name in formats.items()}
