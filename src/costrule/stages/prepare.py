"""Stage prepare: the checked, typed table, in parts, so that a stage depends only on its own."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from costrule.artifacts.table import Columns, Table
from costrule.base.arrays import Flags, Floats
from costrule.base.errors import InputError
from costrule.config.settings import Settings
from costrule.learners.features import Feature, describe
from costrule.readers import labels, limits
from costrule.readers.covariates import learn_coding, lookalike_levels, looks_like_identifier
from costrule.readers.numbers import read_numbers
from costrule.readers.source import Source
from costrule.views.studies import default_bounds


def prepare(source: Source, settings: Settings) -> dict[str, Table]:
    _check_roles(source, settings)
    if not len(source):
        raise InputError(f"{source.name} has column names, but no rows.\nCheck that it is whole.")
    read = len(source)
    arm = labels.read_arms(source, settings.treatment, settings.treated)
    source, treated = source.keep(~np.isnan(arm)), arm[~np.isnan(arm)] == 1
    assigned = len(source)
    weight = _weights(source, settings.weights)
    source, treated, weight = source.keep(weight > 0), treated[weight > 0], weight[weight > 0]

    arms: Columns = {"treated": treated}
    if settings.cluster:
        arms["cluster"] = labels.distinct(source, settings.cluster).codes
        remedy = (
            "Every person needs a cluster. Fill it in, with a value of their own for those who "
            "were sampled alone, or remove the row."
        )
        _require(source, settings.cluster, arms["cluster"] >= 0, remedy)
    measures = {"weight": weight / weight.mean(), **_measures(source, settings, treated)}
    covariates = _covariates(source, settings)
    fixed_rules = {name: _probabilities(source, name) for name in settings.fixed_rules}
    people = _people(source, settings.id)
    facts = {
        "rows_read": read,
        "rows_without_treatment": read - assigned,
        "rows_without_weight": assigned - len(source),
        "rows": len(source),
        "basis_width": sum(Feature(**spec).width for spec in covariates.notes["features"]),
        "notes": list(source.notes),
        **_facts(arms, measures),
    }
    return {
        "prepare/arms": Table(arms),
        "prepare/measures": Table(measures),
        "prepare/covariates": covariates,
        "prepare/fixed_rules": Table(fixed_rules),
        "prepare/people": Table(people, {"facts": facts}),
    }


def _check_roles(source: Source, settings: Settings) -> None:
    def same(name: str, others: Sequence[str]) -> bool:
        return source.columns[name].position in [source.columns[o].position for o in others]

    for role in ("treatment", "cost", "outcome"):
        if same(name := getattr(settings, role), settings.covariates):
            raise InputError(
                f"The {role} column {name!r} is also among the covariates, which must be known "
                "before treatment.\nRemove it from covariates and rule_covariates."
            )
    if same(settings.outcome, [settings.treatment]):
        raise InputError(
            f"outcome and treatment both name the column {settings.outcome!r}.\n"
            "Set outcome to what the treatment is meant to improve."
        )


def _require(source: Source, name: str, fine: Flags, remedy: str) -> None:
    if not fine.all():
        raise InputError(f"{source.cell(name, int(fine.argmin()))}.\n{remedy}")


def _weights(source: Source, name: str | None) -> Floats:
    if name is None:
        return np.ones(len(source))
    weight = read_numbers(source, name)
    _require(
        source, name, weight >= 0, "Every person needs a weight of 0 or more; 0 drops the row."
    )
    if not weight.any():
        raise InputError(
            f"Every weight in the column {name!r} is 0.\nCorrect it, or remove weights."
        )
    return weight


def _probabilities(source: Source, name: str) -> Floats:
    values = read_numbers(source, name)
    fine = (values >= 0) & (values <= 1)
    _require(source, name, fine, "A fixed rule needs a probability from 0 to 1 for every person.")
    return values


def _measures(source: Source, settings: Settings, treated: Flags) -> Columns:
    measures: Columns = {}
    for role in ("cost", "outcome"):
        name, sign = getattr(settings, role), -1 if role == "outcome" and settings.minimize else 1
        is_arm = source.columns[name].position == source.columns[settings.treatment].position
        values = treated.astype(float) if is_arm else read_numbers(source, name)
        measures[role] = sign * values + 0.0  # Adding 0 turns −0 into 0.
        supplied = getattr(settings, f"{role}_predictions") or ()
        for arm, column in zip(("control", "treated"), supplied, strict=False):
            values = read_numbers(source, column)
            _require(source, column, ~np.isnan(values), f"{role}_predictions needs one per person.")
            measures[f"{role}_{arm}"] = sign * values + 0.0
    known = measures["outcome"][~np.isnan(measures["outcome"])]
    if len(known) and np.ptp(known) == 0:
        raise InputError(
            f"The outcome column {settings.outcome!r} has the same value for everybody, so there "
            "is nothing to gain.\nCheck that outcome names the right column."
        )
    if isinstance(settings.propensity, str):
        values = measures["propensity"] = read_numbers(source, settings.propensity)
        remedy = "A propensity must lie strictly between 0 and 1. Correct it, or drop the row."
        _require(source, settings.propensity, (values > 0) & (values < 1), remedy)
    elif settings.propensity is not None:
        measures["propensity"] = np.full(len(source), settings.propensity)
    return measures


def _covariates(source: Source, settings: Settings) -> Table:
    limits.enforce("The config", "covariates", len(settings.covariates))
    columns, codings, features = {}, [], []
    for name in settings.covariates:
        coding, values = learn_coding(source, name, name in settings.categorical)
        columns[name] = np.where(np.isnan(values), np.nan, values + 0.0)  # One NaN, and one zero.
        codings.append(asdict(coding))
        features.append(asdict(describe(name, columns[name], coding.kind == "category")))
        if looks_like_identifier(coding, values):
            source.note(
                f"The covariate {name!r} looks like an identifier. If it is one, remove it from "
                "covariates, and name it under id or cluster."
            )
        if pair := lookalike_levels(coding):
            source.note(
                f"The covariate {name!r} has both {pair[0]!r} and {pair[1]!r}, which count as "
                "different categories. If they are one, spell them alike."
            )
    return Table(columns, {"codings": codings, "features": features})


def _people(source: Source, name: str | None) -> Columns:
    if name is None:
        return {"row": source.rows.astype(np.int64)}
    identifiers = labels.read_identifiers(source, name)
    _require(source, name, identifiers != "", "Every person needs an id. Fill it in, or remove id.")
    if len(set(identifiers.tolist())) < len(identifiers):
        first: dict[Any, int] = {}
        again = next(i for i, value in enumerate(identifiers) if first.setdefault(value, i) != i)
        earlier = source.describe_row(int(source.rows[first[identifiers[again]]]))
        raise InputError(
            f"{source.cell(name, again)}, a duplicate of the id in {earlier}.\n"
            "Keep one row per person, or if the column names groups, set it as cluster."
        )
    return {name: identifiers}


def _facts(arms: Columns, measures: Columns) -> dict[str, Any]:
    """What `checks` needs to know, so that it can run without the table."""
    treated = arms["treated"]
    units = {}
    for arm, members in (("control", ~treated), ("treated", treated)):
        for role in ("cost", "outcome"):
            seen = members & ~np.isnan(measures[role])
            count = len(np.unique(arms["cluster"][seen])) if "cluster" in arms else seen.sum()
            units[f"{arm} {role}"] = int(count)
    ranges = {
        name: [float(known.min()), float(known.max())]
        for name, values in {**measures, "control_costs": measures["cost"][~treated]}.items()
        if len(known := values[~np.isnan(values)])
    }
    zero_one = [role for role in ("cost", "outcome") if default_bounds(measures[role]) is not None]
    return {"units": units, "ranges": ranges, "zero_one": zero_one}
