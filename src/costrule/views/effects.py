"""What the effect learners take and give, between tables and their own objects."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from costrule.artifacts.table import Columns, Table
from costrule.base.arrays import Floats
from costrule.config.arms import Menu
from costrule.learners import models
from costrule.learners.cross_fitting import EffectLearning, Stacked
from costrule.learners.doses import DoseLearning
from costrule.learners.features import Features
from costrule.learners.models import Model
from costrule.learners.sparse import Candidates
from costrule.views import notes
from costrule.views.covariates import features_of
from costrule.views.doses import dosing_of
from costrule.views.folds import in_order
from costrule.views.studies import effect_columns, effects_in, mean_names, studies_of

Supplied = Mapping[str, Sequence[str]]
"""By role, each arm's column of the user's own predictions, which are used as they are.

An empty list stands for a cost that was not measured.
"""


def learnings_of(
    arms: Table,
    measures: Table,
    predictions: Table[notes.Predictions],
    covariates: Table[notes.Covariates],
    folds: Table[notes.Folds],
    stacked: Table,
    fits: Table,
    rule_covariates: Sequence[str],
    minimize: bool,
    supplied: Supplied,
    costs: Sequence[Table] = (),
) -> list[EffectLearning]:
    """One for each random split. `costs` has any folds' δC, from the stage `cost_effects_fold`."""
    studies = studies_of(arms, measures, predictions)
    count, candidates = studies[0].sample.arms, Candidates(features_of(covariates, rule_covariates))

    def known(role: str, split: int, effects: Columns) -> Stacked:
        own = (row for row in fits.records() if (row["target"], row["split"]) == (role, split))
        sign = -1 if role == "outcome" and minimize else 1
        return Stacked(
            effects_in(effects, role, count),
            {None if row["fold"] < 0 else row["fold"]: row["model"] for row in own},
            _difference(supplied[role], sign) if role in supplied else None,
        )

    def build() -> list[EffectLearning]:
        held_out_costs = [effects_in(each, "delta_cost", count) for each in in_order(costs)]
        return [
            EffectLearning(
                study,
                own["fold"],
                own["stopping"],
                folds.notes["learner_seed"],
                {role: known(role, split, effects) for role in ("cost", "outcome")},
                features_of(covariates),
                candidates,
                held_out_costs[split] if costs else None,
            )
            for split, (study, own, effects) in enumerate(
                zip(studies, folds.splits(), stacked.splits(), strict=True)
            )
        ]

    return stacked.derived((tuple(rule_covariates), len(costs)), build)


def along_any_doses(arms: Table, learning: EffectLearning) -> EffectLearning | DoseLearning:
    """What learns the effects: along a curve for doses, and else for each arm by itself."""
    dosing = dosing_of(arms)
    if dosing is None or (dosing.is_on_the_grid and learning.choices == 1):
        return learning
    return DoseLearning(learning, dosing)


def fold_columns(learning: EffectLearning, without: int | None, **effects: Floats) -> Columns:
    """The effects of a fold's people, with their rows."""
    rows = np.arange(len(learning.fold), dtype=np.int32)
    columns: Columns = {"row": rows if without is None else rows[learning.fold == without]}
    for name, values in effects.items():
        columns.update(effect_columns(name, values))
    return columns


def supplied_columns(measures: Table, supplied: Supplied, minimize: bool) -> Columns:
    """The user's own predictions, by the names under which the models read them."""
    return {
        column: measures[name] * (-1 if role == "outcome" and minimize else 1)
        for role, columns in supplied.items()
        if columns
        for column, name in zip(columns, mean_names(role, len(columns)), strict=True)
    }


def _difference(columns: Sequence[str], sign: int) -> Model:
    if not columns:
        return models.constant(0)
    control, *others = map(models.supplied, columns)
    return models.each([models.weighted_sum([(sign, arm), (-sign, control)]) for arm in others])


@dataclass(frozen=True)
class FoldModels:
    """The models of δY and δC that were fitted without each fold, to apply to anybody."""

    fits: Sequence[Table[notes.EffectModels]]
    menu: Menu

    def effects(self, split: int, fold: int, people: Features, supplied: Columns) -> list[Floats]:
        """δY and δC, with any prices. `supplied` has these people's own predictions, if any."""
        fitted = {r["effect"]: r["model"] for r in self.fits[fold].records() if r["split"] == split}
        wanted, treatments = [fitted["delta_outcome"], fitted["delta_cost"]], self.menu["offered"]
        benefit, cost = models.predict_effects(wanted, len(treatments), people, supplied)
        return [benefit, cost + extra_prices(self.menu)]


def extra_prices(menu: Menu) -> Floats:
    """Each treatment's known price less the control's, as a column."""
    prices = np.array(menu["prices"] or [0.0] * len(menu["names"]))
    return (prices[1:] - prices[0])[:, None]
