"""`costrule whatif`: other keys beside a stored run's, with nothing written."""

import contextlib
import sys
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from costrule.base.errors import InputError
from costrule.base.phrases import printable
from costrule.config.file import read_value
from costrule.config.voice import Voice
from costrule.report.scenarios import Scenario, side_by_side
from costrule.report.wording import Wording
from costrule.running import machine
from costrule.running.pipeline import Pipeline
from costrule.running.scenarios import Scenarios
from costrule.running.stored import StoredRun
from costrule.running.user_keys import overlaid

_EXAMPLE = "--config budget=0.3 --config budget=0.5 outcome_value=200"


def compare_scenarios(output: Path, flags: Sequence[str], data: Path | None) -> str:
    if str(output).startswith("-"):
        raise InputError(f"Name the output folder first, as in: costrule whatif results {_EXAMPLE}")
    typed = {" ".join(pairs): _changes(pairs) for pairs in _by_scenario(flags)}
    scenarios = Scenarios(stored := StoredRun(output, data), machine.cores())
    as_stored, settings, others = scenarios.as_stored, {}, []
    for name, changes in typed.items():  # A slip in the last one should not wait for the first.
        with _naming(name):
            settings[name] = scenarios.settings_with(changes)
    if not stored.is_of_this_version:
        print(
            printable(
                f"Another version of costrule or of its libraries made {output}, so the stored "
                "keys are worked out again too. The figures may differ from those in its report."
            ),
            file=sys.stderr,
        )
    first = _scenario("As stored", as_stored)
    for name in typed:
        with _naming(name):
            others.append(_scenario(name, scenarios.under(settings[name])))
    return side_by_side(first, others)


def _by_scenario(flags: Sequence[str]) -> list[list[str]]:
    """The words after each --config."""
    scenarios: list[list[str]] = []
    for word in flags:
        if word in ("--config", "-C"):
            scenarios.append([])
        elif word.startswith("--config="):
            scenarios.append([word.removeprefix("--config=")])
        elif word.startswith("-") or not scenarios:
            raise InputError(
                f"whatif does not know {word!r}.\nPut each scenario's keys after a --config of its "
                f"own, as in: {_EXAMPLE}"
            )
        else:
            scenarios[-1].append(word)
    if not scenarios or not all(scenarios):
        raise InputError(f"Each scenario needs a --config with a key to change, as in: {_EXAMPLE}")
    return scenarios


def _changes(pairs: Sequence[str]) -> dict[str, Any]:
    changes: dict[str, Any] = {}
    for pair in pairs:
        key, equals, text = pair.partition("=")
        if not (equals and text.strip()):
            raise InputError(
                f"--config has {pair!r}.\nWrite it as key=value, with quotes around a value that "
                "has spaces. To unset a key, write key=null."
            )
        if key in changes:
            raise InputError(
                f"One --config sets {key} twice.\nGive each scenario its own, as in: {_EXAMPLE}"
            )
        changes[key] = value = read_value(text, key)
        # YAML reads {call:2} as the name "call:2" with no value, which would change nothing.
        if isinstance(value, Mapping) and any(":" in n and value[n] is None for n in value):
            raise InputError(f"{pair} has a name with no value.\nPut a space after each colon.")
    return overlaid({}, changes)


@contextlib.contextmanager
def _naming(scenario: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"The scenario {scenario} cannot be worked out.\n{error}") from None


def _scenario(name: str, pipeline: Pipeline) -> Scenario:
    keys = next(job.parameters for job in pipeline.jobs if job.stage == "brief")
    titles, menu = pipeline.facts["titles"], keys["menu"]
    return Scenario(
        name,
        pipeline["brief"].notes,
        pipeline["options/options"].records(),
        pipeline["summary/diagnostics"].records(),
        Wording(keys["config"], titles, menu["names"], "sure" in menu),
        Voice(**keys["voice"]),
    )
