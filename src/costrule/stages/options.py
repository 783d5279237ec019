"""Stage options: every way to allocate beside the others, each against treating nobody."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from costrule.allocate.priority import setbacks
from costrule.artifacts.table import Table
from costrule.base.arrays import Floats
from costrule.config.arms import Menu, everybody_in
from costrule.config.limits import Stated
from costrule.config.options import RULE, SIMPLE, option_name
from costrule.fitting.targets import varies_by_arm
from costrule.inference.errors.critical import critical_value
from costrule.inference.errors.pooling import pool
from costrule.inference.splits.comparison import Comparison, intervals
from costrule.inference.splits.decision import decide
from costrule.inference.splits.evaluation import compare
from costrule.inference.splits.lottery import Careful, deployed_lottery, lottery_programme
from costrule.inference.splits.split import Split
from costrule.inference.steps.step3_references import Reference
from costrule.results.options import (
    Evaluated,
    Option,
    cost_per_gain,
    side_by_side,
)
from costrule.results.stored import learned_of, rules_in
from costrule.scores.study import Study
from costrule.views import notes
from costrule.views.decisions import (
    cut_notes,
    decisions_of,
    gains_of,
    noted_prices,
    splits_of,
    wanted_of,
)
from costrule.views.limits import under_limits
from costrule.views.studies import studies_of


def options(
    arms: Table,
    measures: Table,
    predictions: Table[notes.Predictions],
    scope: Table[notes.Scope],
    resources: Sequence[Table[notes.Resource]],
    scores: Table[notes.Scores] | None,
    full_scores: Table[notes.FullScores] | None,
    chances: Table,
    cut: Table[notes.Cut],
    targeted: Table,
    gains: Table,
    estimates: Table[notes.Estimates],
    simple_chances: Table | None,
    simple_cut: Table[notes.Cut] | None,
    simple_estimates: Table[notes.Estimates] | None,
    fixed_rules: Table[notes.FixedRules],
    *,
    menu: Menu,
    limits: Sequence[Stated],
    value: float | None,
    choices: Mapping[str, int | None],
    budget: float,
    alpha: float,
    budget_confidence: float | None,
    careful: Sequence[float] | None,
    minimize: bool,
    outcome_value: float | None,
    method: str,
    level: float,
) -> dict[str, Table]:
    """`choices` are the references, with those that every reader expects added."""
    studies = under_limits(
        studies_of(arms, measures, predictions, menu, value), scope, resources, limits
    )
    names = menu["names"]
    splits, sample = splits_of(studies, scores, full_scores, method), studies[0].sample
    wanted = wanted_of(choices, fixed_rules, len(names), careful)
    known = gains_of(splits, targeted, gains)
    comparisons = compare(splits, decisions_of(chances, cut, len(names)), wanted, known)

    cuts = {RULE: cut.notes}
    listed = {
        RULE: Option(
            rules_in(chances, len(names)), (), learned_of(estimates.notes, cut.notes, sample)
        )
    }
    for name in comparisons[0].references:
        references, learned = [each.references[name] for each in comparisons], None
        if references[0].only is not None:
            estimate, cuts[name] = _with_one_arm(comparisons, name, level)
            learned = learned_of(estimate, cuts[name], sample)
        own = [each.gains["nobody"].estimate - each.gains[name].estimate for each in comparisons]
        listed[option_name(name)] = Option(references, own, learned)
    if simple_chances and simple_cut and simple_estimates:
        cuts[SIMPLE] = simple_cut.notes
        learned = learned_of(simple_estimates.notes, simple_cut.notes, sample)
        listed[SIMPLE] = Option(rules_in(simple_chances, len(names)), (), learned)

    unidentified = {
        option_name(n) for n in comparisons[0].references if not comparisons[0].identifies(n)
    }
    for name, arm in everybody_in(names).items():
        if name in unidentified:
            listed[name] = _where_possible(studies, arm - 1)
    found, covariance = side_by_side(splits, list(listed.values()), alpha, level)
    deployed = {name: own["deployed"] for name, own in cuts.items() if own["deployed"]}
    critical, control_cost = critical_value(sample, (1 + level) / 2), float(cut["phi"].mean())
    control_outcome = float(np.mean([sample.mean(each.outcome.control_scores) for each in studies]))
    records, breaks = [], {name: _breaks(splits, own) for name, own in listed.items()}
    breaks[RULE] = cut.notes["breaks"]
    for index, (name, each) in enumerate(zip(listed, found, strict=True)):
        # The tree's shares are those of its own leaves, so that the words and the tree agree.
        shares = deployed[name]["shares"] if name == SIMPLE else each.shares.tolist()
        joint = covariance[index :: len(found), index :: len(found)]
        records.append(
            {
                "option": name,
                "treated_share": min(sum(shares), 1.0),
                "outcome": (-1 if minimize else 1) * (control_outcome + each.gain.value),
                "cost": control_cost + each.extra_cost.spend,
                "within_budget": each.spend.keeps_to(budget, budget_confidence, control_cost),
                **_against_nobody(each, joint, critical, outcome_value, level),
                **_by_arm(names, shares, each.arm_costs.tolist()),
                **(
                    {"within_limits": not breaks[name], "breaks": "; ".join(breaks[name])}
                    if scope.columns
                    else {}
                ),
                **({} if studies[0].possible is None else {"identified": name not in unidentified}),
            }
        )
    withheld = {
        "observed",
        *unidentified,
        *(name for name in wanted.only if name == "unlimited"),
        *(name for name in listed if breaks[name]),
        *(name for name, arm in choices.items() if arm and not menu["offered"][arm - 1]),
        # A learned rule that treats all alike is a lottery or a single arm, and is judged as that.
        *(name for name, own in deployed.items() if own["same_for_all"]),
    }
    noted = notes.Options(
        covariance=covariance.tolist(),
        critical=critical,
        on_offer=[name for name in listed if name not in withheld]
        or [RULE if "random" in unidentified else "random"],
        affordable={}
        if scores
        else dict.fromkeys(
            [RULE, "random", *wanted.rankings], _affordable(found[0], budget, budget_confidence)
        ),
        deployed=deployed,
        forecasts={name: cuts[name]["forecasts"]["extra_cost"] for name in deployed},
        over_by_a_tenth={
            name: each.spend.over_by_a_tenth(budget) if 0 != budget < math.inf else 0.0
            for name, each in zip(listed, found, strict=True)
        },
        leads={
            n: own.columns()
            for n, own in intervals(comparisons, level, list(wanted.rankings)).items()
        }
        if wanted.rankings
        else {},
        rivals={
            name: _saved(comparisons[0], name, knots)
            for name, knots in fixed_rules.notes["rankings"].items()
        },
        room=room if math.isfinite(room := comparisons[0].decision.budget.room) else None,
        noise=_noise(studies[0]),
        lost_to_limits=_lost(comparisons, level) if "unlimited" in wanted.only else None,
        under_limits=_under_limits(comparisons, wanted.careful) if studies[0].limits else None,
        known_costs=not varies_by_arm(sample, measures["cost"]).any(),
        costs_never_negative=found[0].extra_cost.possible[0] >= 0,
        evaluated_shares={n: float(e.shares.sum()) for n, e in zip(listed, found, strict=True)},
    )
    return {"options": Table.of_records(records).noting(noted)}


def _affordable(rule: Evaluated, budget: float, confidence: float | None) -> float:
    """The share of a judged rule's treatments that the budget pays for."""
    excess = rule.spend.spend + rule.spend.error.margin(confidence or 0.5) - budget
    return 1 - max(excess, 0) / rule.extra_cost.spend if rule.extra_cost.spend > 0 else 0.0


def _where_possible(studies: Sequence[Study], choice: int) -> Option:
    """An arm's mean effects among those who could get it. The brief tells them, and no table."""
    sample, rule = studies[0].sample, np.zeros(studies[0].outcome.effect.shape)
    rule[choice] = studies[0].paired(choice)
    rule /= sample.mean(rule[choice]) or 1.0
    gains = [sample.mean(study.outcome.under(rule)) for study in studies]
    return Option([Reference("among", rule)] * len(studies), gains)


def _breaks(splits: Sequence[Split], option: Option) -> list[str]:
    """The limits that an option breaks. One allocation for all splits is judged on their mean."""
    study, first = splits[0].study, option.references[0]
    if study.limits is None:
        return []
    if option.learned and (splits[0].scores or first.priority is not None):
        pairs = zip(splits, option.references, strict=True)
        return list(dict.fromkeys(n for s, own in pairs for n in s.study.broken_by(own.rule)))
    rule = study.sample.given if first.kind == "observed" else first.rule
    return study.limits.broken(rule, lottery_programme(splits).measured)


def _saved(comparison: Comparison, name: str, knots: list[float]) -> notes.Row:
    split = comparison.split.of(name, reference := comparison.references[name])
    scores = split.ranking.scores
    assert reference.only is not None
    return {
        "knots": knots,
        "offered": split.study.offered.tolist(),
        "cost": scores.extra_cost[:, 0].tolist(),
        "resource_means": [each[:, 0].tolist() for each in scores.resources],
        "setback": setbacks(len(split.study.offered), reference.only).tolist(),
    }


def _noise(study: Study) -> float:
    seen = study.sample.mean(study.outcome.seen.astype(float))
    return math.sqrt(study.sample.mean(study.outcome.residual**2)) / seen


def _lost(comparisons: Sequence[Comparison], level: float) -> list[float]:
    if not any(each.decision.limited for each in comparisons):
        return [0.0] * 3
    found = intervals(comparisons, level, ["unlimited"])["unlimited"].columns()
    return [-found[name] for name in ("estimate", "learned_upper", "ci_lower")]


def _under_limits(comparisons: Sequence[Comparison], careful: Careful | None) -> notes.Row:
    splits, budgets = [c.split for c in comparisons], [c.decision.budget for c in comparisons]
    programme = lottery_programme(splits)
    cost, *resources = (each[:, 0].tolist() for each in programme.amounts)
    lottery, limits = dict[str, Any](), programme.limits
    if programme.offered.any() and (limits.stated or limits.unit is not None):
        prices = noted_prices(deployed_lottery(splits, budgets, careful))
        lottery = {"prices": prices, "benefit": programme.benefit[:, 0].tolist(), "cost": cost}
        lottery["offered"] = programme.offered.tolist()
    return {"lottery": lottery, "resources": resources}


def _with_one_arm(
    comparisons: Sequence[Comparison], name: str, level: float
) -> tuple[notes.Estimates, notes.Cut]:
    """A reference that is learned, as the stages `variance` and `calibrate` would note it."""
    splits = [each.split.of(name, each.references[name]) for each in comparisons]
    decisions = [
        decide(s, each.decision.budget) for s, each in zip(splits, comparisons, strict=True)
    ]
    gain = pool([each.over_nobody(name, level) for each in comparisons])
    critical = critical_value(splits[0].study.sample, (1 + level) / 2)
    row = {"estimate": gain.value, "std_error": gain.std_error}
    row |= {"ci_lower": gain.limit(-critical), "learned_upper": gain.limit(critical)}
    errors = {"nobody": gain.std_error}
    estimates = notes.Estimates(against_nobody=row, against_random={}, influence_std_errors=errors)
    return estimates, cut_notes(splits, decisions)


def _against_nobody(
    option: Evaluated, joint: Floats, critical: float, outcome_value: float | None, level: float
) -> dict[str, float]:
    gain, cost = option.gain, option.extra_cost.spend
    ratio = cost_per_gain(gain, cost, joint, critical)
    columns = {
        "gain": gain.value,
        "gain_std_error": gain.std_error,
        "extra_cost": cost,
        "extra_cost_std_error": math.sqrt(joint[1, 1]),
        **dict(
            zip((f"cost_per_gain{end}" for end in ("", "_lower", "_upper")), ratio, strict=True)
        ),
    }
    if outcome_value is not None:
        along = np.array([outcome_value, -1])
        columns["net_benefit"] = outcome_value * gain.value - cost
        columns["net_benefit_std_error"] = math.sqrt(max(along @ joint @ along, 0))
    columns["gain_lower"], columns["gain_upper"] = gain.lower, gain.upper
    columns["extra_cost_lower"], columns["extra_cost_upper"] = option.extra_cost.interval(level)
    columns["spend"] = option.spend.spend
    columns["spend_lower"], columns["spend_upper"] = option.spend.interval(level)
    return columns


def _by_arm(names: Sequence[str], shares: list[float], costs: list[float]) -> dict[str, Any]:
    if len(names) == 2:
        return {}
    every = zip(names, [max(1 - sum(shares), 0.0), *shares], strict=True)
    return {
        **{f"share.{arm}": share for arm, share in every},
        **{f"extra_cost.{arm}": cost for arm, cost in zip(names[1:], costs, strict=True)},
    }
