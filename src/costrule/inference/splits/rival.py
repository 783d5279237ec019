"""The arm that a user's ranking gives: that which gains most by it."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from costrule.allocate.priority import setbacks
from costrule.allocate.queue import Queue
from costrule.base.arrays import Floats, mean_of
from costrule.inference import tuning
from costrule.inference.splits.limited import within
from costrule.inference.splits.lottery import lottery_programme
from costrule.inference.splits.split import Split
from costrule.inference.steps.step3_references import Reference
from costrule.scores.study import Budget, over_arms


def rival_of(
    splits: Sequence[Split], budgets: Sequence[Budget], name: str, priority: Floats
) -> Reference:
    """Each arm is tried within the budget and the limits, as if all in it cost the same.

    One that the study can judge comes before any that it cannot.
    """
    study, room = splits[0].study, float(np.mean([budget.room for budget in budgets]))
    arms, best = np.flatnonzero(study.offered).tolist(), 0
    if len(arms) > 1:
        if study.limits and study.limits.stated:
            rules = _under_limits(splits, room, name, priority, arms)
        else:
            rules = _by_the_queue(splits, room, priority, arms)
        scores = mean_of([split.study.outcome.effect_scores for split in splits])
        merits = [
            (study.identifies(own), study.sample.mean(over_arms(own, scores))) for own in rules
        ]
        best = merits.index(max(merits))
    return Reference("learned", np.zeros((len(study.offered), 1)), arms[best], priority=priority)


def _by_the_queue(
    splits: Sequence[Split], room: float, priority: Floats, arms: Sequence[int]
) -> Iterable[Floats]:
    study = splits[0].study
    queue = Queue.by_score(priority, np.ones(len(priority)), study.sample.weight)
    for arm in arms:
        cost = np.mean([study.sample.mean(s.study.cost.effect_scores[arm]) for s in splits])
        rule = np.zeros(study.cost.effect.shape)
        rule[arm] = queue.served(max(room, 0) / cost if cost > 0 else 1.0)
        yield rule


def _under_limits(
    splits: Sequence[Split], room: float, name: str, priority: Floats, arms: Sequence[int]
) -> Iterable[Floats]:
    study, kept = splits[0].study, splits[0].kept
    assert study.limits is not None
    if (key := (name, "in bands")) not in kept:
        bands = np.round(priority * tuning.BANDS_OF_A_RANKING) / tuning.BANDS_OF_A_RANKING
        benefit, programme = (
            np.broadcast_to(bands, study.cost.effect.shape),
            lottery_programme(splits),
        )
        kept.setdefault(key, replace(programme, offered=study.offered, benefit=benefit, hurdle=0.0))
    changes = np.transpose([-setbacks(len(study.offered), arm) for arm in arms])
    bounds = within(study, room, np.zeros(len(study.limits.priced)))
    rules: Iterable[Floats] = kept[key].rules_at(changes, bounds)
    return rules
