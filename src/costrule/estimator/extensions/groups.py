"""Who is treated and who gains, group by group."""

from collections.abc import Sequence

import numpy as np

from costrule.base.arrays import Floats, Integers
from costrule.estimator.data import Sample, over_arms
from costrule.estimator.splits.comparison import Comparison


def by_group(comparisons: Sequence[Comparison], group: Integers) -> dict[str, Floats]:
    """Per person in each group. Weighted by their sizes, the gains add up to that over nobody."""
    sample = comparisons[0].split.study.sample
    mass, numbers = np.bincount(group, sample.weight), []

    def means(values: Floats) -> Floats:
        return np.bincount(group, sample.weight * values) / mass

    for each in comparisons:
        outcome, own = each.gains["nobody"].outcome, each.decision
        gained = outcome.under(own.rule)
        variance = _variances(sample, group, gained - means(gained)[group]) / mass**2
        if own.refitted_rule is not None:  # The deployed rule may treat more or fewer of a group.
            change = own.refitted_rule - own.rule
            variance += means(over_arms(change, outcome.effect)) ** 2
            variance += (
                _variances(sample, group, outcome.under(change)) / mass**2 / len(comparisons)
            )
        spent = each.split.study.cost.under(own.rule)
        numbers.append([means(own.rule.sum(axis=0)), means(gained), variance, means(spent)])
    share, gain, variance, cost = np.mean(numbers, axis=0)
    std_error = np.sqrt(variance + np.var(numbers, axis=0)[1])
    return {
        "treated_share": share,
        "gain": gain,
        "std_error": np.where(_units(sample, group) > 1, std_error, np.nan),
        "extra_cost": cost,
        "population_share": mass / mass.sum(),
    }


def _cells(sample: Sample, group: Integers) -> tuple[Integers, Integers]:
    """Each person's part of an independent unit, and each such part's group."""
    if sample.cluster is None:
        return np.arange(len(group)), group
    cells, cell = np.unique(
        group.astype(np.int64) * sample.units + sample.cluster, return_inverse=True
    )
    return cell, cells // sample.units


def _units(sample: Sample, group: Integers) -> Integers:
    return np.bincount(_cells(sample, group)[1])


def _variances(sample: Sample, group: Integers, errors: Floats) -> Floats:
    """The variance of each group's weighted sum of `errors`."""
    cell, owner = _cells(sample, group)
    units = np.bincount(owner)
    squares = np.bincount(owner, np.bincount(cell, sample.weight * errors) ** 2)
    return squares * units / np.maximum(units - 1, 1)
