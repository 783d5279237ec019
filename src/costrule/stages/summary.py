"""Stage summary: the numbers over all splits, each person's assignment, and the diagnostics."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from costrule.artifacts.table import Table
from costrule.base.arrays import Floats, mean_of
from costrule.diagnostics import barred, claims, data, design, limits, result, waves
from costrule.diagnostics.case import Case
from costrule.inference.sensitivity import exposure, mean_exposure, robustness_value
from costrule.policy.scoring import arm_columns
from costrule.results.area import targeting_p_value
from costrule.scores.study import Study
from costrule.views import notes
from costrule.views.bundles import Budgeted, Estimated, Fitted, Given, Ranked
from costrule.views.decisions import rules_in
from costrule.views.studies import effects_in, mean_per_person

_AVERAGED = ("phi", "k", "threshold", "treated_share", "expected_cost", "expected_cost_std_error")


@dataclass(frozen=True)
class Described:
    """What the checks look at beside the estimates."""

    covariates: Table[notes.Covariates]
    people: Table[notes.People]
    members: Table[notes.Groups]
    scope: Table[notes.Scope]
    followed: Table | None
    standing: Table[notes.Standing] | None


def summary(
    study: Fitted,
    ranked: Ranked,
    estimated: Estimated,
    budgeted: Budgeted,
    given: Given,
    described: Described,
    folds: Table[notes.Folds],
    learners: Table,
    *,
    roles: Mapping[str, Any],
    cross_fitted: bool,
    randomized: bool,
    level: float,
) -> dict[str, Table]:
    """`roles` has the keys that name the study's columns."""
    studies, scores, cut, estimates = (
        study.studies,
        ranked.scores,
        estimated.cut,
        estimated.estimates,
    )
    people, judged, fixed_rules, arms = (
        described.people,
        given.judged,
        given.fixed_rules,
        study.arms,
    )
    facts, count, (forecast,) = people.notes["facts"], len(study.names), estimated.spend.records()
    fold = folds.splits()[0]["fold"].astype(np.int64)
    rules, p_value = rules_in(estimated.chances, count), np.nan
    if scores and cross_fitted:  # A ranking that has seen the people cannot be tested on them.
        p_value = targeting_p_value(ranked.splits(study), int(fold.max()) + 1)
    numbers = {
        "n": facts["rows"],
        **{name: float(cut[name].mean()) for name in _AVERAGED},
        "marginal_gain": float(cut["gain_at_cut"].mean()) if scores else np.nan,
        "budget": float(budgeted.budget),
        "alpha": float(budgeted.alpha),
        "binds": bool(cut["binds"].any()),
        "repeats": len(cut),
        "rows_read": facts["rows_read"],
        "rows_dropped": facts["rows_read"] - facts["rows"],
        "expected_cost_lower": forecast["lower"],
        "expected_cost_upper": forecast["upper"],
        "targeting_p_value": p_value,
        "robustness_value": np.nan if randomized else _robustness(studies, rules, estimates),
    }
    keys = {
        **roles,
        "budget_confidence": budgeted.budget_confidence,
        "method": ranked.method,
        "level": level,
        "randomized": randomized,
    }
    case = Case(
        keys,
        {**facts, "findings": [*facts["findings"], *judged.notes["findings"]]},
        studies[0],
        rules[0],
        people,
        described.covariates,
        study.predictions,
        learners,
        scores,
        numbers,
        forecast,
        estimates.notes["against_random"],
        arms.columns.get("assigned", arms.columns.get("cluster")),
        _covered(described.scope) | _named(described.members, fixed_rules, judged, roles, count),
        cut,
        {n: effects_in(fixed_rules.columns, n, count) for n in fixed_rules.notes["names"]},
        described.followed["followed"] if described.followed else None,
    )
    checks = (
        *data.CHECKS,
        *claims.CHECKS,
        *design.CHECKS,
        *result.CHECKS,
        *limits.CHECKS,
        *barred.CHECKS,
        *waves.CHECKS,
    )
    findings = [each for check in checks for each in check(case)]
    findings += described.standing.notes["findings"] if described.standing is not None else ()
    assignments = {
        **people.columns,
        "fold": fold if cross_fitted else np.zeros_like(fold),
        "score": mean_per_person(scores, ["xi"])[0] if scores else judged["score"],
        **arm_columns(study.names, mean_of(rules)),
    }
    return {
        "numbers": Table.of_records([numbers]).noting(
            notes.Summary(titles=facts["titles"], promise=judged.notes["promise"])
        ),
        "assignments": Table(assignments),
        "diagnostics": Table.of_records(findings),
    }


def _named(
    members: Table[notes.Groups],
    fixed_rules: Table[notes.FixedRules],
    judged: Table[notes.Judged],
    roles: Mapping[str, Any],
    arms: int,
) -> dict[str, Floats]:
    """A rule counts by the mean number of the arm that it gives."""
    rules = {
        name: effects_in(fixed_rules.columns, name, arms) for name in fixed_rules.notes["names"]
    }
    if roles["rule"] and not judged.notes["saved"]:
        rules[roles["rule"]] = effects_in(judged.columns, "treat_probability", arms)
    later = [roles[role] for role in ("treatment", "cost", "outcome")]
    groups = {name: 1.0 * members[name] for name in members.notes["levels"] if name not in later}
    groups |= {name.partition(":")[2]: fixed_rules[name] for name in fixed_rules.notes["rankings"]}
    return groups | {name: np.arange(1, arms) @ rule for name, rule in rules.items()}


def _covered(scope: Table[notes.Scope]) -> dict[str, Floats]:
    """Whom a limit covers, by its column, where that is a single one."""
    among = enumerate(scope.notes["among"])
    return {next(iter(own)): 1.0 * scope[f"among.{index}"] for index, own in among if len(own) == 1}


def _robustness(
    studies: list[Study], rules: list[Floats], estimates: Table[notes.Estimates]
) -> float:
    found = [exposure(s.sample, s.outcome, r) for s, r in zip(studies, rules, strict=True)]
    gain = estimates.notes["against_nobody"]["estimate"]
    return robustness_value(gain, mean_exposure(found).scale)
