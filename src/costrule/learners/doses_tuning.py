"""The constants of learning along doses. They were chosen on seed 1 of dose_problems.py."""

FUNCTIONS = 8
"""A curve is a sum of so many functions of the amount, which is enough for a steep rise."""

SMOOTHNESS = (1.0, 0.5, 0.25)
"""How far a curve runs before it may turn, as a share of the doses' range. All are tried."""

SATURATION = 3.0
"""Curves are also tried on a scale on which the first third of the range does most of the work."""

SIZES = 7
"""The sizes tried for a curve, evenly on a log scale from its error up to the measure's spread."""

CHANCE_OF_NO_CURVE, PRIOR_COLUMNS = 0.8, 4.0
"""The prior chance that a covariate leaves the curve alone, and how many columns that is worth."""

SHARE_OF_THE_SAME_SHAPE = 0.5
"""The prior chance that a covariate's curve has the shape of the other curves."""

MOST_COLUMNS = 40
"""Of a wider basis, those columns are kept that the effect follows most."""

SWEEPS = 3
"""How often each curve is fitted to what the others leave, before and after shapes are shared."""

SHARE_OF_PATTERNS = 0.5
"""The share in the blend of the fit with one shape, whose size may follow steps and products."""

LEAST_SHARE_OF_HALVES, MOST_SHARE_OF_HALVES = 0.02, 0.6
"""For the fit of two doses apart. A smaller share is not worth its time, and alone it is noisy."""

FURTHER_SHAPES, EVIDENCE_FOR_FURTHER_SHAPES = 2, 150.0
"""So many shapes are fitted to what the blend leaves, if people differ with a χ² above this.

Where the differences are less clear, further shapes only add noise.
"""
