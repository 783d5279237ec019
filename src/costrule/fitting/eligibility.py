"""Which kinds of people could get each arm, as models that can be applied to new people."""

import numpy as np

from costrule.base.arrays import Flags, Floats
from costrule.fitting import tuning
from costrule.learners import models
from costrule.learners.catalogue import resolve_library
from costrule.learners.features import Features
from costrule.learners.library import Regressand, fit_library
from costrule.learners.models import Model


def could_get(
    possible: Flags, features: Features, weight: Floats, stopping: Flags, seed: int
) -> list[Model]:
    """For each arm, the control first: a model that is 0 or more where the arm may be given.

    Where the covariates tell who had a chance, it follows them. Where they do not, as with a wave,
    it bars a treatment only from kinds of people who seldom had one, and bars nobody the control.
    """
    library, found = resolve_library([{"lightgbm": tuning.ELIGIBILITY_TREES}]), []
    for arm, had_a_chance in enumerate(possible):
        wanted = Regressand(features, None, had_a_chance.astype(float), weight)
        (model,) = fit_library(library, wanted, np.arange(features.rows), stopping, seed).values()
        share = float(had_a_chance.mean())
        wrong = np.mean((models.predict(model, features) >= 0.5) != had_a_chance)
        is_sharp = wrong <= tuning.MOST_WRONG_IF_SHARP * min(share, 1 - share)
        bar = 0.5 if is_sharp else share / 2 * bool(arm)
        found.append(models.weighted_sum([(1, model), (1, models.constant(-bar))]))
    return found
