"""Every constant of this layer that changes a result, each with its reason."""

TIME_CELLS = 24
"""Q is held constant within so many cells of time. That matters only where G is wrong."""

LEAST_CHANCE_FOLLOWED = 0.02
"""So that one person who was followed to the end stands for no more than fifty who were not."""

MISJUDGED_IF_BY_KIND = 0.5
"""Covariates tell who had no chance of an arm if they leave less than this part of such people."""

LEAST_RATIO = 1e-3
"""A row that is like nobody in the target keeps this part of its weight, as steps divide by it."""

BALANCE_RIDGE = 1.0
"""A ridge worth so many rows keeps the weights finite, and hardly loosens the balance."""

LEAST_SIZE_KEPT = 1 / 3
"""Balancing may lower the effective size of the study to this part of it, and no further."""
