"""Stage variance: influence values, standard errors and intervals."""

import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from costrule.artifacts.table import Columns, Table
from costrule.base.arrays import Floats
from costrule.estimator.data import Study
from costrule.estimator.influence import reference_gradient, rule_gradient
from costrule.estimator.intervals import critical_value
from costrule.estimator.pooling import Estimate, mean_over_splits, pool, upper_limit
from costrule.estimator.references import Reference
from costrule.stages.references import references_in
from costrule.views.studies import arm_means, studies_of

LEARNED = "cross-fitted"
_FEW = 0.1


@dataclass(frozen=True)
class _Split:
    study: Study
    rule: Columns
    references: Columns
    targeted: Columns
    price: float
    alpha: float

    def influence(self, name: str, reference: Reference) -> Floats:
        """D_R = G − G_R, at the outcome model that was targeted for this reference."""
        study = self.study
        outcome = study.outcome.with_mean(arm_means(self.targeted, f"outcome.{name}"))
        cost = study.cost.with_mean(arm_means(self.references, "targeted_cost"))
        own = rule_gradient(study, outcome, self.rule["treat_probability"], self.price, self.alpha)
        return own - reference_gradient(study, outcome, reference, cost, self.alpha)

    def variance_of_few(self) -> float:
        """Of reassigning a tenth of the people, or as many as the budget might treat if fewer.

        A rule that equals its reference has no variance, yet a better rule may differ from both.
        """
        study, sample = self.study, self.study.sample
        extra_cost = abs(sample.mean(study.cost.mean.effect))
        doubt = 2 * self.alpha * math.sqrt(sample.variance(study.cost.control_scores))
        affordable = self.references["rule.random"][0] + (doubt / extra_cost if extra_cost else 0)
        return min(_FEW, affordable) * sample.variance(study.outcome.effect_scores)

    def lead_of_refit(self) -> tuple[float, Floats]:
        """How much more the rule refitted on all rows seems to gain, with influence values."""
        study = self.study
        change = self.rule["refitted_probability"] - self.rule["treat_probability"]
        lead = study.sample.mean(change * study.outcome.effect_scores)
        return lead, change * (study.outcome.effect_scores - self.price * study.cost.effect_scores)


def variance(
    arms: Table,
    measures: Table,
    predictions: Table,
    rule: Table,
    cut: Table,
    references_table: Table,
    targeted: Table,
    gains: Table,
    *,
    method: str,
    level: float,
) -> dict[str, Table]:
    """`limits` has the gain of each rule whose upper limit the interval takes in."""
    studies = studies_of(arms, measures, predictions)
    sample, reported = studies[0].sample, references_table.notes["reported"]
    gain = {(row["split"], row["reference"]): row["estimate"] for row in gains.records()}
    by_split: dict[str, dict[str, list[Estimate]]] = defaultdict(lambda: defaultdict(list))
    blocks, instability = [], []
    tables = (rule.splits(), references_table.splits(), targeted.splits())
    for index, parts in enumerate(
        zip(studies, *tables, cut["gain_at_cut"], cut["alpha"], strict=True)
    ):
        split = _Split(*parts)
        references = references_in(split.references)
        influence = {name: split.influence(name, each) for name, each in references.items()}
        leads: dict[str, tuple[float, Floats | float]] = {LEARNED: (0.0, 0.0)}
        if method != "paper":
            leads["random"] = (-gain[index, "random"], -influence["random"])
        if "refitted_probability" in split.rule:
            leads["refitted"] = _, change = split.lead_of_refit()
            instability.append(sample.variance(change))
        for name in references:
            for candidate, (lead, shift) in leads.items():
                spread = sample.variance(influence[name] + shift)
                by_split[name][candidate].append(Estimate(gain[index, name] + lead, spread))
        if method != "paper":
            least = split.variance_of_few()
            for name in references:
                by_split[name]["few reassigned"].append(Estimate(gain[index, name], least))
        blocks.append({f"influence.{name}": influence[name] for name in reported})

    critical = critical_value(sample, (1 + level) / 2)
    estimates, limits, plain = [], [], {}
    for name, found in by_split.items():
        candidates = {candidate: mean_over_splits(splits) for candidate, splits in found.items()}
        plain[name] = candidates[LEARNED].std_error
        own = candidates[LEARNED] = pool(found[LEARNED], float(np.mean(instability or [0])))
        limits += [
            {"reference": name, "rule": which, "estimate": each.value, "std_error": each.std_error}
            for which, each in candidates.items()
        ]
        estimates.append(
            {
                "reference": name,
                "estimate": own.value,
                "std_error": own.std_error,
                "ci_lower": own.limit(-critical),
                "ci_upper": upper_limit(candidates, critical),
                "learned_upper": own.limit(critical),
            }
        )
    return {
        "variance/influence": Table.of_splits(blocks),
        "variance/limits": Table.of_records(limits),
        "variance/estimates": Table.of_records(
            [row for row in estimates if row["reference"] in reported],
            influence_std_errors=plain,
            against_random=next(row for row in estimates if row["reference"] == "random"),
        ),
    }
