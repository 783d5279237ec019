"""How a study of several waves was drawn: each wave by its own design, and then all together."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from costrule.artifacts.table import Columns, Table
from costrule.base.arrays import Flags, Floats, Integers
from costrule.base.errors import InputError
from costrule.base.phrases import percent
from costrule.config import settings
from costrule.config.arms import Arms
from costrule.diagnostics import tuning
from costrule.diagnostics.drawing import Drawn, as_drawn, codes_of, joined_sets
from costrule.diagnostics.finding import finding
from costrule.diagnostics.odds import draws_of
from costrule.diagnostics.units import Grouping
from costrule.learners.sites import level_codes
from costrule.readers import labels
from costrule.readers.source import Source
from costrule.scores.waves import pair_precision
from costrule.views import notes
from costrule.views.follow_up import follow_up_of
from costrule.views.given import propensities, propensity_columns
from costrule.views.studies import chances_in, mean_columns, means_in
from costrule.views.waves import Waves, has_values, listed_chances, measured_columns


def drawn_in_waves(
    source: Source,
    keys: settings.Columns,
    waves: Waves,
    arms: Arms,
    arm: Integers,
    columns: Mapping[str, Floats],
    measures: Columns,
    treated_together: Grouping | None,
) -> tuple[Drawn, Columns]:
    """Work out the independent units and the chances, as `as_drawn` does for a single study.

    Where some wave's chances are left to a model, the columns are `design_*`, with NaN for those.
    """
    chances, parts = np.zeros((len(arms.names), len(arm))), []
    measured = measured_columns(source, keys, waves)
    for name, rows in waves:
        own = {role: measures[role][rows] for role in ("weight", "cost", "outcome")}
        _require_measures(name, keys, own)
        known = {column: values[rows] for column, values in columns.items()}
        whole = treated_together and replace(
            treated_together, codes=level_codes(treated_together.codes[rows])
        )
        in_wave = source.keep(rows)
        listed = listed_chances(in_wave, arms, arm[rows], name, measured)
        part, chances[:, rows] = _one_wave(
            in_wave, keys, listed, arms, arm[rows], known, own, whole
        )
        parts.append(part)
    _require_comparisons(waves, arms, chances)
    drawn = _together(source, keys, waves, arm, parts)
    if treated_together:
        drawn = drawn.with_units(treated_together)
    is_known = not np.isnan(chances).any()
    return drawn, propensity_columns(chances) if is_known else mean_columns("design", chances)


def require_follow_up(waves: Waves, follow_up: Table[notes.FollowUp]) -> None:
    """Refuse a wave that ends before the horizon, since censoring is undone within each wave."""
    if not follow_up.columns:
        return
    seen = follow_up_of(follow_up)
    for name, rows in waves:
        if seen.censored[rows].any() and (longest := seen.time[rows].max()) < seen.horizon:
            raise InputError(
                f"Nobody in the wave {name!r} was followed up to the horizon, {seen.horizon:g}.\n"
                f"Set horizon below {longest:g}, or leave that wave out."
            )


def require_further_measures(waves: Waves, measures: Columns) -> None:
    """Refuse a wave that lacks a resource or another outcome, which only models could fill in."""
    for wave, rows in waves:
        for name in (name for name, values in measures.items() if np.isnan(values[rows]).all()):
            raise InputError(
                f"The column {name!r} is missing for everybody in the wave {wave!r}.\nFill it in. "
                "Or remove it from other_outcomes and limits, and study it in a run of the waves "
                "that have it."
            )


def _require_measures(wave: str, keys: settings.Columns, measures: Columns) -> None:
    for role in ("outcome", "cost"):
        if np.isnan(measures[role]).all():
            raise InputError(
                f"The {role} {getattr(keys, role)!r} is missing for everybody in the wave "
                f"{wave!r}.\nFill it in, or leave that wave out until it is known."
            )


def _one_wave(
    source: Source,
    keys: settings.Columns,
    listed: Floats | None,
    arms: Arms,
    arm: Integers,
    columns: Mapping[str, Floats],
    measures: Columns,
    treated_together: Grouping | None,
) -> tuple[Drawn, Floats]:
    """Return how one wave was drawn, and its chances: 0 for an arm that it lacks, NaN to learn.

    `listed` has its chances, if it came from a scored list.
    """
    present, own_arm = np.unique(arm, return_inverse=True)
    chances = np.zeros((len(arms.names), len(arm)))
    if listed is not None or len(present) == 1:
        chances[present] = 1
        chances = chances if listed is None else listed
        cluster = codes_of(source, keys.cluster, "cluster") if keys.cluster else None
        drawn = Drawn(arm, cluster, [keys.cluster] if keys.cluster else [], cluster)
        drawn = drawn.assigned_by(treated_together) if treated_together else drawn
        drawn = drawn.with_alike_rows(columns, (keys.outcome, measures["outcome"]), chances)
        return _against_the_list(drawn, chances, measures["weight"], arms), chances
    given = _given_chances(source, keys, arms, present)
    strata = keys.strata if keys.strata and has_values(source, keys.strata) else None
    if strata and not keys.randomized and strata not in keys.covariates:
        raise InputError(
            "With wave and randomized: false, strata must be a covariate too.\n"
            f"Add {strata!r} to covariates."
        )
    own_keys = replace(keys, strata=strata, propensity=None if given is None else keys.propensity)
    measures = measures | ({} if given is None else propensity_columns(given))
    drawn, found = as_drawn(source, own_keys, own_arm, columns, measures, treated_together)
    found = measures | found
    is_fixed = any(name.startswith("propensity") for name in found)
    own = chances_in(found, len(present)) if is_fixed else np.full((len(present), 1), np.nan)
    if "possible_control" in found:
        own = np.where(means_in(found, "possible", len(present)), own, 0.0)
    chances[present] = own / own.sum(axis=0) if is_fixed else own
    return drawn, chances


def _given_chances(
    source: Source, keys: settings.Columns, arms: Arms, present: Integers
) -> Floats | None:
    """Return what `propensity` says of the arms that a wave has, unless its columns are empty."""
    given = keys.propensity
    if given is None:
        return None
    if not isinstance(given, dict):
        if isinstance(given, str) and not has_values(source, given):
            return None
        own = Arms([arms.names[k] for k in present], [arms.values[k] for k in present])
        return propensities(source, given, own)
    empty = [n for n, c in given.items() if isinstance(c, str) and not has_values(source, c)]
    if len(empty) == len(given):
        return None
    lacking = {name: 0.0 for name in empty if arms.index(name, "propensity") not in present}
    chances = propensities(source, given | lacking, arms)[present]
    return chances / np.maximum(chances.sum(axis=0), 1e-300)


def _against_the_list(drawn: Drawn, chances: Floats, weight: Floats, arms: Arms) -> Drawn:
    """Warn if the arms are not those that the list's chances would have drawn."""
    if not pair_precision(chances).any():
        return drawn
    p_value, arm, said, seen = draws_of(drawn.arm, chances, weight, drawn.units)[0].miscalibration()
    if p_value >= tuning.FALSE_ALARM:
        return drawn
    message = (
        f"The list's chances do not fit the arms. Where it gives arm {arms.names[arm]!r} a chance "
        f"of {percent(said)}, {percent(seen)} are in that arm."
    )
    remedy = (
        "Check that treatment is the arm that the list drew, and that no rows were removed after "
        "the draw."
    )
    return drawn.saying(finding("propensity", p_value, message, remedy))


def _require_comparisons(waves: Waves, arms: Arms, chances: Floats) -> None:
    """Refuse a treatment that no wave compared with the control among all its people."""
    is_open: Flags = chances != 0
    for index, name in enumerate(arms.names[1:], 1):
        if not any((is_open[0] & is_open[index])[rows].all() for _, rows in waves):
            raise InputError(
                f"No wave gave all its people a chance of both the arm {name!r} and the control, "
                "so the waves cannot stand in for one another.\nAdd a trial or a list with a "
                "holdout, or keep only the kinds of people who could get both."
            )


def _together(
    source: Source, keys: settings.Columns, waves: Waves, arm: Integers, parts: list[Drawn]
) -> Drawn:
    """Join the waves' units. A person or a cluster that is in several waves is one unit."""

    def side_by_side(codes: list[Integers | None]) -> Integers | None:
        if all(each is None for each in codes):
            return None
        whole = np.zeros(len(arm), np.int64)
        for (_, rows), own in zip(waves, codes, strict=True):
            whole[rows] = whole.max() + 1 + (np.arange(rows.sum()) if own is None else own)
        return level_codes(whole).astype(np.int32)

    cluster, assigned = (
        side_by_side([getattr(part, name) for part in parts]) for name in ("cluster", "assigned")
    )
    names = [name for part in parts for name in part.clustered_by]
    shared = {keys.cluster: codes_of(source, keys.cluster, "cluster")} if keys.cluster else {}
    if keys.id:
        person = level_codes(labels.read_identifiers(source, keys.id))
        shared |= {keys.id: person} if person.max() + 1 < len(person) else {}
    for name, codes in shared.items():
        cluster = (codes if cluster is None else joined_sets(cluster, codes)).astype(np.int32)
        names.append(name)
    names = list(dict.fromkeys(names))
    if cluster is not None and shared and np.bincount(cluster).max() > len(arm) / 2:
        raise InputError(
            "People who are in several waves chain most clusters or strata into one, so the study "
            "cannot be split into folds.\nSet cluster to a wider column that people do not leave."
        )
    findings = [
        {**each, "message": f"{each['message']} This concerns the wave {name}."}
        for name, part in zip(waves.names, parts, strict=True)
        for each in part.findings
    ]
    return Drawn(arm, cluster, names, assigned, findings=findings, waves=waves)
