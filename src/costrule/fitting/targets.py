"""The regressions that a study needs, and what each of them may see."""

from dataclasses import dataclass

import numpy as np

from costrule.artifacts.table import Columns, Table
from costrule.base.arrays import Flags, Floats, Integers
from costrule.config.methods import METHODS
from costrule.learners.features import Features
from costrule.learners.sites import Sites, cells_of, level_codes
from costrule.scores.study import Sample, at_arm
from costrule.scores.waves import drawn_together
from costrule.views import notes
from costrule.views.covariates import features_of
from costrule.views.doses import off_the_grid
from costrule.views.studies import arm_of, mean_names, means_in, sample_of


@dataclass(frozen=True)
class Target:
    name: str
    values: Floats
    columns: dict[str, int | None]
    """The names of its predictions, with the arm of each."""
    is_chance: bool
    chance_of: int | None = None
    """The arm, if this is its chance within one wave. The other waves' values are then NaN."""
    beyond_the_dose: str | None = None
    """If it is regressed on the amount: the column of what that adds to the dose of one's arm."""

    @property
    def by_arm(self) -> bool:
        return len(self.columns) > 1

    def at_own_arm(self, sample: Sample, columns: Columns, suffix: str = "") -> Floats:
        """Each person's prediction for the arm, or the amount, that they got."""
        values = [columns[name + suffix] for name in self.columns]
        at_the_arm = at_arm(np.array(values), sample.arm) if self.by_arm else values[0]
        if self.beyond_the_dose:
            return at_the_arm + columns[self.beyond_the_dose + suffix]
        return at_the_arm


def varies_by_arm(sample: Sample, values: Floats) -> Flags:
    """For each arm, whether its known values differ at all. Take-up does not, among controls."""
    by_arm = (values[(sample.arm == arm) & ~np.isnan(values)] for arm in range(sample.arms))
    return np.array([np.ptp(own) > 0 for own in by_arm])


def targets_of(arms: Table, measures: Table) -> list[Target]:
    """μT, μC and μY unless the user supplies them, and the chance of observing what has gaps."""
    sample, targets = sample_of(arms, measures), []

    def by_arm(name: str) -> dict[str, int | None]:
        return {column: arm for arm, column in enumerate(mean_names(name, sample.arms))}

    chances = {"propensity": 1} if sample.arms == 2 else by_arm("propensity")
    if "design_control" in measures:
        chances, targets = {}, _chances_within_waves(sample, arms["wave"], measures)
    for name, arm in chances.items():
        if name not in measures:
            targets.append(Target(name, 1.0 * (sample.arm == arm), {name: None}, True))
    for role in ("cost", "outcome"):
        if f"{role}_control" not in measures:
            beyond = f"{role}_beyond_the_dose" if off_the_grid(arms) else None
            targets.append(Target(role, measures[role], by_arm(role), False, None, beyond))
        if (missing := np.isnan(measures[role])).any():
            targets.append(Target(f"{role}_seen", 1.0 * ~missing, by_arm(f"{role}_seen"), True))
    return targets


def _chances_within_waves(sample: Sample, wave: Integers, measures: Table) -> list[Target]:
    """The chances that no design gave. Of a wave's two arms, the second's says it all."""
    is_unknown, targets = np.isnan(means_in(measures.columns, "design", sample.arms)), []
    for code in range(int(wave.max()) + 1):
        unknown = np.flatnonzero(is_unknown[:, wave == code].any(axis=1))
        for arm in unknown[1:] if len(unknown) == 2 else unknown:
            whole = "propensity" if sample.arms == 2 else mean_names("propensity", sample.arms)[arm]
            name = f"{whole}_wave{code + 1}"
            values = np.where(wave == code, sample.arm == arm, np.nan)
            targets.append(Target(name, values, {name: None}, True, int(arm)))
    return targets


def sites_of(arms: Table, covariates: Table[notes.Covariates], method: str) -> Sites | None:
    """The paper's procedure gives sites no intercepts."""
    if not METHODS[method].has_site_intercepts or not (names := covariates.notes["sites"]):
        return None

    def build() -> Sites:
        codes = [level_codes(covariates[name]) for name in names]
        return Sites(codes, [_left_out_together(arms, site) for site in codes])

    return covariates.derived("sites", build)


def _left_out_together(arms: Table, site: Integers) -> Integers | None:
    """A site that is one cluster can have both arms over the waves, though each drew it whole."""
    cells = cells_of(site, cluster := arms.columns.get("cluster"))
    if cells is not None or cluster is None or "wave" not in arms:
        return cells
    draws = drawn_together(arm_of(arms), arms["wave"], cluster)
    return None if draws is None else level_codes(site.astype(np.int64) * len(draws) + draws)


def features_for(target: Target, covariates: Table[notes.Covariates], method: str) -> Features:
    """A chance is shifted for each site once it is stacked, so its learners do not see the site."""
    if (
        not target.is_chance
        or not METHODS[method].has_site_intercepts
        or not covariates.notes["sites"]
    ):
        return features_of(covariates)
    kinds = {spec["name"]: spec["categorical"] for spec in covariates.notes["features"]}
    sites = covariates.notes["sites"]
    return features_of(covariates, [n for n in kinds if not (kinds[n] and n in sites)])
