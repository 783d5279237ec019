"""Stage effects: δY and δC for each person, and the same from a fit on all rows.

δC is of the measured cost. Prices come in later, so that a new one fits nothing again.
"""

from collections.abc import Mapping, Sequence

from costrule.artifacts.table import Table
from costrule.learners import models
from costrule.learners.cross_fitting import EffectLearning, Stacked
from costrule.learners.models import Model
from costrule.views.studies import effect_columns, effects_in, studies_of
from costrule.views.targets import features_of


def effects(
    arms: Table,
    measures: Table,
    predictions: Table,
    covariates: Table,
    folds: Table,
    stacked: Table,
    fits: Table,
    *,
    rule_covariates: Sequence[str],
    effect_learner: str,
    minimize: bool,
    supplied: Mapping[str, Sequence[str]],
    threads: int,
) -> dict[str, Table]:
    """`supplied` names, by role, each arm's column of the user's own predictions.

    They are used as they are. An empty list stands for a cost that was not measured.
    """
    studies, splits = studies_of(arms, measures, predictions), folds.splits()
    count = studies[0].sample.arms

    def known(role: str) -> Stacked:
        own = (row for row in fits.records() if row["target"] == role)
        sign = -1 if role == "outcome" and minimize else 1
        return Stacked(
            [effects_in(split, role, count) for split in stacked.splits()],
            {(row["split"], None if row["fold"] < 0 else row["fold"]): row["model"] for row in own},
            _difference(supplied[role], sign) if role in supplied else None,
        )

    learning = EffectLearning(
        studies,
        [split["fold"] for split in splits],
        [split["stopping"] for split in splits],
        folds.notes["learner_seed"],
        {role: known(role) for role in ("cost", "outcome")},
        features_of(covariates),
        features_of(covariates, rule_covariates),
        threads,
    )
    learned = dict(
        zip(("delta_cost", "delta_outcome"), learning.learn(effect_learner), strict=True)
    )
    held_out = [{"fold": split["fold"]} for split in splits]
    full = {}
    for name, effect in learned.items():
        full.update(effect_columns(name, effect.full))
        for columns, values in zip(held_out, effect.held_out, strict=True):
            columns.update(effect_columns(name, values))
    sees_all = learning.rule_sees_all
    given = [role for role, columns in supplied.items() if sees_all or not columns]
    needed = list(dict.fromkeys(column for role in given for column in supplied[role]))
    return {
        "held_out": Table.of_splits(held_out, given=given),
        "full": Table(full),
        "models": Table.of_records(
            [{"effect": name, "model": effect.model} for name, effect in learned.items()],
            covariates=[spec.name for spec in learning.rule_covariates.specs],
            prediction_columns=needed,
        ),
    }


def _difference(columns: Sequence[str], sign: int) -> Model:
    if not columns:
        return models.constant(0)
    control, *others = map(models.supplied, columns)
    return models.each([models.weighted_sum([(sign, arm), (-sign, control)]) for arm in others])
