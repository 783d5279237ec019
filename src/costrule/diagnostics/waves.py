"""What the waves of a study say of one another."""

from collections.abc import Iterator

import numpy as np

from costrule.base.phrases import percent
from costrule.diagnostics import tuning
from costrule.diagnostics.case import Case, Check
from costrule.diagnostics.finding import Finding, finding
from costrule.inference.waves import change_between_waves, weights_of_waves


def changed_effect(case: Case) -> Iterator[Finding]:
    """Compare the waves among those whom the rule treats, and among everybody for each arm."""
    if case.study.outcome.pooling is None:
        return
    names, arms = case.facts["waves"], np.eye(len(case.rule))[:, :, None]
    rules = [np.broadcast_to(each, case.study.outcome.effect.shape) for each in (case.rule, *arms)]
    tests = (
        change_between_waves(case.study, each, tuning.LEAST_DRAWS_TO_COMPARE) for each in rules
    )
    changes = [each for each in tests if each]
    weights = zip(names, weights_of_waves(case.study, rules[0]), strict=True)
    shares = ", ".join(f"wave {name} counts for {percent(weight)}" for name, weight in weights)
    if not changes:
        message = (
            "The waves were pooled on the assumption that the effect is the same in each. Only "
            f"one has enough draws to test that. In the rule's gain, {shares}."
        )
        yield finding("waves", np.nan, message)
        return
    change = min(changes, key=lambda each: each.p_value)
    p_value = min(change.p_value * len(changes), 1.0)
    if p_value >= tuning.CHANGE_ALARM:
        message = (
            f"The {len(names)} waves were pooled, and their effects differ by no more than chance "
            f"explains. In the rule's gain, {shares}."
        )
        yield finding("waves", p_value, message)
        return
    message = (
        f"The effect has changed between the waves. Treatment did more good in wave "
        f"{names[change.highest]!r} than in wave {names[change.lowest]!r}, and chance does not "
        "explain the gap. The advice rests on their weighted mean, which may hold for none of "
        f"them. In the rule's gain, {shares}."
    )
    remedy = "If the next year will be like only some of the waves, leave the others out."
    yield finding("effect_changed", p_value, message, remedy)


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
