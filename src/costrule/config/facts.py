"""What stages find out that a later run must know before it reads any table."""

from collections.abc import Sequence
from typing import Any, NotRequired, TypedDict


class ArmNames(TypedDict):
    names: Sequence[str]
    values: Sequence[str]


class Facts(TypedDict):
    """About the user's table, from `prepare`. A list by arm has the control first."""

    rows_read: int
    rows_without_treatment: int
    rows_without_weight: int
    rows: int
    arms: ArmNames
    titles: dict[str, str]
    """The file's variable labels."""
    suspect: bool
    """Whether a covariate seems measured after treatment. φ may then be wrong."""
    clustered_by: list[str]
    """The columns that tell the independent units apart, if those are not the rows."""
    barred_by: list[str]
    """The columns in some of whose levels an arm plainly had no chance."""
    lacking: list[bool]
    """By arm, whether anybody had no chance of it."""
    basis_width: int
    findings: list[dict[str, Any]]
    first_cells: list[str]
    """By arm, where it first occurs, for a message."""
    arm_sizes: list[int]
    units: dict[str, list[int]]
    """For the cost and the outcome, by arm: the people or clusters in which it is known."""
    ranges: dict[str, Any]
    """The least and the greatest value of each measure."""
    cost_ranges: list[Any]
    """The same for the cost, by arm."""
    bounds: dict[str, tuple[float, float] | None]
    """Those of a cost or an outcome that is 0 or 1."""
    waves: NotRequired[list[str]]
    """With `wave`, the name of each."""


class CheapRule(TypedDict):
    """A rule's extra cost, with the moments that give its spend's error at any α."""

    control_cost: float
    extra_cost: float
    control_variance: float
    covariance: float
    extra_variance: float


class Reach(TypedDict):
    """From `phi`: how little a rule could spend."""

    control_cost: float
    cheap_rules: list[CheapRule] | None
    """None where φ is suspect, so that no budget is refused."""
    sure: bool
    """Whether φ includes the treatment of those who had no chance of the control."""
