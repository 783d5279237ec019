"""Stage prepare: the checked, typed table, in parts, so that a stage depends only on its own."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from costrule.artifacts.table import Columns, Table
from costrule.base.arrays import Floats, Integers, known_values
from costrule.base.errors import InputError
from costrule.config import settings
from costrule.config.arms import Arms
from costrule.config.facts import Facts
from costrule.diagnostics import cells, leaks
from costrule.diagnostics.covariates import covariate_table, read_covariates
from costrule.diagnostics.doses import odd_amounts, within_the_amounts
from costrule.diagnostics.drawing import as_drawn
from costrule.diagnostics.finding import finding
from costrule.diagnostics.follow_up import about_follow_up
from costrule.diagnostics.recording import about_the_recording
from costrule.diagnostics.stacked import about_stacking
from costrule.diagnostics.units import Grouping
from costrule.diagnostics.wave_design import (
    drawn_in_waves,
    require_follow_up,
    require_further_measures,
)
from costrule.learners.features import Feature
from costrule.learners.sites import level_codes
from costrule.policy.judged import Saved, judged_table, unit_column_of
from costrule.policy.target import target_tables
from costrule.readers import labels
from costrule.readers.arms import read_arms
from costrule.readers.numbers import parse_numbers, read_numbers
from costrule.readers.source import Source
from costrule.views import amounts, notes
from costrule.views.doses import with_amounts
from costrule.views.follow_up import follow_up_table, read_follow_up, up_to_the_horizon
from costrule.views.given import fixed_rule, further_measures_in, measures_of, rankings_in
from costrule.views.groups import groups_of
from costrule.views.scope import scope_of, unit_names
from costrule.views.studies import default_bounds, effect_columns, mean_names
from costrule.views.waves import Waves, has_values

_ROLES = ("cost", "outcome")


def prepare(
    source: Source,
    keys: settings.Columns,
    saved: Saved = None,
    threads: int = 1,
    target: Source | None = None,
) -> dict[str, Table[Any]]:
    """`saved` is the rule that the key `rule` names, unless that is a column."""
    _check_roles(source, keys)
    if not len(source):
        raise InputError(f"{source.name} has column names, but no rows.\nCheck that it is whole.")
    whole = source
    treatment = (
        amounts.who_has_one(source, keys.treatment)
        if keys.doses
        else read_arms(source, keys.treatment, keys.treated, keys.control)
    )
    arm = treatment.codes
    if (
        keys.id
        and not keys.wave
        and np.any(parse_numbers(source.keep(arm < 0), keys.outcome).values > -np.inf)
    ):
        # The outcome may be in a person's other row.
        _require_one_row_each(source, keys.id, labels.read_identifiers(source, keys.id))
    source, arm = source.keep(arm >= 0), arm[arm >= 0]
    assigned = len(source)
    weight = _weights_in_waves(source, keys) if keys.wave else _weights(source, keys.weights)
    source, arm, weight = source.keep(weight > 0), arm[weight > 0], weight[weight > 0]
    if dosing := amounts.dosing_in(source, keys) if keys.doses else None:
        treatment = amounts.doses_as_arms(source, keys, dosing)
        arm = treatment.codes
    named = Arms(treatment.names, treatment.values)
    waves = Waves.of(source, keys.wave) if keys.wave else None

    arms: Columns = {"treated": arm > 0, **({"arm": arm} if len(named.names) > 2 else {})}
    followed = read_follow_up(source, keys)
    event = followed.endings.event if followed else None
    by_design = amounts.chances_of_the_arms(source, keys, dosing, arm)
    measures = {
        "weight": weight / weight.mean(),
        **measures_of(source, keys, named, arm, event, by_design),
    }
    as_read = {**measures, "weight": weight}
    if keys.minimize:
        as_read["outcome"] = 0.0 - measures["outcome"]
    findings = [
        finding
        for role, name in (("cost", keys.cost), ("outcome", keys.outcome), ("weight", keys.weights))
        if name and not (keys.event and source.same(name, keys.event))
        for finding in cells.about_a_measure(source, name, role, as_read[role], arm)
    ]
    resources = further_measures_in(source, keys, arm, event)
    findings += [
        finding
        for name in keys.outcome_names
        if not source.same(name, *filter(None, [keys.cost, keys.outcome, keys.event]))
        for finding in cells.about_a_measure(source, name, "outcome", resources[name], arm)
    ]
    groups = {name: groups_of(source, name, name in keys.categorical) for name in keys.groups}
    read, about_covariates = read_covariates(source, keys, threads)
    columns: dict[str, Floats] = {each.spec.name: each.values for each in read}
    follow_up = follow_up_table(source, keys, followed, resources)
    findings += about_the_recording(source, keys, followed, arm, columns) if followed else ()
    findings += about_follow_up(source, keys, follow_up, measures, arm)
    cut_off = up_to_the_horizon(follow_up, keys.minimize)
    measures.update({role: cut_off[role] for role in _ROLES if role in cut_off})
    apart: dict[str, Floats] = {
        n: codes.astype(float)
        for n, (codes, _) in groups.items()
        if not _is_a_role(source, keys, n)
    }
    scope, limit_columns = scope_of(source, keys.limits, keys.assign_by)
    remarks = (remark for column in limit_columns.values() for remark in column.remarks())
    findings += [finding("limits", np.nan, each, "Fill them in if it should.") for each in remarks]
    together = _treated_together(source, keys.assign_by or unit_column_of(keys, saved))
    people, before = _people(source, keys.id, waves), {**apart, **columns}
    if waves:
        require_follow_up(waves, follow_up)
        require_further_measures(waves, resources)
        drawn, chances = drawn_in_waves(source, keys, waves, named, arm, before, measures, together)
    else:
        drawn, chances = as_drawn(source, keys, arm, before, measures, together)
        drawn = drawn.saying(*about_stacking(source, keys, drawn, measures | chances))
    arms.update(drawn.columns)
    measures.update(chances)
    covariates, about_leaks = covariate_table(read, keys, drawn, measures)
    if dosing:
        measures, about_doses = within_the_amounts(dosing, keys, covariates, drawn, measures)
        findings += [*odd_amounts(source, keys.treatment, dosing), *about_doses]
    findings += [*about_covariates, *about_leaks, *drawn.findings]
    findings += [cells.group_after_treatment(name) for name in groups if name not in apart]
    fixed_rules: Columns = {}
    for name in keys.fixed_rules:
        fixed_rules.update(effect_columns(name, fixed_rule(source, name, named)))
    priorities, knots = rankings_in(source, keys.rankings)
    judged = judged_table(source, keys, saved, named, measures["outcome"])
    members = [np.flatnonzero(arm == each) for each in range(len(named.names))]
    facts: Facts = {
        "rows_read": len(whole),
        "rows_without_treatment": len(whole) - assigned,
        "rows_without_weight": assigned - len(source),
        "rows": len(source),
        "arms": {"names": named.names, "values": named.values},
        "titles": {name: own.title for name, own in source.columns.items() if own.title},
        "suspect": any(each["check"] == leaks.AFTER_TREATMENT for each in findings),
        "clustered_by": drawn.clustered_by,
        "barred_by": drawn.barred_by,
        "lacking": [
            not np.all(measures.get(n, True)) for n in mean_names("possible", len(members))
        ],
        "basis_width": sum(Feature(**spec).width for spec in covariates.notes["features"]),
        "findings": [
            *cells.about_the_reading(whole),
            *cells.about_the_arms(keys.treatment, () if dosing else named.values),
            *findings,
        ],
        "first_cells": [source.cell(keys.treatment, own[0]) if len(own) else "" for own in members],
        "arm_sizes": [len(own) for own in members],
        "units": {role: _units(members, arms.get("cluster"), measures[role]) for role in _ROLES},
        "ranges": {name: _extent(1.0 * values) for name, values in measures.items()},
        "cost_ranges": [_extent(measures["cost"][own]) for own in amounts.telling(dosing, members)],
        "bounds": {role: default_bounds(measures[role]) for role in _ROLES},
    }
    if waves:
        facts["waves"] = waves.names
    tables: dict[str, Table[Any]] = {
        "arms": with_amounts(arms, dosing),
        "measures": Table(measures),
        "covariates": covariates,
        "fixed_rules": Table(
            fixed_rules | priorities, notes.FixedRules(names=list(keys.fixed_rules), rankings=knots)
        ),
        "groups": Table(
            {name: codes for name, (codes, _) in groups.items()},
            notes.Groups(levels={name: levels for name, (_, levels) in groups.items()}),
        ),
        "judged": judged,
        "limits": scope,
        "resources": Table(resources),
        "follow_up": follow_up,
        "people": Table(people, notes.People(facts=facts)),
    }
    return tables | target_tables(target, keys, named, tables)


def _check_roles(source: Source, keys: settings.Columns) -> None:
    for role in ("treatment", "cost", "outcome", "follow_up", "event"):
        if (name := getattr(keys, role)) and source.same(name, *keys.covariates):
            raise InputError(
                f"The {role} column {name!r} is also among the covariates, which must be known "
                "before treatment.\nRemove it from covariates and rule_covariates."
            )
    for name in keys.outcome_names:
        if source.same(name, keys.treatment, *keys.covariates):
            raise InputError(
                f"The other outcome {name!r} is also the treatment or a covariate.\nName a column "
                "that was measured after treatment, and leave it out of covariates."
            )
    for name in keys.resource_names:
        if source.same(name, *keys.covariates):
            raise InputError(
                f"The resource {name!r} is also among the covariates, which must be known before "
                "treatment.\nName the column of what each person used under the arm that they got."
            )
    for name in (name for name in keys.rankings if _is_a_role(source, keys, name)):
        raise InputError(
            f"rankings names {name!r}, which is not known before treatment.\nRemove it."
        )
    for name in (*keys.limit_columns, *filter(None, [keys.assign_by])):
        if _is_a_role(source, keys, name):
            raise InputError(
                f"A limit picks people by {name!r}, which is not known before treatment.\n"
                "To limit one arm, name it as arm. Otherwise pick by another column."
            )
    if source.same(keys.outcome, keys.treatment):
        raise InputError(
            f"outcome and treatment both name the column {keys.outcome!r}.\n"
            "Set outcome to what the treatment is meant to improve."
        )


def _is_a_role(source: Source, keys: settings.Columns, name: str) -> bool:
    return source.same(
        name, *filter(None, [keys.treatment, keys.cost, keys.outcome, keys.follow_up, keys.event])
    )


def _treated_together(source: Source, name: str | None) -> Grouping | None:
    return Grouping([name], level_codes(unit_names(source, name))) if name else None


def _weights(source: Source, name: str | None) -> Floats:
    if name is None:
        return np.ones(len(source))
    weight = read_numbers(source, name)
    source.require(name, weight >= 0, "Every person needs a weight of 0 or more; 0 drops the row.")
    if not weight.any():
        raise InputError(
            f"Every weight in the column {name!r} is 0.\nCorrect it, or remove weights."
        )
    return weight


def _weights_in_waves(source: Source, keys: settings.Columns) -> Floats:
    """Each wave's weights may be on a scale of their own, or be lacking. They get a mean of 1."""
    weight = np.ones(len(source))
    for _, rows in Waves.of(source, keys.wave or ""):
        if keys.weights and has_values(own := source.keep(rows), keys.weights):
            given = _weights(own, keys.weights)
            weight[rows] = given / given[given > 0].mean()
    return weight


def _people(source: Source, name: str | None, waves: Waves | None) -> Columns:
    wave: Columns = {"wave": np.array(waves.names, object)[waves.codes]} if waves else {}
    if name is None:
        return {"row": source.rows.astype(np.int64), **wave}
    identifiers = labels.read_identifiers(source, name)
    source.require(name, identifiers != "", "Every person needs an id. Fill it in, or remove id.")
    for _, rows in waves or [("", np.ones(len(source), bool))]:
        _require_one_row_each(source.keep(rows), name, identifiers[rows])
    return {name: identifiers, **wave}


def _require_one_row_each(source: Source, name: str, identifiers: np.ndarray) -> None:
    first: dict[Any, int] = {}
    for index, value in enumerate(identifiers.tolist()):
        if value != "" and first.setdefault(value, index) != index:
            earlier = source.describe_row(int(source.rows[first[value]]))
            raise InputError(
                f"{source.cell(name, index)}, a duplicate of the id in {earlier}.\nA person needs "
                "one row, with their arm, their covariates from before treatment and their final "
                "outcome. If the column names groups of different people, set it as cluster, and "
                "not as id. If the table holds several studies or years, set wave."
            )


def _units(members: Sequence[Integers], cluster: Integers | None, values: Floats) -> list[int]:
    """In each arm, the number of people or clusters with a known value."""
    known = (rows[~np.isnan(values[rows])] for rows in members)
    return [len(rows if cluster is None else np.unique(cluster[rows])) for rows in known]


def _extent(values: Floats) -> Sequence[float] | None:
    known = known_values(values)
    return [float(known.min()), float(known.max())] if len(known) else None
