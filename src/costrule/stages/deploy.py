"""Stage deploy: the saved file, from which every option can be applied to new people."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from costrule.allocate.limits import Limits
from costrule.artifacts.storage import FORMAT_VERSION
from costrule.artifacts.table import Table
from costrule.config.arms import Menu
from costrule.config.limits import Stated
from costrule.config.options import RULE, SIMPLE
from costrule.learners import models
from costrule.policy.drift import profile
from costrule.policy.earlier import policy_under_the_same_limits
from costrule.policy.judged import study_digest
from costrule.results.saving import described_tree
from costrule.scores.study import Sample
from costrule.views import notes
from costrule.views.bundles import Given
from costrule.views.covariates import features_of
from costrule.views.decisions import scores_in
from costrule.views.effects import extra_prices
from costrule.views.limits import limits_of
from costrule.views.studies import effects_in, sample_of


@dataclass(frozen=True)
class Learned:
    """The fits on all rows. A run that judges a rule has none."""

    covariates: Table[notes.Covariates]
    effects: Table[notes.EffectModels] | None
    resources: Sequence[Table[notes.Resource]]
    full_scores: Table[notes.FullScores] | None
    tree: Table | None


def deploy(
    arms: Table,
    measures: Table,
    weighted: Table,
    scope: Table[notes.Scope],
    learned: Learned,
    given: Given,
    policies: Table,
    people: Table,
    numbers: Table[notes.Summary],
    *,
    menu: Menu,
    limits: Sequence[Stated],
    assign_by: str | None,
    saved_keys: Mapping[str, Any],
) -> dict[str, Table]:
    """`measures` are as they were read, and `weighted` has the weights of any target."""
    sample, rankings = sample_of(arms, weighted), given.fixed_rules.notes["rankings"]
    terms = limits_of(scope, limits, sample.weight, sample.arms)
    parts = [limit.part for limit in terms.stated]
    saved_limits = {"stated": limits, "assign_by": assign_by, "scope": scope.notes, "parts": parts}
    saved = {
        "format": "costrule rule",
        "format_version": FORMAT_VERSION,
        **saved_keys,
        "arms": menu["names"],
        "all_offered": menu["offered"],
        "study": study_digest(measures["outcome"]),
        "rankings": {name.partition(":")[2]: knots for name, knots in rankings.items()},
        "limits": saved_limits if terms.restricts else None,
        "judged": given.judged.notes["saved"],
        **policies["saved"][0],
    }
    if judged := saved["judged"]:
        saved["options"] = {**saved["options"], RULE: _judged_option(saved, judged, people)}
    elif not given.rule:
        saved |= _models(learned, sample, terms, people, menu)
        # The bar is that of `importance`, which allows for the number of covariates.
        bar = (1 - saved_keys["level"]) / max(len(saved["features"]), 2)
        saved["ranking_is_shown"] = bool(numbers["targeting_p_value"][0] < bar)
    return {"saved": Table.of_records([{"rule": _with_lists(saved)}])}


def _with_lists(value: Any) -> Any:
    """Lists in place of tuples, as the rule will have when it is read from its file."""
    if isinstance(value, dict):
        return {key: _with_lists(each) for key, each in value.items()}
    return list(map(_with_lists, value)) if isinstance(value, list | tuple) else value


def _judged_option(
    saved: Mapping[str, Any], judged: Mapping[str, Any], people: Table
) -> dict[str, Any]:
    """A rule that was made under this study's limits keeps to them when it spends a total."""
    option: dict[str, Any] = saved["options"][RULE]
    theirs = policy_under_the_same_limits(saved, judged["rule"], judged["option"])
    if theirs is None:
        return option
    chances, costs = (
        effects_in(people.columns, n, len(saved["arms"])) for n in (RULE, "expected_extra_cost")
    )
    arm_costs = np.sum(chances * costs, axis=1) / np.maximum(chances.sum(axis=1), 1e-300)
    values = {"kind": "judged", "arm_costs": arm_costs.tolist()}
    return {**option, "with_a_total": {**theirs, "values": values, "counts_own_costs": False}}


def _models(
    learned: Learned, sample: Sample, limits: Limits, people: Table, menu: Menu
) -> dict[str, Any]:
    effects, covariates, full_scores = learned.effects, learned.covariates, learned.full_scores
    assert effects and full_scores and learned.tree
    features = features_of(covariates, effects.notes["covariates"])
    fitted = {row["effect"]: row["model"] for row in effects.records()}
    if menu["prices"]:
        known = models.each([models.constant(price) for price in extra_prices(menu)[:, 0].tolist()])
        fitted["delta_cost"] = models.weighted_sum([(1, fitted["delta_cost"]), (1, known)])
    modelled = scores_in(full_scores.columns, full_scores.notes["floor"])
    limits, chances = (
        replace(limits, possible=modelled.could_get),
        effects_in(people.columns, SIMPLE, sample.arms),
    )
    codings = {coding["name"]: coding for coding in covariates.notes["codings"]}
    return {
        "covariates": [codings[spec.name] for spec in features.specs],
        "features": [asdict(spec) for spec in features.specs],
        "population": profile(features, sample),
        "prediction_columns": effects.notes["prediction_columns"],
        **fitted,
        "delta_resources": [resource.notes["model"] for resource in learned.resources],
        "cost_floor": modelled.floor.levels,
        "soft_floor": modelled.floor.soft,
        "tree": described_tree(
            learned.tree["tree"][0], features, chances, limits, modelled.floor, menu["offered"]
        ),
    }
