"""Stage prepare: the checked, typed table, in parts, so that a stage depends only on its own."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from costrule.artifacts.table import Columns, Table
from costrule.base.arrays import Floats, Integers, known_values
from costrule.base.errors import InputError
from costrule.base.parallel import in_threads
from costrule.config import settings
from costrule.config.arms import Arms
from costrule.config.facts import Facts
from costrule.diagnostics import cells, leaks
from costrule.diagnostics.finding import Finding
from costrule.learners.features import Feature, describe
from costrule.learners.outliers import find_outliers
from costrule.learners.site_search import find_sites
from costrule.readers import labels, limits
from costrule.readers.arms import read_arms
from costrule.readers.covariates import Coding, learn_coding
from costrule.readers.numbers import parse_numbers, read_numbers
from costrule.readers.source import Source
from costrule.rule.judged import Saved, judged_table
from costrule.views import notes
from costrule.views.given import fixed_rule, measures_of
from costrule.views.groups import groups_of
from costrule.views.studies import default_bounds, effect_columns

_ROLES = ("cost", "outcome")
_ROWS_WORTH_THREADS = 50_000


def prepare(
    source: Source, keys: settings.Columns, saved: Saved = None, threads: int = 1
) -> dict[str, Table[Any]]:
    """`saved` is the rule that the key `rule` names, unless that is a column."""
    _check_roles(source, keys)
    if not len(source):
        raise InputError(f"{source.name} has column names, but no rows.\nCheck that it is whole.")
    whole = source
    treatment = read_arms(source, keys.treatment, keys.treated, keys.control)
    named, arm = Arms(treatment.names, treatment.values), treatment.codes
    if keys.id and np.any(parse_numbers(source.keep(arm < 0), keys.outcome).values > -np.inf):
        _require_one_row_each(source, keys.id)  # The outcome may be in a person's other row.
    source, arm = source.keep(arm >= 0), arm[arm >= 0]
    assigned, weight = len(source), _weights(source, keys.weights)
    source, arm, weight = source.keep(weight > 0), arm[weight > 0], weight[weight > 0]

    arms: Columns = {"treated": arm > 0, **({"arm": arm} if len(named.names) > 2 else {})}
    if keys.cluster:
        arms["cluster"] = labels.distinct(source, keys.cluster).codes
        remedy = (
            "Every person needs a cluster. Fill it in, with a value of their own for those who "
            "were sampled alone, or remove the row."
        )
        source.require(keys.cluster, arms["cluster"] >= 0, remedy)
    measures = {"weight": weight / weight.mean(), **measures_of(source, keys, named, arm)}
    as_read = {**measures, "weight": weight}
    if keys.minimize:
        as_read["outcome"] = 0.0 - measures["outcome"]
    findings = [
        finding
        for role, name in (("cost", keys.cost), ("outcome", keys.outcome), ("weight", keys.weights))
        if name
        for finding in cells.about_a_measure(source, name, role, as_read[role], arm)
    ]
    covariates = _covariates(source, keys, arm, arms.get("cluster"), measures, findings, threads)
    fixed_rules: Columns = {}
    for name in keys.fixed_rules:
        fixed_rules.update(effect_columns(name, fixed_rule(source, name, named)))
    people = _people(source, keys.id)
    judged = judged_table(source, keys, saved, named, measures["outcome"])
    groups = {name: groups_of(source, name, name in keys.categorical) for name in keys.groups}
    members = [np.flatnonzero(arm == each) for each in range(len(named.names))]
    facts: Facts = {
        "rows_read": len(whole),
        "rows_without_treatment": len(whole) - assigned,
        "rows_without_weight": assigned - len(source),
        "rows": len(source),
        "arms": {"names": named.names, "values": named.values},
        "titles": {name: own.title for name, own in source.columns.items() if own.title},
        "suspect": any(each["check"] == leaks.AFTER_TREATMENT for each in findings),
        "basis_width": sum(Feature(**spec).width for spec in covariates.notes["features"]),
        "findings": [
            *cells.about_the_reading(whole),
            *cells.about_the_arms(keys.treatment, named.values),
            *findings,
        ],
        "first_cells": [source.cell(keys.treatment, own[0]) if len(own) else "" for own in members],
        "arm_sizes": [len(own) for own in members],
        "units": {role: _units(members, arms.get("cluster"), measures[role]) for role in _ROLES},
        "ranges": {name: _extent(values) for name, values in measures.items()},
        "cost_ranges": [_extent(measures["cost"][own]) for own in members],
        "bounds": {role: default_bounds(measures[role]) for role in _ROLES},
    }
    return {
        "arms": Table(arms),
        "measures": Table(measures),
        "covariates": covariates,
        "fixed_rules": Table(fixed_rules, notes.FixedRules(names=list(keys.fixed_rules))),
        "groups": Table(
            {name: codes for name, (codes, _) in groups.items()},
            notes.Groups(levels={name: levels for name, (_, levels) in groups.items()}),
        ),
        "judged": judged,
        "people": Table(people, notes.People(facts=facts)),
    }


def _check_roles(source: Source, keys: settings.Columns) -> None:
    for role in ("treatment", "cost", "outcome"):
        if (name := getattr(keys, role)) and source.same(name, *keys.covariates):
            raise InputError(
                f"The {role} column {name!r} is also among the covariates, which must be known "
                "before treatment.\nRemove it from covariates and rule_covariates."
            )
    if source.same(keys.outcome, keys.treatment):
        raise InputError(
            f"outcome and treatment both name the column {keys.outcome!r}.\n"
            "Set outcome to what the treatment is meant to improve."
        )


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


@dataclass(frozen=True)
class _Covariate:
    coding: Coding
    values: Floats
    spec: Feature


def _covariate(
    source: Source, name: str, keys: settings.Columns
) -> tuple[list[Finding], _Covariate | None]:
    """None for an identifier, which is left out."""
    if keys.id and source.same(name, keys.id):
        return [cells.id_among_covariates(name, len(source))], None
    is_cluster = bool(keys.cluster and source.same(name, keys.cluster))
    coding, values = learn_coding(source, name, name in keys.categorical or is_cluster)
    findings = list(cells.about_a_covariate(source, coding, values))
    if cells.is_identifier(coding, values):
        return findings, None
    if coding.kind != "category":
        found = find_outliers(values)
        findings += cells.wild_covariate(source, name, values, found.wild)
        if found.wild.any():  # One such cell would steer every linear model.
            values = np.where(found.wild, np.nanquantile(values, 0.5, method="lower"), values)
        values = np.clip(values, found.low, found.high)
    values = values + 0.0  # One zero, and one NaN.
    values[np.isnan(values)] = np.nan
    return findings, _Covariate(coding, values, describe(name, values, coding.kind == "category"))


def _covariates(
    source: Source,
    keys: settings.Columns,
    arm: Integers,
    cluster: Integers | None,
    measures: Columns,
    findings: list[Finding],
    threads: int,
) -> Table[notes.Covariates]:
    limits.enforce("The config", "covariates", len(keys.covariates))
    # Each keeps its own notes, so that their order does not depend on the threads.
    own = {name: replace(source, notes=[]) for name in keys.covariates}
    columns, codings, specs = {}, [], []
    threads = threads if len(source) > _ROWS_WORTH_THREADS else 1
    for found, kept in in_threads(lambda name: _covariate(own[name], name, keys), own, threads):
        findings += found
        if kept:
            columns[kept.spec.name] = kept.values
            codings.append(asdict(kept.coding))
            specs.append(kept.spec)
    for note in (note for each in own.values() for note in each.notes):
        source.note(note)
    roles = [measures[role] for role in _ROLES]
    sites = find_sites(columns, specs, arm, cluster, roles, keys.propensity is not None)
    specs = [replace(spec, content="") if spec.name in sites.one_arm else spec for spec in specs]
    measured = {r: (name, measures[r]) for r in ("outcome", "cost") if (name := getattr(keys, r))}
    findings += leaks.measured_after_treatment(
        columns, [s for s in specs if s.name not in sites.sites], arm, measured, keys.treatment
    )
    # A table takes its length from a column, and every covariate may have been left out.
    return Table(
        columns or {"none": np.zeros(len(source))},
        {
            "codings": codings,
            "features": list(map(asdict, specs)),
            "sites": sites.sites,
            "one_arm": sites.one_arm,
        },
    )


def _people(source: Source, name: str | None) -> Columns:
    if name is None:
        return {"row": source.rows.astype(np.int64)}
    identifiers = labels.read_identifiers(source, name)
    source.require(name, identifiers != "", "Every person needs an id. Fill it in, or remove id.")
    _require_one_row_each(source, name)
    return {name: identifiers}


def _require_one_row_each(source: Source, name: str) -> None:
    first: dict[Any, int] = {}
    for index, value in enumerate(labels.read_identifiers(source, name).tolist()):
        if value != "" and first.setdefault(value, index) != index:
            earlier = source.describe_row(int(source.rows[first[value]]))
            raise InputError(
                f"{source.cell(name, index)}, a duplicate of the id in {earlier}.\nWhere the id "
                "repeats, join each person's rows: a person needs one row, with the arm and the "
                "outcome. If the column names groups, set it as cluster."
            )


def _units(members: Sequence[Integers], cluster: Integers | None, values: Floats) -> list[int]:
    """In each arm, the number of people or clusters with a known value."""
    known = (rows[~np.isnan(values[rows])] for rows in members)
    return [len(rows if cluster is None else np.unique(cluster[rows])) for rows in known]


def _extent(values: Floats) -> Sequence[float] | None:
    known = known_values(values)
    return [float(known.min()), float(known.max())] if len(known) else None
