"""Who is treated and who gains, group by group."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from costrule.allocate.programme.items import sums_by
from costrule.artifacts.table import Table
from costrule.base.arrays import Floats, Integers
from costrule.inference.errors.critical import critical_value, student
from costrule.results import tuning
from costrule.results.options import Options
from costrule.scores.study import Sample, Study, over_arms
from costrule.views import notes

_NUMBERS = ("treated_share", "gain", "std_error", "extra_cost", "population_share")


def groups_table(options: Options, advice: str, members: Table[notes.Groups], sure: bool) -> Table:
    """The advised option in each group. Where some were `sure` of treatment, only its shares."""
    evaluator, option, arms = options.evaluator, options.evaluated[advice], options.arms
    studies, weight = evaluator.studies, evaluator.sample.weight
    by_arm = [f"share.{name}" for name in arms] if len(arms) > 2 else []
    kinds = {"column": object, "level": object, "n": np.int64, **dict.fromkeys(_NUMBERS, float)}
    kinds |= {"option": object, **dict.fromkeys([*by_arm, "ci_lower", "ci_upper"], float)}
    columns: dict[str, list[Any]] = {name: [] for name in kinds}
    for column, levels in members.notes["levels"].items():
        group, rules = members[column], option.in_each_of(len(studies))
        numbers = by_group(studies, rules, option.chances, option.gain.value, group, options.level)
        costs = over_arms(option.chances, evaluator.amounts[0])
        sums = sums_by(group, weight * np.vstack([costs, option.chances]))
        numbers["extra_cost"], *shares = sums / np.bincount(group, weight)
        if sure:
            numbers |= {
                name: each * np.nan for name, each in numbers.items() if "share" not in name
            }
        found: dict[str, Any] = {
            "column": [column] * len(levels),
            "level": levels,
            "n": np.bincount(group),
            "option": [advice] * len(levels),
            **numbers,
            **dict(zip(by_arm, [np.maximum(1 - sum(shares), 0), *shares], strict=False)),
        }
        for name, values in found.items():
            columns[name] += list(values)
    return Table({name: np.array(values, kinds[name]) for name, values in columns.items()})


def by_group(
    studies: Sequence[Study],
    rules: Sequence[Floats],
    deployed: Floats,
    overall: float,
    group: Integers,
    level: float,
) -> dict[str, Floats]:
    """An option's gain per person in each group, with its interval.

    The gains are one-step estimates. Each treated person gets an equal part of what separates those
    from the option's `overall` gain, so that the groups add up to it. `rules` has it out of fold
    in each split, and the `deployed` one may treat more or fewer of a group.
    """
    sample = studies[0].sample
    mass, numbers = np.bincount(group, sample.weight), []
    cells = _cells(sample, group)

    def means(values: Floats) -> Floats:
        return np.bincount(group, sample.weight * values) / mass

    for study, rule in zip(studies, rules, strict=True):
        outcome, change = study.outcome, deployed - rule
        gained = outcome.under(rule)
        variance = _variances(sample, cells, gained - means(gained)[group]) / mass**2
        variance += means(over_arms(change, outcome.effect)) ** 2
        variance += _variances(sample, cells, outcome.under(change)) / mass**2 / len(studies)
        usual = (
            _as_in_the_study(sample, cells, rule, gained - over_arms(rule, outcome.effect))
            / mass**2
        )
        numbers.append([means(gained), variance, usual])
    gain, variance, usual = np.mean(numbers, axis=0)
    treated, population = means(deployed.sum(axis=0)), mass / mass.sum()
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
    return {
        "treated_share": treated,
        "gain": gain,
        "std_error": np.where(np.isnan(margin), np.nan, std_error),
        "population_share": population,
        "ci_lower": gain - margin,
        "ci_upper": gain + margin,
    }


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
