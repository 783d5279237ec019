"""The ratio ω of a target's density to the study's, from a classifier of the two, out of fold."""

import numpy as np

from costrule.base.arrays import Flags, Floats, Integers
from costrule.base.parallel import in_threads
from costrule.fitting import tuning
from costrule.learners import models
from costrule.learners.catalogue import resolve_library
from costrule.learners.features import Features
from costrule.learners.library import Regressand, fit_library
from costrule.learners.stacking import error_products, stack_weights
from costrule.scores.target import effective_size, tilt


def density_ratio(
    study: Features, weight: Floats, fold: Integers, target: Features, threads: int
) -> tuple[Floats, Floats]:
    """Return ω for the study's people, and for the target's.

    The two sides weigh the same, so ω is the odds of being in the target. A constant is among the
    stacked learners, and wins where nothing tells the two apart.
    """
    if not study.specs:
        return np.ones(study.rows), np.ones(target.rows)
    generator, folds = np.random.default_rng(0), int(fold.max()) + 1
    most = min(tuning.MOST_ROWS_TO_CLASSIFY, tuning.TARGET_ROWS_PER_STUDY_ROW * study.rows)
    sides = [(study, fold), (target, generator.permutation(target.rows) % folds)]
    ours, theirs = (np.sort(generator.permutation(side.rows)[:most]) for side, _ in sides)
    pairs = zip(study.values, target.values, strict=True)
    both = Features(
        study.specs, [np.append(a[ours], b[theirs]) for a, b in pairs], len(ours) + len(theirs)
    )
    is_target = np.repeat([0.0, 1.0], [len(ours), len(theirs)])
    mass = np.append(weight[ours] / weight[ours].sum(), np.full(len(theirs), 1 / len(theirs)))
    fold_of = np.append(fold[ours], sides[1][1][theirs])
    wanted, library = Regressand(both, None, is_target, mass), resolve_library(tuning.CLASSIFIERS)
    stopping = generator.random(both.rows) < 1 / tuning.STOPPING_ONE_IN
    chances = [np.full((len(library) + 1, side.rows), 0.5) for side, _ in sides]

    def predict(left_out: int) -> None:
        fits = fit_library(library, wanted, np.flatnonzero(fold_of != left_out), stopping, 0)
        for (side, their_fold), by_learner in zip(sides, chances, strict=True):
            people = side.take(rows := np.flatnonzero(their_fold == left_out))
            for place, model in enumerate(fits.values()):
                if model["kind"] != "skipped" and len(rows):
                    by_learner[place, rows] = models.predict(model, people)

    list(in_threads(predict, range(folds), threads))
    held_out = np.hstack([chances[0][:, ours], chances[1][:, theirs]])
    shares, least = stack_weights(error_products(held_out, is_target, mass)), tuning.LEAST_CHANCE
    in_study, in_target = (np.clip(shares @ each, least, 1 - least) for each in chances)
    return in_study / (1 - in_study), in_target / (1 - in_target)


def ratio_of_units(in_study: Floats, in_target: Floats, weight: Floats, unit: Integers) -> Floats:
    """Return one ω for all members of a unit, since a unit is decided by its members' mean.

    It is a power of their geometric mean: 1 if they are all alike, and their number if they are
    unrelated. The power is that which gives log ω its mean in the target.
    """
    gap = unit_means(np.log(in_study), unit) - np.log(in_target).mean()
    return tilt(weight, gap[None] / (gap.std() or 1.0), 1 / effective_size(weight)) / weight


def beyond_the_study(in_study: Floats, in_target: Floats) -> Flags:
    """Who in the target is of a kind that is far commoner there than nearly any study row's is."""
    highest = float(np.quantile(in_study, 1 - tuning.RAREST_IN_THE_STUDY))
    return in_target > max(highest, tuning.FAR_COMMONER)


def unit_means(values: Floats, unit: Integers | None) -> Floats:
    """Give everybody the mean of their unit, such as a household. A column is a person."""
    if unit is None:
        return values
    means = np.array([np.bincount(unit, row) for row in np.atleast_2d(values)]) / np.bincount(unit)
    return np.asarray(means[:, unit].reshape(values.shape))
