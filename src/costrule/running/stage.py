"""The terms in which a stage is declared. `declared` lists the stages themselves."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

Kind = Literal["learning", "censored", "waves", "target"]
"""A run learns a rule, unless the key `rule` names one to judge. The other kinds go with either."""


@dataclass(frozen=True)
class Optional:
    """An input that one kind of run does not make. The stage's function then gets None."""

    artifact: str


@dataclass(frozen=True)
class Instead:
    """An input that takes the place of the usual one in one kind of run."""

    when: Kind
    artifact: str
    otherwise: "Input"


@dataclass(frozen=True)
class Some:
    """An input from only some of a stage's jobs: those that `wildcards_of` lists under `among`."""

    artifact: str
    among: str


Input = str | Optional | Instead | Some
"""An artifact is named by its path under stages/. One with a wildcard stands for a list."""


@dataclass(frozen=True)
class Needs:
    """What a job takes, as measured by `make bench`. A cell is a row's value of one covariate.

    A wider margin of memory would keep a large study's jobs from running side by side.
    """

    bytes_per_row: float = 750
    bytes_per_cell: float = 16
    microseconds_per_row: float = 10
    microseconds_per_cell: float = 0
    threads: int = 1
    """The most that it can keep busy in a large study."""
    memory_per_thread: bool = False
    """Whether each thread holds large arrays of its own."""


@dataclass(frozen=True, kw_only=True)
class Stage:
    """Its function is `NAME` in `stages/NAME.py`, and takes the inputs and the keys by name.

    An argument that is annotated with a dataclass gets those that are named as its fields. So a
    table or a key that is not named here cannot affect it.
    """

    name: str
    purpose: str
    inputs: Mapping[str, Input] = field(default_factory=dict)
    outputs: Mapping[str, str] = field(default_factory=dict)
    """By the name under which the function returns it."""
    keys: tuple[str, ...] = ()
    """Config keys, values that `arguments` derives from them, and `threads`."""
    per: str | None = None
    """The wildcard of its outputs. It has a job for each value, which it gets as a key."""
    only_when: Kind | None = None
    needs: Needs = Needs()
    group: str | None = None
    """On a cluster, a group's light stages share a job. A stage that fits models has none."""
    fits_models: bool = False
    priority: int = 0
    """The more work waits for a job, the sooner it should start."""

    @property
    def module(self) -> str:
        return f"costrule.stages.{self.name}"
