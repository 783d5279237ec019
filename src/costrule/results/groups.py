"""Who is treated and who gains, group by group."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from costrule.base.arrays import Floats, Integers
from costrule.inference.errors.critical import critical_value, student
from costrule.inference.steps.step3_references import Reference
from costrule.results import tuning
from costrule.scores.study import Sample, Study, over_arms


def by_group(
    studies: Sequence[Study],
    references: Sequence[Reference],
    refitted: Sequence[Floats] | None,
    overall: float,
    group: Integers,
    level: float,
) -> tuple[dict[str, Floats], Floats]:
    """An option's numbers per person in each group, and each arm's share of each group.

    The gains are one-step estimates. Each treated person gets an equal part of what separates those
    from the option's `overall` gain, so that the groups add up to it. `refitted` has a learned
    rule's refit on all rows, which may treat more or fewer of a group.
    """
    sample = studies[0].sample
    mass, numbers, shares = np.bincount(group, sample.weight), [], []
    cells = _cells(sample, group)

    def means(values: Floats) -> Floats:
        return np.bincount(group, sample.weight * values) / mass

    for split, (study, reference) in enumerate(zip(studies, references, strict=True)):
        outcome, rule = study.outcome, reference.rule
        gained = outcome.under(rule)
        variance = _variances(sample, cells, gained - means(gained)[group]) / mass**2
        if refitted:
            change = refitted[split] - rule
            variance += means(over_arms(change, outcome.effect)) ** 2
            variance += _variances(sample, cells, outcome.under(change)) / mass**2 / len(studies)
        usual = (
            _as_in_the_study(sample, cells, rule, gained - over_arms(rule, outcome.effect))
            / mass**2
        )
        numbers.append([means(gained), variance, usual, means(study.cost.under(rule))])
        shares.append([means(each) for each in rule])
    (gain, variance, usual, cost), by_arm = np.mean(numbers, axis=0), np.mean(shares, axis=0)
    treated, population = by_arm.sum(axis=0), mass / mass.sum()
    if treated.any():
        gain += treated * (overall - gain @ population) / (treated @ population)
    std_error = np.sqrt(variance + np.var(numbers, axis=0)[0])
    units, probability = np.bincount(cells.group), (1 + level) / 2
    margin = critical_value(sample, probability) * std_error
    if sample.cluster is not None:
        # A few clusters may agree by chance, so the whole study's spread is a floor.
        floor = np.sqrt(usual) * (units < tuning.FEW_CLUSTERS_IN_A_GROUP)
        own = student(np.maximum(units - 1, 1), probability) * std_error
        margin = np.maximum(own, critical_value(sample, probability) * floor)
        std_error = np.maximum(std_error, floor)
    margin = np.where(units >= tuning.LEAST_UNITS_IN_A_GROUP, margin, np.nan)
    columns = {
        "treated_share": treated,
        "gain": gain,
        "std_error": np.where(np.isnan(margin), np.nan, std_error),
        "extra_cost": cost,
        "population_share": population,
        "ci_lower": gain - margin,
        "ci_upper": gain + margin,
    }
    return columns, by_arm


class _Cells(NamedTuple):
    """The parts into which the groups cut the independent units."""

    of_person: Integers
    group: Integers


def _cells(sample: Sample, group: Integers) -> _Cells:
    if sample.cluster is None:
        return _Cells(np.arange(len(group)), group)
    cells, cell = np.unique(
        group.astype(np.int64) * sample.units + sample.cluster, return_inverse=True
    )
    return _Cells(cell, cells // sample.units)


def _as_in_the_study(sample: Sample, cells: _Cells, rule: Floats, noise: Floats) -> Floats:
    """Each group's variance, if its treated people were as noisy as all groups' are."""
    cell, owner = cells
    treated = np.bincount(cell, sample.weight * rule.sum(axis=0)) ** 2
    squares = np.bincount(cell, sample.weight * noise) ** 2
    return np.bincount(owner, treated) * squares.sum() / (treated.sum() or 1.0)


def _variances(sample: Sample, cells: _Cells, errors: Floats) -> Floats:
    """The variance of each group's weighted sum of `errors`."""
    cell, owner = cells
    units = np.bincount(owner)
    squares = np.bincount(owner, np.bincount(cell, sample.weight * errors) ** 2)
    return squares * units / np.maximum(units - 1, 1)
