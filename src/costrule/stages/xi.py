"""Stage xi: δY, δC and their ratio ξ for each person, and the same from a fit on all rows."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict

from costrule.artifacts.table import Columns, Table
from costrule.base.arrays import Floats
from costrule.estimator import signals
from costrule.estimator.ratio import benefit_per_cost, cost_floor
from costrule.learners import models
from costrule.views.effects import EffectLearning, Learned, blended
from costrule.views.studies import features_of, studies_of

# The stack's share in `blend`. A signal for a rule on fewer covariates is noisier, and gets less.
_PLUGIN_SHARE = {True: 1 / 4, False: 1 / 2}


def xi(
    arms: Table,
    measures: Table,
    predictions: Table,
    covariates: Table,
    folds: Table,
    stacked: Table,
    *,
    rule_covariates: Sequence[str],
    effect_learner: str,
    method: str,
    cross_fitted: bool,
    supplied: Mapping[str, Sequence[str]],
    threads: int,
) -> dict[str, Table]:
    """`supplied` names, by role, the user's own predictions, which are used as they are."""
    studies = studies_of(arms, measures, predictions)
    given = {
        role: models.weighted_sum([(1, models.supplied(second)), (-1, models.supplied(first))])
        for role, (first, second) in supplied.items()
    }
    features = features_of(covariates, rule_covariates)
    learning = EffectLearning(
        studies, folds, stacked, features_of(covariates), features, given, threads
    )
    cost, outcome = _learn(learning, effect_learner)

    def scored(benefit: Floats, extra_cost: Floats) -> Columns:
        score = benefit_per_cost(benefit, extra_cost, cost_floor(studies[0].sample, extra_cost))
        return {"delta_outcome": benefit, "delta_cost": extra_cost, "xi": score}

    full = scored(outcome.full, cost.full)
    blocks = [
        {"fold": split["fold"], **(scored(benefit, extra_cost) if cross_fitted else full)}
        for split, benefit, extra_cost in zip(
            folds.splits(), outcome.held_out, cost.held_out, strict=True
        )
    ]
    nothing_learned = len(given) == 2 and learning.rule_sees_all
    names = {spec.name for spec in features.specs}
    needed = [name for pair in supplied.values() for name in pair] if learning.rule_sees_all else []
    scorer = {
        "covariates": [coding for coding in covariates.notes["codings"] if coding["name"] in names],
        "features": [asdict(spec) for spec in features.specs],
        "prediction_columns": list(dict.fromkeys(needed)),
        "delta_outcome": outcome.model,
        "delta_cost": cost.model,
        "cost_floor": cost_floor(studies[0].sample, cost.full),
    }
    within = method != "paper" and not nothing_learned
    return {
        "xi/held_out": Table.of_splits(
            blocks, ranked_within_folds=within, cross_fitted=cross_fitted
        ),
        "xi/full": Table(full, {"scorer": scorer}),
    }


def _learn(learning: EffectLearning, learner: str) -> tuple[Learned, Learned]:
    """δC and δY."""
    if learner in ("dr", "r"):
        signal = signals.doubly_robust if learner == "dr" else signals.residualised
        cost, outcome = (
            learning.plugin(role) if role in learning.supplied else learning.regressed(role, signal)
            for role in ("cost", "outcome")
        )
        return cost, outcome
    cost = learning.plugin("cost")
    if learner == "plugin" or "outcome" in learning.supplied:
        return cost, learning.plugin("outcome")
    signal = signals.residualised if learning.rule_sees_all else signals.doubly_robust
    direct = learning.per_cost(cost, signal)
    if learner == "ratio":
        return cost, direct
    return cost, blended(learning.plugin("outcome"), direct, _PLUGIN_SHARE[learning.rule_sees_all])
