"""Stage deploy: the saved file, from which every option can be applied to new people."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from costrule.allocate.limits import Limits
from costrule.allocate.people import items_of
from costrule.artifacts.table import Table
from costrule.base.arrays import Floats
from costrule.config.arms import Menu
from costrule.config.limits import Stated
from costrule.config.options import RULE, SIMPLE
from costrule.expected.lines import expected, on_top_of_the_sure
from costrule.learners import models
from costrule.learners.features import Features
from costrule.learners.questions import Node, leaves_of
from costrule.policy.choosing import Chooser
from costrule.policy.document import common_part, limits_part, promised
from costrule.policy.drift import profile
from costrule.policy.judged import study_digest
from costrule.views import notes
from costrule.views.covariates import features_of
from costrule.views.decisions import prices_in, scores_in
from costrule.views.limits import limits_of
from costrule.views.studies import sample_of


def deploy(
    arms: Table,
    measures: Table,
    covariates: Table[notes.Covariates],
    scope: Table[notes.Scope],
    resources: Sequence[Table[notes.Resource]],
    effects: Table[notes.EffectModels],
    full_scores: Table[notes.FullScores],
    full_tree_scores: Table[notes.FullScores],
    tree: Table,
    promises: Table,
    options: Table[notes.Advice],
    *,
    menu: Menu,
    limits: Sequence[Stated],
    assign_by: str | None,
    fixed_rules: Sequence[str],
    saved_keys: Mapping[str, Any],
) -> dict[str, Table]:
    sample, floor = sample_of(arms, measures), full_scores.notes["floor"]
    features = features_of(covariates, effects.notes["covariates"])
    learned = {row["effect"]: row["model"] for row in effects.records()}
    if prices := menu["prices"]:
        known = models.each([models.constant(price - prices[0]) for price in prices[1:]])
        learned["delta_cost"] = models.weighted_sum([(1, learned["delta_cost"]), (1, known)])
    if resources:
        learned["delta_resources"] = [each.notes["model"] for each in resources]
    could_get = scores_in(full_scores.columns, floor).could_get
    terms = replace(limits_of(scope, limits, sample.weight, sample.arms), possible=could_get)
    named = {coding["name"]: coding for coding in covariates.notes["codings"]}
    saved = {
        **common_part(options, menu, fixed_rules, saved_keys),
        "covariates": [named[spec.name] for spec in features.specs],
        "features": [asdict(spec) for spec in features.specs],
        "population": profile(features, sample),
        "prediction_columns": effects.notes["prediction_columns"],
        **learned,
        **limits_part(terms, scope.notes, limits, assign_by),
        "cost_floor": floor["levels"],
        "soft_floor": floor["soft"],
    }
    ranked = {}
    for name, ranking in zip(promises["option"], promises["ranking"], strict=True):
        cut, lines = options.notes["deployed"][name], ranking["calibration"]
        own = {
            **ranking,
            "threshold": cut["threshold"],
            "boundary_probability": cut["boundary_probability"],
        }
        chooser = Chooser.of({**saved, **own})
        scores = scores_in((full_tree_scores if name == SIMPLE else full_scores).columns, floor)
        bounded = terms
        if name == "unlimited":
            bounded = replace(terms, stated=[], unit=None)
            nothing = notes.Scope(among=[], groups=[], seen={})
            own |= {"limits": None, **limits_part(bounded, nothing, [], None)}
        if cut["prices"]:
            amounts, own["prices"] = [scores.extra_cost, *scores.resources], cut["prices"]
            items, item = items_of(
                bounded, chooser.offered, scores.benefit, amounts, chooser.hurdle
            )
            rule = prices_in(cut["prices"]).rule(items).take(item, axis=1)
        else:
            rule = chooser.choose(scores.benefit, scores.extra_cost)[1]
        modelled = [
            sample.mean_under(
                rule, on_top_of_the_sure(expected(lines[role], values, scores.benefit), could_get)
            )
            for role, values in (("gain", scores.benefit), ("extra_cost", scores.extra_cost))
        ]
        ranked[name] = {
            "kind": "tree" if name == SIMPLE else "models",
            **own,
            **promised(options, name, sample.mean(rule.sum(axis=0)), modelled),
        }
        if name == SIMPLE:
            saved["tree"] = _decided(tree["tree"][0], chooser)
            if cut["prices"]:
                _note_shares(saved["tree"], features, rule, terms)
    # The rule's own cut and lines stand at the top, where every format has had them.
    for key in ("threshold", "boundary_probability", "calibration", "offered", "promise"):
        saved[key] = ranked[RULE].pop(key)
    saved["options"], saved["study"] = ranked | saved["options"], study_digest(measures["outcome"])
    return {"saved": Table.of_records([{"rule": saved}])}


def _note_shares(tree: Node, features: Features, rule: Floats, limits: Limits) -> None:
    """Under limits a leaf's people may differ. It gets the shares of those whose menu is whole."""
    is_free = np.asarray(limits.allowed.all(axis=0))
    for leaf, members in leaves_of(tree, features):
        members = members[is_free[members]] if is_free[members].any() else members
        shares = np.average(rule[:, members], axis=1, weights=limits.weight[members])
        leaf["varies"] = bool(np.ptp(rule[:, members], axis=1).max() > 1e-9)
        leaf["probabilities"], leaf["treat_probability"] = shares.tolist(), float(shares.sum())


def _decided(node: Node, chooser: Chooser) -> dict[str, Any]:
    """A copy of the tree with each leaf's score, and its chance of each arm."""
    if "covariate" in node:
        return {**node, **{side: _decided(node[side], chooser) for side in ("yes", "no")}}
    score, rule = chooser.choose(
        *(np.array(node[key])[:, None] for key in ("benefit", "extra_cost"))
    )
    found = {"score": float(score[0]), "treat_probability": float(rule.sum())}
    return {**node, **found, "probabilities": rule[:, 0].tolist()}
