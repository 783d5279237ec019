"""Columns that look like the blocks or sites within which arms are drawn."""

import numpy as np

from costrule.base.arrays import Floats
from costrule.readers.names import word_pattern

LIKE_A_BLOCK = word_pattern(
    r"(?:block|site|wave|cohort|lottery|centre|center|clinic|hospital|school|village|district"
    r"|region|pair)s?(?:id)?|strat(?:um|a)|batch|branch"
)
_LEAST_IN_A_LEVEL = 2


def is_like_a_block(name: str, values: Floats) -> bool:
    """Say whether a column is named like a block, and has levels that people share.

    Its values alone cannot say so, since a result of treatment may have few levels too.
    """
    has_levels = _LEAST_IN_A_LEVEL * len(np.unique(values)) <= len(values)
    return bool(LIKE_A_BLOCK.search(name)) and has_levels
