"""The two kinds of table that the plan holds."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Simulation:
    """A table of means over runs, from a module with `DESIGNS` and `run(design, seed)`."""

    module: str
    seed: int
    runs: Mapping[str, int]
    """The number of runs of each design."""


@dataclass(frozen=True)
class Command:
    """A table that a module writes when it is run. The module fixes its own seeds and runs."""

    module: str
    writes: str
    """A pattern for its files in docs/validation."""
    arguments: tuple[str, ...] = ()
    """`{python}` and `{rscript}` stand for the interpreters of the peers' environments."""
    scripts: tuple[str, ...] = ()
    """The files that it runs without importing them, and those that pin their libraries."""
    is_timed: bool = False
    """Then it may use every core, and rests on the report's code too."""


Table = Simulation | Command
