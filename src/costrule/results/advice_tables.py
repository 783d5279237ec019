"""The tables that follow from the options' numbers: the advice, the draws and the tree's leads."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from costrule.artifacts.table import Table
from costrule.config.arms import Menu
from costrule.config.options import RULE, SIMPLE, option_name
from costrule.results import tuning
from costrule.results.advice import Choice
from costrule.results.frontier import NOT_COMPARED, incremental
from costrule.results.options import Options
from costrule.results.policies import part_kept
from costrule.results.prospects import Prospects, Row
from costrule.views import notes


def choice_among(options: Options, menu: Menu, guidelines: Sequence[str], minimize: bool) -> Choice:
    rows = {name: options.row(name, minimize) for name in options.policies}
    prospects = Prospects.of(list(rows), options.expected_means, options.expected_covariance)
    named = list(map(option_name, guidelines))
    on_offer, in_use = options.on_offer(menu["offered"]), None if SIMPLE in rows else RULE
    return Choice(rows, on_offer, named, prospects, options.outcome_value, in_use)


def options_table(options: Options, choice: Choice) -> Table[notes.Advice]:
    fitting, first = choice.fitting, choice.fitting.repeats()
    chances = dict(
        zip(fitting.names, fitting.chances_best([choice.value])[0].tolist(), strict=True)
    )
    steps, rule = incremental(choice.comparable, choice.repeats), options.policies[RULE]
    records = [
        {
            **row,
            "chance_best": chances.get(name, math.nan),
            **steps.get(name, NOT_COMPARED),
            **options.expected_columns(name),
        }
        for name, row in choice.options.items()
    ]
    noted = notes.Advice(
        covariance=options.covariance.tolist(),
        critical=options.critical,
        on_offer=list(choice.on_offer),
        remarks={name: options.remarks(name) for name in choice.options},
        part_of_the_judged=part_kept(rule) if rule and SIMPLE not in options.policies else 1.0,
        chance_that_it_stopped=options.chance_that_the_rule_stopped,
        advice=choice.advice,
        chances={n: sum(chances[m] for m in first if first[m] == n) for n in choice.expected},
        runners_up=choice.runners_up,
        differences={name: options.difference(choice.advice, name) for name in choice.options},
        leads={name: options.difference(RULE, name) for name in choice.options},
    )
    return Table.of_records(records).noting(noted)


def published(row: Row, sure: bool) -> Row:
    """An option's row without what the study cannot identify.

    Where some were `sure` of treatment, that is every amount against treating nobody.
    """
    is_known = row.get("identified", True)
    against_nobody = ("gain", "extra_cost", "cost_per", "net", "expected")
    if is_known and not sure:
        return row
    hidden = against_nobody if is_known else (*against_nobody, "outcome", "cost", "spend")
    missing = {name: math.nan for name in row if name.startswith(hidden)}
    return {**row, **missing, "within_budget": row["within_budget"] and is_known}


def draws_table(options: Options, choice: Choice) -> Table:
    every = list(choice.options)
    names = [name for name in every if name not in options.unidentified]
    drawn = Prospects.of(every, options.measured_means, options.covariance).among(names)
    return Table(
        {
            "draw": np.repeat(np.arange(tuning.DRAWS), len(names)),
            "option": np.tile(np.array(names, dtype=object), tuning.DRAWS),
            "gain": drawn.gains.T.ravel(),
            "extra_cost": drawn.costs.T.ravel(),
        }
    )


def acceptability_table(choice: Choice) -> Table:
    """Each option's chance of being the best, up to a value at which the choice has settled."""
    fitting = choice.fitting.among(list(choice.expected))
    ratios = [
        max(abs(row["extra_cost"]), row["extra_cost_std_error"]) / size
        for row in map(choice.options.__getitem__, fitting.names)
        if (size := max(abs(row["gain"]), row["gain_std_error"]))
    ]
    most = max(3 * float(np.median(ratios or [0])), 1.5 * (choice.value or 0)) or 1.0
    values = np.linspace(0, most, tuning.ACCEPTABILITY_POINTS)
    chances = zip(fitting.names, fitting.chances_best(values.tolist()).T, strict=True)
    return Table({"outcome_value": values, **{f"best.{name}": best for name, best in chances}})


def simple_estimates(options: Options, rows: Mapping[str, Row], references: Sequence[str]) -> Table:
    """The tree's measured gain, less that of each reference's option."""
    records, tree = [], rows.get(SIMPLE)
    for reference in references if tree else ():
        assert tree is not None
        other = option_name(reference)
        lead, _, high = options.difference(SIMPLE, other)["measured_gain"]
        error = (high - lead) / options.critical
        if other in options.unidentified:
            lead = error = math.nan
        records.append(
            {
                "reference": reference,
                "estimate": lead,
                "std_error": error,
                "ci_lower": lead - options.critical * error,
                "treated_share": tree["treated_share"],
                "expected_cost": tree["spend"],
                "ci_upper": lead + options.critical * error,
            }
        )
    return Table.of_records(records)
