"""How the study was drawn: the independent units and the chances, from the config and the data."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from costrule.artifacts.table import Columns
from costrule.base.arrays import Flags, Floats, Integers
from costrule.base.errors import listing
from costrule.base.lazy import lazy
from costrule.base.phrases import percent
from costrule.config import settings
from costrule.diagnostics import tuning, units
from costrule.diagnostics.barred import plainly_barred
from costrule.diagnostics.finding import Finding, finding
from costrule.diagnostics.odds import Draws
from costrule.diagnostics.units import Grouping
from costrule.learners.sites import nested
from costrule.readers import labels
from costrule.readers.source import Source
from costrule.views.given import possible_by_design, propensity_columns
from costrule.views.studies import mean_columns


@dataclass(frozen=True)
class Drawn:
    arm: Integers
    cluster: Integers | None
    """What folds keep whole, and errors are summed within."""
    clustered_by: list[str]
    """The columns that tell those apart."""
    assigned: Integers | None
    """The clusters before any strata were joined, which may each have been assigned whole."""
    matched_on: list[str] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    barred_by: list[str] = field(default_factory=list)
    """The columns in some of whose levels an arm plainly had no chance."""

    @lazy
    def units(self) -> Integers:
        return units.assigned_units(self.arm, self.assigned)

    @property
    def columns(self) -> Columns:
        """As `prepare/arms` has them."""
        own: Columns = {} if self.cluster is None else {"cluster": self.cluster}
        if self.assigned is not self.cluster:
            own["assigned"] = np.arange(len(self.arm)) if self.assigned is None else self.assigned
        return own

    def saying(self, *said: Finding) -> "Drawn":
        return replace(self, findings=[*self.findings, *said])

    def _clustered(self, groups: Grouping) -> "Drawn | None":
        """None if the groups cut across the clusters, or are too few to stand for them."""
        holds = self.cluster is None or nested(self.cluster, groups.codes)
        in_arms = [len(np.unique(groups.codes[self.arm == each])) for each in np.unique(self.arm)]
        if not holds or min(in_arms) < tuning.LEAST_STRATA:
            return None
        return replace(self, cluster=groups.codes.astype(np.int32), clustered_by=groups.columns)

    def with_alike_rows(
        self, columns: Mapping[str, Floats], outcome: tuple[str, Floats]
    ) -> "Drawn":
        if self.cluster is not None and not nested(self.cluster, self.arm):
            return self
        found = units.alike_in_arm(columns, outcome, self.arm, self.units)
        if found is None or (self.cluster is not None and not nested(self.cluster, found.codes)):
            return self
        count, wider = int(found.codes.max()) + 1, self._clustered(found)
        message = (
            f"The {len(self.arm):,} rows are not independent: they form {count:,} sets, each with "
            f"one value of {listing(found.columns, 3)} and one arm. They may be copies from a "
            "join, repeated visits, stacked imputations, or groups that were assigned whole. "
            + ("Each set was taken as a cluster." if wider else "The intervals are too narrow.")
        )
        remedy = "Keep one row per person, or set cluster to the column of the person or group."
        drawn = replace(wider, assigned=wider.cluster) if wider else self
        return drawn.saying(finding("repeated_rows", count, message, remedy))

    def with_strata(self, strata: Grouping) -> "Drawn":
        """Within a small stratum one unit's arm tells of the others', so it is kept whole."""
        if len(self.units) > tuning.LARGEST_SMALL_STRATUM * (strata.codes.max() + 1):
            return self
        wider = self._clustered(strata)
        return replace(wider, matched_on=strata.columns) if wider else self

    def with_units(self, whole: Grouping) -> "Drawn":
        """A person's arm under the rule depends on their unit's others, so it is kept whole too."""
        codes, names = whole.codes, whole.columns
        if self.cluster is not None:
            if nested(codes, self.cluster):
                return self
            codes, names = _joined(self.cluster, codes), [*self.clustered_by, *names]
        if codes.max() + 1 == len(codes):
            return self
        return replace(self, cluster=codes.astype(np.int32), clustered_by=names)

    def with_any_matching(self, columns: Mapping[str, Floats]) -> "Drawn":
        found = units.matched(columns, self.arm, self.units)
        if found is None and self.cluster is not None and len(self.units) < len(self.arm):
            found = units.nearest_pairs(columns, self.arm, self.cluster, self.units)
        if found is None or (drawn := self.with_strata(found)) is self:
            return self
        count = int(found.codes.max()) + 1
        message = (
            f"The arms are too even for chance within {count:,} sets that are alike in "
            f"{listing(found.columns, 3)}, so these were taken as matched sets, and kept whole. "
            "If a column names them, set it as strata."
        )
        return drawn.saying(finding("matched", count, message))


def as_drawn(
    source: Source,
    keys: settings.Columns,
    arm: Integers,
    columns: Mapping[str, Floats],
    measures: Columns,
) -> tuple[Drawn, Columns]:
    """With any chances that the design gives. `columns` are those known before treatment."""
    cluster = _codes(source, keys.cluster, "cluster") if keys.cluster else None
    drawn = Drawn(arm, cluster, [keys.cluster] if keys.cluster else [], cluster)
    drawn = drawn.with_alike_rows(columns, (keys.outcome, measures["outcome"]))
    chances: Columns = {}
    stratum = _codes(source, keys.strata, "stratum") if keys.strata else None
    possible = None
    if keys.propensity is None:
        waves = {keys.strata: stratum.astype(float)} if keys.strata and stratum is not None else {}
        possible, barred_by = plainly_barred({**columns, **waves}, arm, drawn.units)
        drawn = replace(drawn, barred_by=barred_by)
    if keys.strata is None or stratum is None:
        drawn = drawn.with_any_matching(columns)
    else:
        if keys.randomized and keys.propensity is None:
            shares, findings = _chances_in_strata(keys.strata, stratum, arm, drawn.units, possible)
            chances, drawn = propensity_columns(shares), drawn.saying(*findings)
        drawn = drawn.with_strata(Grouping([keys.strata], stratum))
    if isinstance(keys.propensity, str) and _of_the_own_arm(given := measures["propensity"], drawn):
        chances = {"propensity": np.where(arm > 0, given, 1 - given)}
        message = (
            f"The column {keys.propensity!r} fits the arms only as the chance of the arm that each "
            "person got, so it was read as that."
        )
        remedy = "propensity should be the chance of treatment, for those not treated too."
        drawn = drawn.saying(finding("propensity", np.nan, message, remedy))
    if keys.propensity is not None:
        possible = possible_by_design(source, keys.treatment, {**measures, **chances}, arm)
    return drawn, chances | ({} if possible is None else mean_columns("possible", possible))


def _joined(first: Integers, second: Integers) -> Integers:
    """The smallest sets that split a group of neither kind."""
    from scipy.sparse import coo_array, csgraph

    count = int(first.max()) + 1
    size = count + int(second.max()) + 1
    links = coo_array((np.ones(len(first)), (first, count + second)), (size, size))
    return csgraph.connected_components(links, directed=False)[1][first]


def _codes(source: Source, name: str, noun: str) -> Integers:
    codes = labels.distinct(source, name).codes
    remedy = (
        f"Every person needs a {noun}. Fill it in, with a value of their own for those who were "
        "sampled alone, or remove the row."
    )
    source.require(name, codes >= 0, remedy)
    return codes


def _of_the_own_arm(given: Floats, drawn: Drawn) -> bool:
    arm, chance = drawn.arm[drawn.units], given[drawn.units]
    as_given, as_own = (
        Draws(arm, np.array([1 - own, own]), np.ones(len(arm))).miscalibration()[0]
        for own in (chance, np.where(arm > 0, chance, 1 - chance))
    )
    return as_given < tuning.FALSE_ALARM**2 and as_own > tuning.FALSE_ALARM


def _chances_in_strata(
    name: str, stratum: Integers, arm: Integers, drawn: Integers, possible: Flags | None
) -> tuple[Floats, list[Finding]]:
    """Each arm's share of a stratum's `drawn` units, which is its chance there.

    A stratum that lacks an arm gets one more unit, which is spread as the whole study is.
    """
    arms = int(arm.max()) + 1
    counts = np.zeros((arms, int(stratum.max()) + 1))
    np.add.at(counts, (arm[drawn], stratum[drawn]), 1)
    could_have = (
        True if possible is None else np.array([np.bincount(stratum, own) > 0 for own in possible])
    )
    lacking = np.any((counts == 0) & could_have, axis=0)
    counts += lacking * counts.sum(axis=1, keepdims=True) / counts.sum()
    findings = []
    if (share := float(lacking[stratum].mean())) > 0:
        message = (
            f"{percent(share)} of people are in a level of {name!r} that lacks an arm, so they "
            "were compared with other levels."
        )
        remedy = "Give the chances that the design fixed as propensity, or join small strata."
        serious = share > tuning.MOST_LACKING_AN_ARM
        findings.append(finding("strata_lack_an_arm", share, message, remedy if serious else None))
    return (counts / counts.sum(axis=0))[:, stratum], findings
