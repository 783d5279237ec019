"""The flags after `costrule run CONFIG`, as Snakemake is to get them."""

import os
import re
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import yaml

from costrule.base.errors import InputError
from costrule.config.file import read_value
from costrule.config.settings import KEYS
from costrule.running import machine
from costrule.running.user_keys import as_config_flags

_PACKAGE = Path(__file__).parents[1]
_LOOKING = (
    "--dry",
    "--list",
    "--lint",
    "--summary",
    "--detailed",
    "--print-compilation",
    "--report",
    "--unlock",
    "--dag",
    "--rulegraph",
    "--filegraph",
    "--d3dag",
    "--clean",
    "--delete",
    "--archive",
    "--conda-c",
    "--containerize",
    "--generate",
    "--export",
    "--drop-metadata",
)


# Snakemake's flags that take name=value, where the name may be a stage's and a key's too.
_TAKE_PAIRS = ("--res", "--default-resources", "--group", "--set-", "--batch")
# Its one-letter flags that take no value, so that others may follow them, as in -kc2.
_SWITCHES = re.compile(r"-([nkpFftlSDv]+)([a-zA-Z].*)")


def workflow_home() -> Path:
    """The folder with the Snakefile: inside an installed package, or the root of a checkout."""
    return _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parents[1]


@dataclass(frozen=True)
class Flags:
    typed: dict[str, Any]
    """The keys after --config."""
    rest: list[str]

    @classmethod
    def of(cls, given: list[str]) -> "Flags":
        words = [part for flag in given for part in _apart(flag)]
        typed, rest, last = {}, [], ""
        for word, following in zip(words, [*words[1:], "VALUE"], strict=False):
            last = word if word.startswith("-") else last
            key, equals, value = word.partition("=")
            if last in ("--config", "-C") and word != last:
                if not equals:
                    raise InputError(
                        f"--config has {word!r}.\nWrite it as key=value, and put targets first."
                    )
                typed[key] = read_value(value, key)
            elif (
                word[:2] == "--"
                and (name := word[2:].replace("-", "_")) in KEYS
                and name != "groups"
            ):
                raise _not_a_flag(word, f"{name}={following}")
            elif equals and key in KEYS and not last.startswith(_TAKE_PAIRS):
                raise _not_a_flag(word, word)
            elif word not in ("--config", "-C"):
                rest.append(word)
        return cls(typed, rest)

    def _has(self, *names: str) -> bool:
        return any(
            flag in names if flag[:2] == "--" else flag.startswith(names) for flag in self.rest
        )

    @property
    def run_nothing(self) -> bool:
        short = "".join(f for f in self.rest if f[:1] == "-" and f[1:].isalpha() and len(f) < 5)
        return any(flag.startswith(_LOOKING) for flag in self.rest) or bool(
            set(short) & set("nlSD")
        )

    @property
    def want_snakemakes_log(self) -> bool:
        return self.run_nothing or self._has("--verbose", "--printshellcmds", "-p")

    def for_snakemake(self, config: Path) -> list[str]:
        home, flags = workflow_home(), list(self.rest)
        if (
            "--profile" in flags[:-1]
            and flags[(at := flags.index("--profile") + 1)] == "slurm"
            and not _has_own_profile("slurm")
        ):
            flags[at] = str(home / "workflow" / "profiles" / "slurm")
            if find_spec("snakemake_executor_plugin_slurm") is None:
                raise InputError(
                    "The SLURM profile needs its plugin.\n"
                    "Install costrule with its slurm extra, or in a checkout run: make slurm"
                )
        if not self._has("--cores", "-c", "--jobs", "-j", "--profile", "--executor", "-e"):
            flags += ["--cores", "all"]
        if not (
            self._has("--resources", "--res", "--profile", "--workflow-profile", "--executor", "-e")
            or "SNAKEMAKE_PROFILE" in os.environ
        ):
            # On many cores, a large study's jobs side by side would exhaust the memory.
            flags += ["--resources", f"mem_mb={machine.memory_mb()}"]
        if not self._has("--workflow-profile"):
            # As flags, or Snakemake would announce the profile.
            flags += ["--workflow-profile", "none"]
            profile = yaml.safe_load((home / "profiles" / "default" / "config.yaml").read_text())
            for name, value in profile.items():
                if not self._has(f"--{name}"):
                    flags += [f"--{name}", *([] if value is True else value.split())]
        return [
            *flags,
            *as_config_flags(config, self.typed),
            "--snakefile",
            str(home / "Snakefile"),
        ]


def _apart(flag: str) -> list[str]:
    if joined := _SWITCHES.fullmatch(flag):
        return [*(f"-{letter}" for letter in joined[1]), f"-{joined[2]}"]
    return flag.split("=", 1) if flag[:2] == "--" else [flag]


def _has_own_profile(name: str) -> bool:
    """In any of the places where Snakemake looks for one."""
    from snakemake.common import get_appdirs

    folders = (".", get_appdirs().user_config_dir, get_appdirs().site_config_dir)
    return any(Path(folder, name).is_dir() for folder in folders)


def _not_a_flag(word: str, setting: str) -> InputError:
    return InputError(f"{word} is a key of the config, not a flag.\nWrite: --config {setting}")
