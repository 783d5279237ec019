"""How a target differs from the study, and whether the study can speak for it."""

from collections.abc import Iterator, Sequence

import numpy as np

from costrule.artifacts.table import Table
from costrule.base.arrays import Floats
from costrule.base.errors import listing
from costrule.base.phrases import counted, percent
from costrule.diagnostics import tuning
from costrule.diagnostics.evidence import MOST_TRAITS, shown
from costrule.diagnostics.finding import Finding, finding
from costrule.diagnostics.traits import Weightings, traits
from costrule.scores.target import effective_size
from costrule.views import notes
from costrule.views.target import COVARIATE, columns_under


def are_many(unlike: int, people: int) -> bool:
    return unlike > tuning.MOST_UNLIKE * people


def findings(
    target: Table[notes.TargetPeople],
    unlike: int,
    weight: Floats,
    spends: Sequence[tuple[float, float]],
) -> Iterator[Finding]:
    """`spends` has the modelled spend at some prices, in the weighted study and in the target."""
    yield from target.notes["findings"]
    size = effective_size(weight)
    message = (
        f"The figures are for the {len(target):,} people in the target. The study's "
        f"{len(weight):,} were weighted to stand for them. That is about as precise as a study of "
        f"{size:,.0f} people from the target."
    )
    yield finding("target", size, message)
    yield _about_the_unlike(target, unlike)
    ours, theirs = np.reshape(spends, (-1, 2)).T
    gap = np.abs(ours - theirs).max(initial=0) / (np.abs(theirs).max(initial=0) or 1.0)
    if gap > tuning.MOST_UNBALANCED:
        message = (
            "No weights make the study like the target in whom the rule treats. At some budgets, "
            f"the two differ by {percent(gap)} of the most that the rule could spend."
        )
        remedy = (
            "The saved cut may miss the budget on these people, so score them with a total. Its "
            "account gives their expected gain."
        )
        yield finding("target_not_balanced", gap, message, remedy)


def _about_the_unlike(target: Table[notes.TargetPeople], unlike: int) -> Finding:
    """Its value is their share of the target."""
    share = unlike / len(target)
    message = "Everybody in the target is like some people in the study."
    if unlike:
        message = (
            f"{counted(unlike, 'person', 'people')} in the target ({percent(share)}) "
            f"{'is' if unlike == 1 else 'are'} unlike anybody in the study."
        )
    if outside := target.notes["outside"]:
        message += f" The target has values of {listing(outside, 4)} that the study lacked."
    remedy = (
        "Their gain and cost rest on the models, and the intervals do not allow for that. Check "
        "that both tables have the same units and codes. If they do, leave such people out of the "
        "target, or score them with a holdout to learn about them."
    )
    return finding(
        "unlike_the_study", share, message, remedy if are_many(unlike, len(target)) else None
    )


def differences(
    covariates: Table[notes.Covariates],
    target: Table[notes.TargetPeople],
    before: Floats,
    after: Floats,
) -> list[notes.Row]:
    """The traits that differ most, with their means in the study, the target, and once weighted."""
    theirs = columns_under(COVARIATE, target)
    pairs = zip(covariates.notes["codings"], covariates.notes["features"], strict=True)
    shared = [(coding, spec) for coding, spec in pairs if spec["name"] in theirs]
    noted: notes.Covariates = {
        **covariates.notes,
        "codings": [coding for coding, _ in shared],
        "features": [spec for _, spec in shared],
    }
    in_study, in_target = (
        Weightings(np.array([before, after])),
        Weightings(np.ones((1, len(target)))),
    )
    rows: list[notes.Row] = []
    for ours, other in zip(
        traits(covariates.noting(noted)), traits(Table(theirs, noted)), strict=True
    ):
        (plain, weighted), (wanted,) = ours.means(in_study), other.means(in_target)
        means = [shown(ours, float(mean)) for mean in (plain, wanted, weighted)]
        gap = ours.gap(plain, wanted)
        rows.append({"column": ours.column, "level": ours.level, "means": means, "gap": gap})
    return sorted(rows, key=lambda row: -float(row["gap"]))[:MOST_TRAITS]
