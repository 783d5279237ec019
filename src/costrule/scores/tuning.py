"""Every constant of this layer that changes a result, each with its reason."""

TIME_CELLS = 24
"""Q is held constant within so many cells of time. That matters only where G is wrong."""

LEAST_CHANCE_FOLLOWED = 0.02
"""So that one person who was followed to the end stands for no more than fifty who were not."""

MISJUDGED_IF_BY_KIND = 0.5
"""Covariates tell who had no chance of an arm if they leave less than this part of such people."""
