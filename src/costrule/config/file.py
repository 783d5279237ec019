"""Read a config file as its author meant it."""

import contextlib
import itertools
import sys
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from costrule.base.errors import InputError
from costrule.readers import limits
from costrule.readers.encodings import code_page_readings, evident_encoding

_NULL = ("", "~", "null", "Null", "NULL")
_CURLY_QUOTES = ("“”", "‘’", "„“", "””")


def read_config(path: Path) -> dict[str, Any]:
    """The file's keys, with every value as text.

    YAML would make `no` a boolean and `010` the number 8. The schema knows each key's type, so it
    does the converting.
    """
    if not path.is_file():
        raise InputError(
            f"The config file {path} does not exist.\n"
            "Correct the path, or write a config with: costrule init DATA"
        )
    limits.enforce(str(path), "bytes in a config", path.stat().st_size)
    text, count = _decoded(path), itertools.count()
    try:
        documents = [_value(node, path, count) for node in yaml.compose_all(text, yaml.BaseLoader)]
    except (yaml.YAMLError, RecursionError) as error:
        raise InputError(_explain(error, path, text)) from None
    documents = [document for document in documents if document is not None]
    if len(documents) != 1 or not isinstance(documents[0], dict):
        raise InputError(
            f"{path} is empty, or is not one set of lines such as 'budget: 0.25'.\n"
            "Write a config to fill in with: costrule init DATA"
        )
    return documents[0]


def read_value(text: str, key: str) -> Any:
    """What was typed after `key=`: a list or a mapping in brackets, and otherwise text."""
    try:
        node = yaml.compose(text, yaml.BaseLoader) if text[:1] in "[{'\"" else None
        return _value(node, Path(key), itertools.count()) if node else text
    except (yaml.YAMLError, RecursionError):
        raise InputError(
            f"{key}={text} is not valid YAML.\nCheck its brackets and quotes."
        ) from None


def _decoded(path: Path) -> str:
    raw = path.read_bytes()
    try:
        text = raw.decode(evident_encoding(raw) or "utf-8")
    except UnicodeDecodeError:
        text = "\n".join(_decoded_line(line, raw) for line in raw.splitlines())
        print(
            f"Warning: {path} is not UTF-8, so its letters beyond ASCII may be misread. Save it as "
            "UTF-8, or set encoding to its code page.",
            file=sys.stderr,
        )
    lines = text.rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n").split("\n")
    return "\n".join(map(_plain_spacing, lines))


def _decoded_line(line: bytes, whole: bytes) -> str:
    with contextlib.suppress(UnicodeDecodeError):
        return line.decode("utf-8-sig")
    readings = dict(code_page_readings(line))
    declared = [name for name in readings if f"encoding: {name}".encode() in whole]
    return readings[declared[0]] if declared else next(iter(readings.values()))


def _plain_spacing(line: str) -> str:
    """Tabs and no-break spaces look like spaces in an editor, and YAML refuses them."""
    kept, quote = [], None
    for character in line:
        if character in "\"'" and quote in (None, character):
            quote = None if quote else character
        blank = character == "\t" or unicodedata.category(character) == "Zs"
        kept.append(" " if blank and not quote else character)
    return "".join(kept)


def _value(node: yaml.Node, path: Path, count: Iterator[int]) -> Any:
    limits.enforce(str(path), "values in a config", next(count))  # An alias repeats its values.
    if isinstance(node, yaml.SequenceNode):
        return [_value(item, path, count) or _verbatim(item) for item in node.value]
    if isinstance(node, yaml.ScalarNode):
        text = node.value
        if node.style:
            return text
        if text in _NULL:
            return None
        return text[1:-1] if text[0] + text[-1] in _CURLY_QUOTES else text
    mapping: dict[str, Any] = {}
    lines: dict[str, int] = {}
    for key_node, value_node in node.value:
        key, line = str(_value(key_node, path, count)), key_node.start_mark.line + 1
        if key in mapping:
            raise InputError(
                f"{path} sets {key} twice, on line {lines[key]} and on line {line}.\n"
                "Remove the duplicate."
            )
        mapping[key], lines[key] = _value(value_node, path, count), line
    return mapping


def _verbatim(node: yaml.Node) -> Any:
    """In a list, even `null` is a name."""
    return node.value if isinstance(node, yaml.ScalarNode) else None


def _explain(error: Exception, path: Path, text: str) -> str:
    mark = getattr(error, "problem_mark", None)
    if mark is None:
        return f"{path} is not a YAML text file.\nCheck that you named the config, not the data."
    line = [*text.split("\n"), ""][mark.line].strip()
    return (
        f"{path} is not valid YAML, at or just before line {mark.line + 1}: {line}\n"
        f"({getattr(error, 'problem', error)}.) Write each key as 'key: value', and put single "
        "quotes around a path or a name that has special characters."
    )
