"""The arms that a user's ranking gives: those by which it gains most."""

from collections.abc import Sequence

import numpy as np

from costrule.allocate.allocator import Allocator, Values
from costrule.allocate.limits import Limits
from costrule.allocate.people import bounds_of
from costrule.allocate.priority import Following
from costrule.base.arrays import Floats, mean_of
from costrule.inference import tuning
from costrule.inference.splits.split import Split
from costrule.inference.steps.step3_references import Reference, Variant
from costrule.scores.study import Budget


def rival_of(
    splits: Sequence[Split], budgets: Sequence[Budget], name: str, priority: Floats
) -> Reference:
    """Try each arm alone, and climbing through all that gain, within the budget and the limits.

    A way that the study can judge comes before any that it cannot.
    """
    study, room = splits[0].study, float(np.mean([budget.room for budget in budgets]))
    if (key := (name, "ways to follow")) not in splits[0].kept:
        splits[0].kept.setdefault(key, _ways_to_follow(splits, priority))
    ways: list[tuple[Variant, Allocator]] = splits[0].kept[key]
    scores = mean_of([split.study.outcome.effect_scores for split in splits])

    def merit(way: tuple[Variant, Allocator]) -> tuple[bool, float]:
        rule = way[1].within(bounds_of(way[1].limits, room)).chances
        return study.identifies(rule), float(f"{study.sample.mean_under(rule, scores):.9g}")

    variant, _ = max(ways, key=merit) if len(ways) > 1 else ways[0]
    return Reference("learned", np.zeros((len(study.offered), 1)), variant, priority=priority)


def _ways_to_follow(splits: Sequence[Split], priority: Floats) -> list[tuple[Variant, Allocator]]:
    """Each with an allocator that takes everybody in an arm to cost the same."""
    study, sample = splits[0].by_lottery.study, splits[0].study.sample
    offered, limits = (
        splits[0].study.offered,
        study.limits or Limits([], sample.weight, sample.arms),
    )
    gains, *means = np.mean(
        [
            [sample.means(r.effect_scores) for r in (s.study.outcome, *s.study.amounts)]
            for s in splits
        ],
        axis=0,
    )
    worths = list(np.eye(len(offered))[offered])
    if np.sum(offered & (gains > 0)) > 1:
        worths.append(gains * offered)
    if limits.restricts:
        priority = np.round(priority * tuning.BANDS_OF_A_RANKING) / tuning.BANDS_OF_A_RANKING
    amounts, ways = [np.broadcast_to(np.c_[mean], study.cost.effect.shape) for mean in means], []
    for following in map(Following.of, worths):
        # A floor on another arm can only be met if that arm may be given.
        gives = following.gives | (study.offered & bool(limits.stated))
        values = Values(following.values(priority), amounts, gives)
        ways.append(
            (Variant(gives.tolist(), following=following), Allocator(values, limits, amounts))
        )
    return ways
