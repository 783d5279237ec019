"""How the study was drawn: the independent units and the chances, from the config and the data."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from costrule.artifacts.table import Columns
from costrule.base.arrays import Floats, Integers
from costrule.base.errors import InputError, listing
from costrule.base.lazy import lazy
from costrule.config import settings
from costrule.diagnostics import tuning, units
from costrule.diagnostics.barred import plainly_barred
from costrule.diagnostics.chances import (
    about_the_strata,
    chances_in_strata,
    even_chances,
    of_the_own_arm,
)
from costrule.diagnostics.finding import Finding, finding
from costrule.diagnostics.odds import draws_of
from costrule.diagnostics.units import Grouping
from costrule.diagnostics.unnamed import unnamed_blocks
from costrule.learners.sites import nested
from costrule.readers import labels
from costrule.readers.source import Source
from costrule.views.given import possible_by_design, propensity_columns
from costrule.views.studies import chances_in, mean_columns
from costrule.views.waves import Waves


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
    large_strata: Grouping | None = None
    """Any strata that folds may part."""
    waves: Waves | None = None

    @lazy
    def units(self) -> Integers:
        return units.assigned_units(self.arm, self.assigned)

    @property
    def columns(self) -> Columns:
        """As `prepare/arms` has them."""
        own: Columns = {} if self.cluster is None else {"cluster": self.cluster}
        if self.assigned is not self.cluster:
            own["assigned"] = np.arange(len(self.arm)) if self.assigned is None else self.assigned
        return own | ({"wave": self.waves.codes} if self.waves else {})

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
        self, columns: Mapping[str, Floats], outcome: tuple[str, Floats], chances: Floats | None
    ) -> "Drawn":
        if self.cluster is not None and not nested(self.cluster, self.arm):
            return self
        found = units.alike_in_arm(columns, outcome, self.arm, self.units, chances)
        if found is None or (self.cluster is not None and not nested(self.cluster, found.codes)):
            return self
        count, wider = int(found.codes.max()) + 1, self._clustered(found)
        message = (
            f"The {len(self.arm):,} rows are not independent. They form {count:,} sets, each with "
            f"one value of {listing(found.columns, 3)} and one arm. They may be copies from a "
            "join, repeated visits, stacked imputations, or groups that were assigned whole. "
            + ("Each set was taken as a cluster." if wider else "The intervals are too narrow.")
        )
        remedy = (
            "If they are groups of different people, set cluster to that column. Otherwise make "
            "one row per person, with their covariates from before treatment and their final "
            "outcome."
        )
        drawn = replace(wider, assigned=wider.cluster) if wider else self
        return drawn.saying(finding("repeated_rows", count, message, remedy))

    def with_strata(self, strata: Grouping) -> "Drawn":
        """Within a small stratum one unit's arm tells of the others', so it is kept whole."""
        if len(self.units) > tuning.LARGEST_SMALL_STRATUM * (strata.codes.max() + 1):
            return replace(self, large_strata=strata)
        wider = self._clustered(strata)
        return replace(wider, matched_on=strata.columns) if wider else self

    def assigned_by(self, whole: Grouping) -> "Drawn":
        """Count as one draw each of the units that a rule treats whole, if the study did so too."""
        were_assigned = whole.codes.max() + 1 < len(self.units) and nested(whole.codes, self.arm)
        return replace(self.with_units(whole), assigned=whole.codes) if were_assigned else self

    def with_units(self, whole: Grouping) -> "Drawn":
        """A person's arm under the rule depends on their unit's others, so it is kept whole too."""
        codes, names = whole.codes, whole.columns
        if self.cluster is not None:
            if nested(codes, self.cluster):
                return self
            codes, names = joined_sets(self.cluster, codes), [*self.clustered_by, *names]
            largest, before = (np.bincount(each).max() for each in (codes, self.cluster))
            if largest > max(tuning.LARGE_SHARE * len(codes), 2 * before):
                return self._with_crossing_units(whole)
        if codes.max() + 1 == len(codes):
            return self
        return replace(self, cluster=codes.astype(np.int32), clustered_by=names)

    def _with_crossing_units(self, whole: Grouping) -> "Drawn":
        """Where units chain the clusters together, matched sets give way, and others are
        refused."""
        units, sets = listing(whole.columns), listing(self.clustered_by, 3)
        if not self.matched_on or self.assigned is not None:
            raise InputError(
                f"The units of assign_by ({units}) cut across the clusters or strata ({sets}). "
                "They chain them into so few sets that the study cannot be split into folds.\nSet "
                "cluster to a wider column that holds both whole, such as a district. Or remove "
                "assign_by, and get a rule for single people."
            )
        message = (
            f"The units of assign_by ({units}) cut across the strata ({sets}). Folds keep the "
            "units whole, and so have to part the strata."
        )
        remedy = (
            "If the strata are sets of very alike people, read the rule's lead over a lottery as "
            "a little overstated."
        )
        apart = replace(self, cluster=None, clustered_by=[]).with_units(whole)
        return apart.saying(finding("units_cross_strata", np.nan, message, remedy))

    def with_any_matching(self, columns: Mapping[str, Floats]) -> "Drawn":
        found = units.matched(columns, self.arm, self.units)
        if found is None and self.cluster is not None and len(self.units) < len(self.arm):
            found = units.nearest_pairs(columns, self.arm, self.cluster, self.units)
        if found is None or not (drawn := self.with_strata(found)).matched_on:
            return self
        count = int(found.codes.max()) + 1
        message = (
            f"The arms are too even for chance within {count:,} sets that are alike in "
            f"{listing(found.columns, 3)}. These were taken as matched sets, and kept whole. "
            "If a column names them, set it as strata. Set randomized: false too, unless the arms "
            "were drawn within them."
        )
        return drawn.saying(finding("matched", count, message))


def as_drawn(
    source: Source,
    keys: settings.Columns,
    arm: Integers,
    columns: Mapping[str, Floats],
    measures: Columns,
    treated_together: Grouping | None,
) -> tuple[Drawn, Columns]:
    """Work out the independent units, and the columns of any chances that the design gives.

    `columns` are those known before treatment. `treated_together` are the units, such as
    households, to all of whose members a rule gives one arm.
    """
    cluster = codes_of(source, keys.cluster, "cluster") if keys.cluster else None
    drawn = Drawn(arm, cluster, [keys.cluster] if keys.cluster else [], cluster)
    if treated_together:
        drawn = drawn.assigned_by(treated_together)
    chances: Columns = {}
    if isinstance(keys.propensity, str):
        drawn, chances = _as_chances_of_treatment(drawn, keys.propensity, measures["propensity"])
    given = None if keys.propensity is None else chances_in(measures | chances, int(arm.max()) + 1)
    drawn = drawn.with_alike_rows(columns, (keys.outcome, measures["outcome"]), given)
    strata = (
        Grouping([keys.strata], codes_of(source, keys.strata, "stratum")) if keys.strata else None
    )
    if given is not None:
        possible = possible_by_design(source, keys.treatment, given, arm)
    else:
        waves = {strata.columns[0]: strata.codes.astype(float)} if strata else {}
        possible, barred_by = plainly_barred({**columns, **waves}, arm, drawn.units)
        drawn = replace(drawn, barred_by=barred_by)
    if given is None and keys.randomized:
        shares: Floats | None
        if strata:
            shares, findings = chances_in_strata(strata, arm, drawn.units, possible)
        else:
            covariates = {name: columns[name] for name in keys.covariates if name in columns}
            shares, findings = even_chances(
                keys.treatment,
                arm,
                drawn.units,
                measures["weight"],
                possible,
                covariates,
                measures["outcome"],
            )
        chances, drawn = (
            {} if shares is None else propensity_columns(shares),
            drawn.saying(*findings),
        )
    if strata and keys.randomized:
        outcome = keys.outcome, measures["outcome"]
        drawn = drawn.saying(*about_the_strata(strata, arm, drawn.units, outcome))
    if keys.randomized and (given is not None or chances):
        fixed = chances_in(measures | chances, int(arm.max()) + 1)
        draws, rows = draws_of(arm, fixed, measures["weight"], drawn.units)
        drawn = drawn.saying(*unnamed_blocks(source, keys, draws, rows))
    drawn = drawn.with_strata(strata) if strata else drawn.with_any_matching(columns)
    if treated_together:
        drawn = drawn.with_units(treated_together)
    return drawn, chances | ({} if possible is None else mean_columns("possible", possible))


def _as_chances_of_treatment(drawn: Drawn, name: str, given: Floats) -> tuple[Drawn, Columns]:
    """Convert a column that plainly has the chance of each person's own arm."""
    if not of_the_own_arm(given[drawn.units], drawn.arm[drawn.units]):
        return drawn, {}
    message = (
        f"The column {name!r} fits the arms only as the chance of the arm that each person got. "
        "It was read as that."
    )
    remedy = "Give the chance of treatment as propensity, even for those who were not treated."
    converted = {"propensity": np.where(drawn.arm > 0, given, 1 - given)}
    return drawn.saying(finding("propensity", np.nan, message, remedy)), converted


def joined_sets(first: Integers, second: Integers) -> Integers:
    """The smallest sets that split a group of neither kind."""
    from scipy.sparse import coo_array, csgraph

    count = int(first.max()) + 1
    size = count + int(second.max()) + 1
    links = coo_array((np.ones(len(first)), (first, count + second)), (size, size))
    return csgraph.connected_components(links, directed=False)[1][first]


def codes_of(source: Source, name: str, noun: str) -> Integers:
    codes = labels.distinct(source, name).codes
    remedy = (
        f"Every person needs a {noun}. Fill it in, with a value of their own for those who were "
        "sampled alone, or remove the row."
    )
    source.require(name, codes >= 0, remedy)
    return codes
