"""The table that the key `target` names: a file, or in Python a frame."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from costrule.base.errors import InputError
from costrule.config import checking
from costrule.config.settings import Settings
from costrule.readers.companions import require_table, table_hash
from costrule.running.data import files_named

if TYPE_CHECKING:
    from costrule.readers.source import Source

A_FRAME = "a frame"
"""The key's value where the target is no file."""


def read_target(
    settings: Settings, saved: Mapping[str, Any] | None = None, frame: Any = None
) -> "Source | None":
    """Return the target's people, from the `frame` if there is one. `saved` is a rule to judge."""
    if settings.target is None:
        return None
    # The Snakefile must not wait for these where there is no target.
    from costrule.policy.target import target_request
    from costrule.readers.files import read_file
    from costrule.readers.frames import read_frame

    request = target_request(settings, saved)
    try:
        if frame is not None:
            return replace(read_frame(frame, request), name="the target")
        return read_file(target_file(settings.target), request)
    except InputError as error:
        raise InputError(f"The target cannot be used. {error}") from None


def target_file(name: str) -> Path:
    if not Path(name).exists():
        raise InputError(
            f"target names {name}, which does not exist.\nCorrect the path. A relative path starts "
            "at the working directory."
        )
    require_table(Path(name))
    return Path(name)


def target_hash(settings: Settings) -> dict[str, str]:
    """Return its entry among the hashes of a run's inputs, if there is a target."""
    return {"target": table_hash(target_file(settings.target))} if settings.target else {}


def tables_of(settings: Settings) -> list[Path]:
    """Return every table that a run reads: the study's, and then any target."""
    return [*files_named(settings.data), *map(Path, filter(None, [settings.target]))]


def settings_of(keys: Mapping[str, Any], frame: Any = None) -> Settings:
    """Check the keys. Unless `population` is among them, any target is read to count its people."""
    return checking.check_with_target(keys, partial(_size, frame=frame))


def _size(settings: Settings, frame: Any) -> int:
    from costrule.policy.target import checked_size

    people = read_target(replace(settings, rule=None), frame=frame)
    assert people is not None
    return checked_size(people)
