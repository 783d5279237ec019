"""Refuse limits that cannot all be met: by the counts before any fit, and by the costs after."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from costrule.allocate.conflict import conflict
from costrule.allocate.limits import Limits
from costrule.artifacts.table import Table
from costrule.config.arms import Arms, menu_of
from costrule.config.limits import Stated, refusal, stated_limits
from costrule.config.settings import Settings
from costrule.inference.splits.split import Decision, Split
from costrule.views.limits import limits_of
from costrule.views.studies import sample_of

_BUDGET = "the budget per person"


def check_counts(prepared: Mapping[str, Table[Any]], settings: Settings) -> None:
    """The budget counts too, where each arm's cost is known. A target's counts are known later."""
    facts, scope = prepared["prepare/people"].notes["facts"], prepared["prepare/limits"]
    if not settings.limits or settings.target:
        return
    arms = Arms(**facts["arms"])
    sample = sample_of(prepared["prepare/arms"], prepared["prepare/measures"])
    menu, stated = menu_of(settings, arms), stated_limits(settings, arms)
    low, high = np.transpose(facts["cost_ranges"]) + (menu["prices"] or 0.0)
    known = bool(np.all(low == high)) and not settings.cost_predictions and not settings.rule
    amounts, committed = [(low[1:] - low[0])[:, None]] * known, settings.alpha * float(low[0])
    limits = limits_of(scope, stated, sample.weight, sample.arms)
    found = conflict(limits, np.array(menu["offered"]), amounts, settings.budget - committed)
    _refuse(found, stated, committed, limits)


def check_costs(
    split: Split, decision: Decision, budget: float, stated: Sequence[Stated], called: str = _BUDGET
) -> None:
    """Where the rule breaks a limit, it is the nearest to keeping it that was found."""
    study, rule, committed = split.study, decision.rule, decision.budget.committed
    if not (limits := study.limits) or not decision.limited or not stated:
        return
    spend = study.sample.mean(study.cost.under(rule)) + committed
    overspends = spend > budget + 1e-7 * max(abs(spend), abs(committed))
    if not overspends and not study.broken_by(rule):
        return
    if committed <= budget and not study.broken_by(0 * rule):  # Treating nobody meets them all.
        return
    amounts = split.programme.amounts
    errors = [scores - own for scores, own in zip(study.amount_scores, amounts, strict=True)]
    offsets = [
        0.0 if each.resource is None else float(np.sum(rule * limits.weight * each.use(errors)))
        for each in (limits.priced[0], *limits.stated)
    ]
    found = conflict(limits, study.offered, amounts, budget - committed, offsets)
    _refuse(found, stated, committed, limits, called)


def _refuse(
    found: dict[str, float | None],
    stated: Sequence[Stated],
    committed: float,
    limits: Limits,
    called: str = _BUDGET,
) -> None:
    """A budget that is out of reach by itself has a check of its own, which allows for chance."""
    names = {each["name"] for each in stated}
    if names.intersection(found):
        shifted = {n: own if n in names else (own or 0) + committed for n, own in found.items()}
        raise refusal(shifted, stated, called, limits)
