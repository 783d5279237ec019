"""The user's keys, from what Snakemake hands to a Snakefile."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

import yaml

from costrule.base.errors import InputError
from costrule.config.file import read_config
from costrule.running.messages import plain_errors

# Snakemake's own reader would refuse ordinary files, and read 2024.10 as a number. So `costrule
# run` names the file under one key, and passes what was typed after --config under another.
FILE, TYPED = "config_file", "config_typed"


def as_config_flags(file: Path, typed: Mapping[str, Any]) -> list[str]:
    return ["--config", f"{TYPED}=q{quote(json.dumps({**typed, FILE: str(file.absolute())}))}"]


def user_keys(config: Mapping[str, Any], files: Sequence[Any], is_module: bool) -> dict[str, Any]:
    """A module has its `config`. Otherwise it is laid over the named files, or over config.yaml."""
    given = dict(config)
    given.update(json.loads(unquote(given.pop(TYPED, "q{}")[1:])))
    named = [] if is_module else [Path(file) for file in files]
    keys: dict[str, Any] = {}
    with plain_errors():
        if FILE in given or not (named or is_module):
            keys.update(read_config(Path(str(given.pop(FILE, "config.yaml")))))
        parsed: dict[str, Any] = {}
        for file in named:
            keys.update(read_config(file))
            parsed.update(yaml.safe_load(file.read_text(encoding="utf-8").replace("\t", " ")))
        # Where a value is still the file's, the file's own spelling of it counts.
        given = {k: v for k, v in given.items() if k not in parsed or repr(parsed[k]) != repr(v)}
        for key in ("output", "data", "target", "sheet"):
            if isinstance(given.get(key), float | bool):
                raise InputError(
                    f"Snakemake read {key} as {given[key]}, which may not be what was typed.\n"
                    f"Put it in two kinds of quotes, as in {key}=\"'2024.10'\", or use costrule "
                    "run."
                )
    return overlaid(keys, given)


def overlaid(keys: Mapping[str, Any], typed: Mapping[str, Any]) -> dict[str, Any]:
    return {**keys, **{k: None if v in ("", "null", "None", "~") else v for k, v in typed.items()}}
