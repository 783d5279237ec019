"""How a list's columns compare with the study's, in a form that adds up over its batches."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeVar

from costrule.base.phrases import percent
from costrule.config.voice import label_of
from costrule.policy import tuning
from costrule.policy.drift import Counts, InTheStudy, ranking_difference
from costrule.policy.schema import SavedRule
from costrule.views.scope import LimitColumn

_Part = TypeVar("_Part", Counts, LimitColumn)


def covariates_of(saved: SavedRule) -> dict[str, InTheStudy]:
    if not (models := saved.models):
        return {}
    codings, profile = models.codings, models.profile
    return {
        spec.name: InTheStudy(
            spec, codings[spec.name], profile, saved.units.get(spec.name, ""), saved.made_for
        )
        for spec in models.specs
    }


def _added(first: Mapping[str, _Part], second: Mapping[str, _Part]) -> dict[str, _Part]:
    return {**first, **{n: first[n] + part if n in first else part for n, part in second.items()}}


@dataclass(frozen=True)
class Likeness:
    """Each mapping has the columns that were read."""

    saved: SavedRule
    covariates: Mapping[str, Counts]
    rankings: Mapping[str, Counts]
    limits: Mapping[str, LimitColumn]
    judged: "Likeness | None"
    """The same for the rule that the study judged, where the option follows that."""

    def __add__(self, other: "Likeness") -> "Likeness":
        return Likeness(
            self.saved,
            _added(self.covariates, other.covariates),
            _added(self.rankings, other.rankings),
            _added(self.limits, other.limits),
            self.judged + other.judged
            if self.judged and other.judged
            else self.judged or other.judged,
        )

    def warnings(self) -> list[str]:
        """Each way in which the list is unlike the study.

        Limits that would cover nobody are refused.
        """
        found, study = self.judged.warnings() if self.judged else [], covariates_of(self.saved)
        for name, counts in self.covariates.items():
            found += study[name].differences(counts)
        for name, counts in self.rankings.items():
            found += ranking_difference(name, counts, self.saved.rankings[name])
        for column in self.limits.values():
            found += column.remarks()
        if self.limits and self.saved.limits:
            found += self.saved.limits.unchecked_spellings()
        return found

    @property
    def largest_shift(self) -> str:
        """The share in which the people differ most from the study's, if it is beyond chance."""
        if self.judged:
            return self.judged.largest_shift
        study = covariates_of(self.saved)
        shifts = [
            (shift, name)
            for name, counts in self.covariates.items()
            for shift in study[name].shifts(counts, tuning.NOTABLE_SHIFT)
        ]
        if not shifts:
            can_compare = any(study[name].population for name in self.covariates)
            return (
                f"The people on this list are like {self.saved.made_for}'s, as far as the rule "
                "sees." * can_compare
            )
        (_, value, old, new), name = max(shifts)
        label, unit = label_of(name, {"labels": self.saved.labels}, {}), study[name].unit
        return (
            f"This list differs most from {self.saved.made_for} in {label}. Here, {label} is "
            f"{value}"
            f"{f' (in {unit})' * bool(unit)} for {percent(new)} of people, against "
            f"{percent(old)} in {self.saved.made_for}."
        )
