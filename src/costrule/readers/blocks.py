"""Columns that look like the blocks or sites within which arms are drawn."""

import re

import numpy as np

from costrule.base.arrays import Floats

LIKE_A_BLOCK = re.compile(
    r"(?:^|[\W_]|(?<=[a-z])(?=[A-Z]))"
    r"(?i:(?:block|strat(?:um|a)|pair|wave|batch|cohort|lottery|site|cent(?:re|er)|clinic|hospital"
    r"|school|village|district|region|branch)[\W_]?(?:id|no|num|number|code|name)?)$"
)
"""The word must end the name, since a column such as `clinic_visits` may be a result."""
_LEAST_IN_A_LEVEL = 2


def is_like_a_block(name: str, values: Floats) -> bool:
    """Say whether a column is named like a block, and has levels that people share.

    Its values alone cannot say so, since a result of treatment may have few levels too.
    """
    has_levels = _LEAST_IN_A_LEVEL * len(np.unique(values)) <= len(values)
    return bool(LIKE_A_BLOCK.search(name)) and has_levels
