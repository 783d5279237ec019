"""The covariates of a user's table: typed, checked, and told from sites and identifiers."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace

import numpy as np

from costrule.artifacts.table import Columns, Table
from costrule.base.arrays import Floats, Integers
from costrule.base.parallel import in_threads
from costrule.config import settings
from costrule.diagnostics import cells, leaks
from costrule.diagnostics.drawing import Drawn
from costrule.diagnostics.finding import Finding
from costrule.learners.features import Feature, describe
from costrule.learners.outliers import find_outliers
from costrule.learners.site_search import find_sites, with_strata
from costrule.learners.sites import level_codes, nested
from costrule.readers import limits
from costrule.readers.covariates import Coding, learn_coding
from costrule.readers.source import Source
from costrule.views import notes
from costrule.views.studies import chances_in, means_in

_ROWS_WORTH_THREADS = 50_000


@dataclass(frozen=True)
class Covariate:
    coding: Coding
    values: Floats
    spec: Feature


def _covariate(
    source: Source, name: str, keys: settings.Columns
) -> tuple[list[Finding], Covariate | None]:
    """None for an identifier, which is left out."""
    if keys.id and source.same(name, keys.id):
        return [cells.id_among_covariates(name, len(source))], None
    is_cluster = source.same(name, *filter(None, [keys.cluster, keys.strata]))
    coding, values = learn_coding(
        source, name, name in keys.categorical or is_cluster, name in keys.numeric
    )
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
    return findings, Covariate(coding, values, describe(name, values, coding.kind == "category"))


def read_covariates(
    source: Source, keys: settings.Columns, threads: int
) -> tuple[list[Covariate], list[Finding]]:
    limits.enforce("The config", "covariates", len(keys.covariates))
    # Each keeps its own notes, so that their order does not depend on the threads.
    own = {name: replace(source, notes=[]) for name in keys.covariates}
    threads = threads if len(source) > _ROWS_WORTH_THREADS else 1
    read = list(in_threads(lambda name: _covariate(own[name], name, keys), own, threads))
    for note in (note for each in own.values() for note in each.notes):
        source.note(note)
    return [kept for _, kept in read if kept], [each for found, _ in read for each in found]


def covariate_table(
    covariates: Sequence[Covariate], keys: settings.Columns, drawn: Drawn, measures: Columns
) -> tuple[Table[notes.Covariates], list[Finding]]:
    columns, arm = {each.spec.name: each.values for each in covariates}, drawn.arm
    # The name of a matched set says nothing of new people, and its arms are even by design.
    specs = [
        replace(spec, content="") if [spec.name] == drawn.matched_on and spec.categorical else spec
        for spec in (each.spec for each in covariates)
    ]
    roles, known = [measures["cost"], measures["outcome"]], any("propensity" in n for n in measures)
    numbers = [
        *keys.numeric,
        *(s.name for s in specs if s.name in drawn.matched_on and not s.categorical),
    ]
    sites = find_sites(columns, specs, arm, drawn.cluster, roles, known, numbers)
    specs = [replace(spec, content="") if spec.name in sites.one_arm else spec for spec in specs]
    others = [spec for spec in specs if spec.name not in sites.sites]
    findings = list(_leaks(columns, others, drawn, measures, keys))
    site_names = sites.sites
    if (strata := drawn.large_strata) and (name := strata.columns[0]) not in columns:
        codes = {site: level_codes(columns[site]) for site in site_names}
        site_names = with_strata(codes, name, strata.codes, drawn.cluster, measures["outcome"])
        if name in site_names:  # It is no feature, so neither the learners nor the rule see it.
            columns[name] = strata.codes.astype(float)
    if (waves := drawn.waves) and not any(
        nested(level_codes(columns[site]), waves.codes) for site in site_names
    ):  # As a site, a wave gets a baseline of its own, which no effect and no rule sees.
        site_names, columns[waves.column] = [*site_names, waves.column], waves.codes.astype(float)
    noted = notes.Covariates(
        codings=[asdict(each.coding) for each in covariates],
        features=list(map(asdict, specs)),
        sites=site_names,
        one_arm=sites.one_arm,
        matched_on=drawn.matched_on,
        clustered_by=drawn.clustered_by,
    )
    # A table takes its length from a column, and every covariate may have been left out.
    return Table(columns or {"none": np.zeros(len(arm))}, noted), findings


def _leaks(
    columns: Mapping[str, Floats],
    specs: Sequence[Feature],
    drawn: Drawn,
    measures: Columns,
    keys: settings.Columns,
) -> Iterator[Finding]:
    """Look for covariates from after treatment, in what the design left to chance."""
    arms, treated, assigned = (
        int(drawn.arm.max()) + 1,
        (drawn.arm > 0).astype(float),
        drawn.assigned,
    )
    assigned = assigned if assigned is not None and nested(assigned, drawn.arm) else None
    if any(name.startswith("propensity") for name in measures):
        treated -= 1 - chances_in(measures, arms)[0]
    rows: Integers | slice = slice(None)
    if "possible_control" in measures:
        rows = np.flatnonzero(means_in(measures, "possible", arms).all(axis=0))
        if not len(rows):
            return
    yield from leaks.measured_after_treatment(
        {name: values[rows] for name, values in columns.items()},
        specs,
        treated[rows],
        {
            role: (name, measures[role][rows])
            for role in ("outcome", "cost")
            if (name := getattr(keys, role))
        },
        keys.treatment,
        None if assigned is None else assigned[rows],
    )
