"""Every constant of this layer that changes a result, each with its reason."""

# --- What is believed beforehand. These were chosen on seed 1 of the plan `options`. ---

NO_EFFECT_AT_ALL = 1 / 3
"""The chance that no treatment does anything for anybody. It scales all expected gains alike."""

MODEL_SLOPE = ((0.1, 0.0, 0.0), (0.25, 0.3, 0.2), (0.55, 1.0, 0.35), (0.1, 1.0, 1.5))
"""The slope of the scores on a model's values, as each component's chance, mean and spread.

The model's differences between people are all noise, mostly noise, about right, or of another size.
They seldom point the wrong way, so a learned rule is seldom worse than a lottery.
"""

TREE_SLOPE = ((0.8, 0.0, 0.0), (0.2, 0.0, 0.5))
"""The same for a leaf's mean. Mostly, the tree loses just what the models say that it loses."""

SIZES = tuple(2.0**power for power in range(-4, 2))
"""The sizes that any other difference may have, in units of the measure's spread."""

CURVE_BENDS = 0.25
"""The chance that the effect along a queue departs from a straight line."""

TRAIT_MATTERS = 0.5
"""The chance that the gain differs along a user's ranking, or in a group that a limit covers."""

GUIDELINE_LEAD = ((0.5, 0.0, 0.0), (0.45, 0.3, 0.3), (0.05, 0.0, 1.5))
"""How much more those whom a guideline picks gain than others, in units of the outcome's spread.

A component has its chance, mean and spread. Like a model, a guideline seldom points the wrong way.
"""

STILL_WORKS, STOPPED_WORKING, DRIFT = 0.7, 0.25, 0.15
"""For a rule that is judged: the chances that its own study's effects still hold, and that they
are gone. If they hold, they may have drifted by this share. Otherwise they have another size."""

ANOTHER_SIZE = 1.5
"""That other size, as a spread around 0 in units of the promised effects."""

NEW_DIFFERENCE = 0.15
"""The chance that the mean effect, the arms or the people chosen differ beyond that."""

FLAT_PRIOR_SPREAD = 100.0
"""A prior so many times wider than the measure itself shrinks nothing."""

# --- The regression ---

LEAST_ERROR = 1e-4
"""As a share of the measure's size. It keeps a measure that has no noise from being singular."""

PIECES_PER_CUBE_ROOT, MOST_PIECES = 0.7, 16
"""A curve has more pieces in a larger study, so that its shape errs by less than its noise."""

WIDTH_OF_A_STEP = 0.02
"""The step at a ranking's cut rises over this share of the people, since that cut is estimated."""

CHAINS, SWEEPS, SWEEPS_TO_SETTLE = 32, 24, 4
"""They give a posterior mean to about a twentieth of its standard deviation."""

DRAWS_OF_THE_PRIOR = 512
"""They give the evidence for any effect to about a quarter, which matters only where it is weak."""

# --- Costs that cannot be negative ---

LEAST_PART_OF_THE_CURVE = 0.2
"""The other terms leave a person at least this part of the cost on the curve, so none is free."""

SOFTNESSES = (0.02, 0.1, 0.3, 1.0, 3.0, 30.0)
"""As shares of the mean cost: from a line that bends only at 0 to an exponential."""

BEND_PRIOR_SPREAD = 0.7
"""That curve's slopes may be off by this share of the model's own. It only steadies a small arm."""

MOST_ROWS_FOR_THE_BEND = 50_000
"""An even share of a larger arm gives the curve's shape. Its level comes from all rows."""
