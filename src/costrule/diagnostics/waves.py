"""What the waves of a study say of one another."""

from collections.abc import Iterator

import numpy as np

from costrule.base.phrases import percent
from costrule.diagnostics import tuning
from costrule.diagnostics.case import Case, Check
from costrule.diagnostics.finding import Finding, finding
from costrule.fitting.targets import varies_by_arm
from costrule.fitting.waves import common_effect, comparisons_of
from costrule.inference.waves import Change, change_between_waves, weights_of_waves
from costrule.scores.study import Response
from costrule.views.covariates import features_of


def changed_effect(case: Case) -> Iterator[Finding]:
    """Say whether the effect on the outcome, or on the cost, differs between the waves."""
    if case.study.outcome.pooling is None:
        return
    study, names = case.study, case.facts["waves"]
    weights = zip(names, weights_of_waves(study, case.rule), strict=True)
    shares = ", ".join(f"wave {name} counts for {percent(weight)}" for name, weight in weights)
    of_outcome, of_cost = _changes(case, study.outcome), _changes(case, study.cost)
    # Bonferroni's correction gives the two measures equal parts of the level.
    measures, p_values = bool(of_outcome) + bool(of_cost), []
    remedy = "If the next year will be like only some of the waves, leave the others out."
    for changes, is_cost in ((of_outcome, False), (of_cost, True)):
        if not changes:
            continue
        change = min(changes, key=lambda test: test.p_value)
        p_values.append(p_value := min(change.p_value * len(changes) * measures, 1.0))
        if p_value >= tuning.CHANGE_ALARM:
            continue
        gap = (
            f"in wave {names[change.highest]!r} than in wave {names[change.lowest]!r}, and chance "
            "does not explain the gap. The advice rests on their weighted mean, which may hold "
            "for none of them."
        )
        message = (
            f"The effect on the cost has changed between the waves. Treatment cost more {gap}"
            if is_cost
            else f"The effect has changed between the waves. Treatment did more good {gap} In the "
            f"rule's gain, {shares}."
        )
        yield finding("effect_changed", p_value, message, remedy)
    if min(p_values, default=1.0) < tuning.CHANGE_ALARM:
        return
    if of_outcome:
        message = (
            f"The {len(names)} waves were pooled, and their effects differ by no more than chance "
            f"explains. In the rule's gain, {shares}."
        )
    else:
        message = (
            "The waves were pooled on the assumption that the effect is the same in each. They "
            f"have too few draws among like people to test that. In the rule's gain, {shares}."
        )
    yield finding("waves", min(p_values) if of_outcome else np.nan, message)


def _changes(case: Case, response: Response) -> list[Change]:
    """Compare the waves among those whom the rule treats, and among everybody for each arm."""
    study, features = case.study, features_of(case.covariates)
    assert response.pooling is not None
    if not varies_by_arm(study.sample, response.value).any():  # A known price cannot change.
        return []
    comparisons = comparisons_of(study.sample, response.pooling, features)
    effect = common_effect(study.sample, response, features)
    rules = (case.rule, *np.eye(len(case.rule))[:, :, None])
    tests = (
        change_between_waves(
            study, response, effect, comparisons, rule, tuning.LEAST_DRAWS_TO_COMPARE
        )
        for rule in rules
    )
    return [test for test in tests if test]


def unsupported(case: Case) -> Iterator[Finding]:
    if (pooling := case.study.outcome.pooling) is None:
        return
    shares = case.study.sample.means(~pooling.is_supported)
    if shares.max() > tuning.MOST_UNSUPPORTED:
        message = (
            f"For {percent(shares.max())} of people, hardly any wave compared "
            f"{case.arm(int(shares.argmax()) + 1)} with the control among people like them. Their "
            "effect rests on the models, and the intervals do not allow for that."
        )
        remedy = "Leave out such people, or give them a holdout on the next list."
        yield finding("carried_over", shares.max(), message, remedy)


CHECKS: list[Check] = [changed_effect, unsupported]
