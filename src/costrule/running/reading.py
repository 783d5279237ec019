"""Read the study, from one table or from one for each wave."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import pyarrow as pa

from costrule.base.errors import InputError
from costrule.config.settings import Columns
from costrule.policy.judged import Saved, request_of
from costrule.readers.arms import read_arms
from costrule.readers.files import read_file
from costrule.readers.frames import read_frame
from costrule.readers.numbers import read_numbers
from costrule.readers.source import Request, Source
from costrule.readers.waves import ABOUT_WAVES, listed_columns, stacked
from costrule.running.data import Files

_DRAWN_ARM = ("arm", "treat")
"""Where a scored list has the arm that it drew. With several arms it has both."""


def study_request(keys: Columns, saved: Saved) -> Request:
    """Ask for the study's columns, and for any that show a scored list or a wave."""
    return replace(request_of(keys, saved), every=ABOUT_WAVES)


def wave_request(request: Request) -> Request:
    """Ask one of several tables, which need not have the columns of another wave's design."""
    keys = request.reading
    assert isinstance(keys, Columns)
    others = replace(keys, wave=None, strata=None, weights=None, propensity=None).columns
    may_lack = [name for name in keys.columns if name not in others or name == keys.treatment]
    return replace(
        request,
        required=[name for name in request.required or () if name not in may_lack],
        optional=list(dict.fromkeys([*request.optional, *may_lack, *_DRAWN_ARM])),
    )


def read_files(files: Files, request: Request) -> Source:
    if len(files) == 1:
        return read_file(files[0], request)
    names = [file.stem for file in files]
    if len(set(names)) < len(names):
        names = [f"{name} ({place})" for place, name in enumerate(names, 1)]
    return _read_waves(
        {n: partial(read_file, f) for n, f in zip(names, files, strict=True)}, request
    )


def read_frames(frames: Sequence[Any], request: Request) -> Source:
    if len(frames) == 1:
        return read_frame(frames[0], request)

    def read(place: int, asked: Request) -> Source:
        try:
            return replace(read_frame(frames[place], asked), name=f"table {place + 1}")
        except InputError as error:
            raise InputError(str(error).replace("The table", f"Table {place + 1}", 1)) from None

    return _read_waves({str(at + 1): partial(read, at) for at in range(len(frames))}, request)


def _read_waves(readers: Mapping[str, Callable[[Request], Source]], request: Request) -> Source:
    keys, asked = request.reading, wave_request(request)
    assert isinstance(keys, Columns)
    assert keys.wave
    tables = {name: read(asked) for name, read in readers.items()}
    with_arms = [each for each in tables.values() if keys.treatment in each.columns]
    waves = {name: _with_its_arm(each, keys, with_arms) for name, each in tables.items()}
    identifiers = [name for name in (keys.id, keys.cluster, keys.assign_by) if name]
    levels = [keys.treatment, *keys.categorical, *filter(None, [keys.strata])]
    source = stacked(waves, keys.wave, identifiers, levels)
    for name in (name for name in request.required or () if name not in source.columns):
        raise InputError(
            f"None of the waves has a column {name!r}.\nCorrect the name, or remove its key."
        )
    return source


def _with_its_arm(source: Source, keys: Columns, others: Sequence[Source]) -> Source:
    """Take the arm that a scored list drew for its treatment, if it has no such column."""
    if not len(source):
        raise InputError(f"{source.name} has column names, but no rows.\nCheck that it is whole.")
    if keys.treatment in source.columns:
        return source
    drawn = [name for name in _DRAWN_ARM if name in source.columns]
    if not drawn or not listed_columns(source):
        raise InputError(
            f"There is no column {keys.treatment!r} in {source.name}.\nAdd the arm that each "
            "person got. Only a list that was scored with a seed has it already."
        )
    column = source.columns[drawn[0]]
    if drawn[0] == "treat" and others:
        # A list of two arms has 0 and 1, whatever the study that made its rule called them.
        arms = read_arms(others[0], keys.treatment, keys.treated, keys.control)
        if len(arms.values) == 2:
            treat = read_numbers(source, "treat")
            source.require(
                "treat", (treat == 0) | (treat == 1), "A list draws 0 or 1 for everybody."
            )
            values = pa.array(arms.values, pa.large_string()).take(treat.astype(int))
            column = replace(
                others[0].columns[keys.treatment], values=values, position=column.position
            )
    return replace(source, columns={**source.columns, keys.treatment: column})
