"""What an option does to a list. Arrays with two axes have a row for each arm but the control."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from costrule.base.arrays import Flags, Floats
from costrule.expected.promise import Account


@dataclass(frozen=True)
class Use:
    """What a list uses of one limit, or of one group's part in it."""

    name: str
    group: str
    is_resource: bool
    is_total: bool
    low: float
    high: float
    sums: Floats
    """The people whom it covers, their use as drawn, and their use by chances with its squares."""


@dataclass(frozen=True)
class Applied:
    score: Floats
    chances: Floats
    given: Floats
    """The chances, or with a seed the draw."""
    expected: Mapping[str, Floats]
    """The `gain` and the `extra_cost`. A rule of format 1 has none."""
    per_treated: Account | None
    """How the expected values become the list's promise. A rule of format 2 lacks it."""
    priority: Floats
    warnings: Sequence[str] = ()
    shift: str = ""
    """How the people differ from the study's."""
    limits: Sequence[Use] = ()
    resources: Sequence[Floats] = ()
    """The expected use of each further resource."""
    could_get: Flags | None = None
