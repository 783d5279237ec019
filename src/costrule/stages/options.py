"""Stage options: every way to allocate as it would be deployed, and the advice among them."""

from collections.abc import Mapping
from typing import Any

from costrule.artifacts.table import Table
from costrule.base.arrays import mean_of
from costrule.config.options import ADVISED, RULE, SIMPLE
from costrule.results import advice_tables
from costrule.results.confounding import Unconfounded, confounding_table
from costrule.results.evaluation import Evaluator
from costrule.results.groups import groups_table
from costrule.results.limits import limits_table
from costrule.results.options import Options
from costrule.results.outcomes import OtherOutcomes, outcomes_table
from costrule.results.policies import Policies
from costrule.results.saving import saved_options
from costrule.results.signals import signals_table, study_people
from costrule.results.tuning import MOST_PEOPLE_IN_A_PLAN
from costrule.views import notes
from costrule.views.bundles import Budgeted, Constrained, Given, Leaves, Ranked
from costrule.views.decisions import decisions_of, references_in, variants_in
from costrule.views.doses import dosing_of
from costrule.views.studies import effect_columns
from costrule.views.subset import some_people


def options(
    study: Constrained,
    ranked: Ranked,
    tree: Leaves,
    given: Given,
    budgeted: Budgeted,
    estimated: Unconfounded,
    numbers: Table[notes.Summary],
    members: Table[notes.Groups],
    others: OtherOutcomes,
    *,
    choices: Mapping[str, int | None],
    minimize: bool,
    outcome_value: float | None,
    level: float,
) -> dict[str, Table]:
    """`choices` are the references, with those that every reader expects added."""
    arms, sure, references = len(study.names), "sure" in study.menu, estimated.references.notes
    decisions = decisions_of(estimated.chances, estimated.cut, arms)
    in_one_split = references_in(estimated.references.splits()[0], references, arms)
    doses = dosing.doses.tolist() if (dosing := dosing_of(study.arms)) else []
    people = study_people(study.studies[0], ranked, tree, given, decisions, in_one_split, doses)
    evaluator = Evaluator(study.studies, people, budgeted.alpha)
    variants = variants_in(references)
    policies = Policies(evaluator, budgeted, given, study.value, variants).all(choices)
    found = Options(evaluator, policies, study.names, budgeted, outcome_value, level)
    choice = advice_tables.choice_among(
        found, study.menu, given.fixed_rules.notes["names"], minimize
    )
    table = advice_tables.options_table(found, choice)
    rows = {row["option"]: row for row in table.records()}

    summary: dict[str, Any] = {**numbers.records()[0], "advice": choice.advice}
    # The interval is for the deployed rule's spend, and holds the cross-fitted rule's too.
    if not given.rule:
        summary["expected_cost_lower"] = min(rows[RULE]["spend_lower"], summary["expected_cost"])
        summary["expected_cost_upper"] = max(rows[RULE]["spend_upper"], summary["expected_cost"])
    if outcome_value is not None:
        summary["value_of_information"] = choice.fitting.value_of_information(outcome_value)
    by_person = effect_columns("expected_gain", evaluator.expected[0].values)
    by_person |= effect_columns("expected_extra_cost", evaluator.amounts[0])
    for column, name in ((RULE, RULE), (SIMPLE, SIMPLE), (ADVISED, choice.advice)):
        by_person |= effect_columns(column, found.chances[name]) if name in policies else {}
    if "wave" in study.arms:
        held_out = mean_of(list(found.evaluated[choice.advice].held_out))
        by_person |= effect_columns("held_out_advised", held_out, len(study.arms))
    return {
        "options": table,
        "published": Table.of_records(
            [advice_tables.published(row, sure) for row in rows.values()]
        ),
        "summary": Table.of_records([summary]).noting(numbers.notes),
        "draws": advice_tables.draws_table(found, choice),
        "acceptability": advice_tables.acceptability_table(choice),
        "simple_estimates": advice_tables.simple_estimates(found, rows, references["reported"]),
        "limits": limits_table(found, decisions),
        "outcomes": outcomes_table(found, others, sure),
        "groups": groups_table(found, choice.advice, members, sure),
        "sensitivity": confounding_table(study, estimated, found, choice.advice),
        "people": Table(by_person),
        "signals": signals_table(
            people.deployed, some_people(study.arms, MOST_PEOPLE_IN_A_PLAN), evaluator.control_cost
        ),
        "policies": Table.of_records([{"saved": saved_options(found, rows, choice.advice)}]),
    }
