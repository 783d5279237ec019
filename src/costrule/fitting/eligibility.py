"""Which kinds of people could get each arm, as models that can be applied to new people."""

import numpy as np

from costrule.base.arrays import Flags, Floats, Integers
from costrule.fitting import tuning
from costrule.learners import models
from costrule.learners.catalogue import resolve_library
from costrule.learners.features import Features
from costrule.learners.library import Regressand, fit_library
from costrule.learners.models import Model


def could_get(
    possible: Flags, features: Features, weight: Floats, rows: Integers, stopping: Flags, seed: int
) -> list[Model]:
    """For each arm, the control first: a model of `rows` that is 0 or more where it may be given.

    Where the covariates tell who had a chance, it follows them. Where they do not, as with a wave,
    it bars a treatment only from kinds of people who seldom had one, and bars nobody the control.
    Trees find a rule of a few questions, and a logistic regression one that adds up points.
    """
    library = resolve_library([{"lightgbm": tuning.ELIGIBILITY_TREES}, "glm"])
    checked, found = rows[stopping[rows]], []  # The trees only stop by these rows.
    people = features.take(checked)
    for arm, had_a_chance in enumerate(possible):
        wanted = Regressand(features, None, had_a_chance.astype(float), weight)
        fits = list(fit_library(library, wanted, rows, stopping, seed).values())
        wrong = [
            np.mean((models.predict(fit, people) >= 0.5) != had_a_chance[checked]) for fit in fits
        ]
        share = float(had_a_chance[rows].mean())
        is_sharp = min(wrong) <= tuning.MOST_WRONG_IF_SHARP * min(share, 1 - share)
        model = fits[int(np.argmin(wrong)) if is_sharp else 0]
        bar = 0.5 if is_sharp else share / 2 * bool(arm)
        found.append(models.weighted_sum([(1, model), (1, models.constant(-bar))]))
    return found
