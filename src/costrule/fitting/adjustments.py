"""What the default method does to the stacked predictions before the estimator gets them."""

from collections.abc import Sequence

import numpy as np

from costrule.artifacts.table import Columns
from costrule.base.arrays import Floats
from costrule.fitting.super_learner import SuperLearner
from costrule.fitting.targets import Target, varies_by_arm
from costrule.learners.sites import Sites, with_odds
from costrule.learners.stacking import tempered
from costrule.scores.study import Sample
from costrule.views.studies import mean_names


def adjusted(
    stacked: Columns, stacks: Sequence[SuperLearner], sample: Sample, sites: Sites | None
) -> Columns:
    """With each site's own level, and with tempered chances of the arms that add up to 1."""
    columns, limits = dict(stacked), {each.target.name: each.limits for each in stacks}
    # Chances come first, since the intercepts of a mean can lower the chance of being seen.
    targets = sorted((each.target for each in stacks), key=lambda each: not each.is_chance)
    if sites:
        for target in targets:
            moved = _with_site_levels(columns, sample, target, sites)
            columns.update(zip(target.columns, np.clip(moved, *limits[target.name]), strict=True))
            if not target.is_chance and varies_by_arm(sample, target.values).all():
                columns.update(_without_the_lone(columns, sample, target, sites))
    for target in targets:
        if not target.by_arm:
            columns[target.name] = tempered(columns[target.name], target.values, sample.weight)
    chances = [target.name for target in targets if target.name.startswith("propensity_")]
    total = sum(columns[name] for name in chances)
    return {**columns, **{name: np.clip(columns[name] / total, *limits[name]) for name in chances}}


def _with_site_levels(
    columns: Columns, sample: Sample, target: Target, sites: Sites
) -> list[Floats]:
    own, before = target.at_own_arm(sample, columns), [columns[name] for name in target.columns]
    if target.is_chance:
        ratio = sites.odds_ratios(target.values, own)
        return [with_odds(each, ratio) for each in before]
    if (varies := varies_by_arm(sample, target.values)).all():
        shift = sites.intercepts(target.values - own)
    else:  # The intercept is part of an effect here, and unshrunk it would be mostly noise.
        shift = sites.shrunk_intercepts(np.where(varies[sample.arm], target.values - own, np.nan))
    return [each + shift * moves for each, moves in zip(before, varies, strict=True)]


def _without_the_lone(columns: Columns, sample: Sample, target: Target, sites: Sites) -> Columns:
    """Somebody alone in a site tells nothing of the effect, so the others stand for them."""
    known = ~np.isnan(target.values)
    alone = float(np.average(sites.alone(known), weights=sample.weight * known))
    names = mean_names(f"{target.name}_seen", sample.arms) if alone else []
    return {name: columns.get(name, np.ones(len(known))) * (1 - alone) for name in names}
