"""What each special part of the learners buys: `parts.py` writes docs/validation/parts.csv.

Each is switched off in turn, on half the problems of `make compare` and on hard designs. Finished
problems are kept under results/, so an interrupted run resumes.
"""

import copy
from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pandas as pd

from costrule.allocate.floor import Floor
from costrule.base.arrays import expit
from costrule.diagnostics import covariates as covariate_checks
from costrule.fitting import adjustments
from costrule.learners import cross_fitting, library, outliers, quadratic, site_search, tuning
from costrule.learners.effects import Regression
from costrule.learners.features import Features
from costrule.learners.models import predict_effects
from costrule.learners.sites import Sites
from costrule.readers.covariates import Coding, apply_coding
from costrule.readers.frames import read_frame
from costrule.readers.source import Request
from costrule.scores import signals
from costrule.views.covariates import features_of
from costrule.views.studies import studies_of
from validation.benchmarks.common import kept, write_summary
from validation.benchmarks.problems import problem
from validation.benchmarks.ranking import REPORTED
from validation.simulation.design import normals, with_noise
from validation.simulation.sampling import DESIGNS, analysis_keys, draw_study
from validation.simulation.trial import Trial, analysis
from validation.simulation.truth import FRESH_PEOPLE, Population

_refitted, _sites = quadratic._refitted, DESIGNS["sites"]


def _by_site(t, w):
    """Sites that treat very many or very few also gain the most."""
    return _sites.outcome(t, w) + t * (w.get("quality", 1) ** 2 - 1)


# Each switch replaces one attribute.
EFFECTS = {
    "The search for patterns": (tuning, "MOST_ROWS_FOR_THE_SEARCH", 0),
    "Its prior for what predicts the outcome": (tuning, "PROGNOSTIC_SHARE", 0),
    "Its later passes": (tuning, "SEARCH_PASSES", 1),
    "δY as a multiple of δC": (
        cross_fitting.EffectLearning,
        "_per_cost",
        lambda self, _, without: self._regressed("outcome", signals.residualised, without),
    ),
    "The hint from within arms": (Regression, "as_hint", lambda *_: None),
    "A clear hint holds back the search": (tuning, "HINT_WEIGHT", 0),
    "Shrinking the mean effect": (tuning, "LEVEL_PENALTY", 1.0),
    "Trees on the effect": (tuning, "LEAST_ROWS_FOR_EFFECT_TREES", np.inf),
    "Blending in the stack": (tuning, "PLUGIN_SHARE", 0),
}
NUISANCES = {
    "Products and squares in the stack": (tuning, "PRODUCT_ROUNDS", 0),
    "Products that differ by arm": (quadratic, "_refitted", lambda s, c, _: _refitted(s, c, [])),
    "Splines in the propensity": (tuning, "LOG_ODDS_FOR_SPLINES", np.inf),
    "Tempering the propensity": (adjustments, "tempered", lambda chances, *_: chances),
}
ARMS = {"A penalty for each arm's slope": (tuning, "SHARPENINGS", 0)}
SITES = {
    "Intercepts for sites": (covariate_checks, "find_sites", lambda *_: site_search.Found([], [])),
    "Slopes fitted within sites": (library, "_within_sites", lambda w, _, r: (r, w.values[r])),
    "Each site's own odds": (Sites, "odds_ratios", lambda self, happened, _: 1 + 0 * happened),
}
WILD = {
    "Taming wild cells": (
        covariate_checks,
        "find_outliers",
        lambda values: outliers.Outliers(-np.inf, np.inf, np.zeros(len(values), bool)),
    )
}
TREES, SPLINES = (
    {name: (EFFECTS | NUISANCES)[name]}
    for name in ("Trees on the effect", "Splines in the propensity")
)
_SKEWED = {
    "covariates": lambda unit: {**normals(unit), "w3": np.exp(1.2 * normals(unit)["w3"])},
    "propensity": lambda w: 0.1 + 0.7 * w["w3"] / (1 + w["w3"]),
}
HARD = {
    **{
        name: (DESIGNS[name], 1000, EFFECTS | NUISANCES)
        for name in ("main", "money", "overlap", "curved", "curved_many", "skewed")
    },
    "four_arms": (DESIGNS["four_arms"], 1500, EFFECTS | NUISANCES | ARMS),
    "steps, too large for the search": (DESIGNS["steps"], 30_000, TREES),
    "a skewed confounder": (replace(DESIGNS["trial"], **_SKEWED), 2000, SPLINES),
    "wild_cell": (DESIGNS["wild_cell"], 800, WILD),
    "sites": (_sites, 2400, SITES),
    "sites of very unequal odds": (
        replace(
            _sites,
            propensity=lambda w: 0.05 + 0.9 * expit(2.5 * w.get("quality", 0 * w["w1"])),
            outcome=_by_site,
            draw=with_noise(_sites.cost, _by_site, None),
        ),
        2400,
        SITES,
    ),
}
PROBLEMS, REPETITIONS = 60, 20
FITTED = (
    "prepare",
    "folds",
    "bins",
    "nuisances",
    "models/nuisances",
    "stack",
    "models/stack",
    "phi",
)


def with_each_off(parts, frame, keys, measure):
    """By part, and with none off under "". A switch of the effects needs no new nuisances."""
    keys = {**keys, "repeats": 1}  # The rule to deploy is one fit on all rows.
    whole = analysis(frame, keys)
    found = {"": measure(whole)}
    for name, switch in parts.items():
        with patch.object(*switch):
            own = copy.copy(whole) if name in EFFECTS else analysis(frame, keys)
            own.tables = {n: table for n, table in own.tables.items() if n.startswith(FITTED)}
            found[name] = measure(own)
    return found


def effects_of(pipeline, people):
    """δY, δC and the score of new people, without the stages that only saving a rule needs."""
    covariates, fits = pipeline["prepare/covariates"], pipeline["models/effects"]
    codings = {each["name"]: Coding(**each) for each in covariates.notes["codings"]}
    specs, source = features_of(covariates).specs, read_frame(people, Request(list(codings)))
    features = Features(specs, [apply_coding(source, codings[s.name]) for s in specs], len(people))
    floor = Floor(**pipeline["xi/full"].notes["floor"])
    cost, benefit = predict_effects(list(fits["model"]), len(floor.levels), features)
    return benefit, cost, floor.score(benefit, cost)[0]


def on_a_problem(index):
    own = problem(REPORTED, index)
    keys = {"treatment": "t", "cost": "c", "outcome": "y", "budget": own.budget, "alpha": 0}
    keys |= {"covariates": list(own.people), "categorical": own.categorical}
    return with_each_off(
        EFFECTS | NUISANCES,
        own.study,
        keys,
        lambda pipeline: [own.captured(effects_of(pipeline, own.people)[2]), np.nan],
    )


def on_a_design(name, repetition):
    """The share captured, and the error in the first arm's average effect."""
    design, rows, parts = HARD[name]
    frame = draw_study(design, rows, np.random.default_rng([REPORTED, repetition]))
    keys, fresh = {**analysis_keys(design), "seed": repetition}, Population(design, FRESH_PEOPLE)
    people = Trial(frame, keys, fresh, fresh).people

    def measure(pipeline):
        benefit, cost, score = effects_of(pipeline, people)
        tables = ("prepare/arms", "prepare/measures", "stack/predictions")
        (study,) = studies_of(*map(pipeline.__getitem__, tables))
        error = study.sample.means(study.outcome.effect_scores)[0] - fresh.benefit[0].mean()
        if design.arms == 2:
            return [fresh.captured(score), error]
        return [fresh.share_of_possible(fresh.reached(benefit, cost, design.budget)), error]

    return with_each_off(parts, frame, keys, measure)


def summary(where, runs):
    for part in list(runs[0])[1:]:
        on, off = (pd.DataFrame([run[name] for run in runs]) for name in ("", part))
        loss, squared = on[0] - off[0], (off[1] ** 2 - on[1] ** 2) / (on[1] ** 2).mean()
        yield {
            "part": part,
            "where": where,
            "runs": len(runs),
            "captured": on[0].mean(),
            "loss": loss.mean(),
            "loss_mcse": loss.sem(),
            "more_squared_error": squared.mean(),
            "more_squared_error_mcse": squared.sem(),
        }


if __name__ == "__main__":
    runs = {"problems": [kept(on_a_problem, index) for index in range(PROBLEMS)]}
    runs |= {name: [kept(on_a_design, name, r) for r in range(REPETITIONS)] for name in HARD}
    write_summary("parts", [row for where, own in runs.items() for row in summary(where, own)])
