"""Stage balance: the same weights, tilted until any rule treats and spends as in the target."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from costrule.artifacts.table import Table
from costrule.base.arrays import Floats
from costrule.base.errors import InputError, listing
from costrule.config.arms import Menu
from costrule.diagnostics import target as about
from costrule.fitting import tuning
from costrule.fitting.balance import ModelledPeople, mark_terms, price_count, standardised
from costrule.fitting.transport import unit_means
from costrule.learners import models
from costrule.scores.target import balanced, effective_size
from costrule.views import notes
from costrule.views.covariates import features_of
from costrule.views.decisions import scores_in
from costrule.views.effects import extra_prices
from costrule.views.target import MARK, PREDICTION, columns_under, shared_specs, target_features


@dataclass(frozen=True)
class Populations:
    """The study's covariates, limits and marks, and the target's table of the same."""

    covariates: Table[notes.Covariates]
    scope: Table[notes.Scope]
    marks: Table
    target: Table[notes.TargetPeople]


@dataclass(frozen=True)
class Fits:
    """The fits on all rows. A run that judges a rule has none."""

    effects: Table[notes.EffectModels] | None
    resources: Sequence[Table[notes.Resource]]
    full_scores: Table[notes.FullScores] | None
    tree: Table | None
    menu: Menu


def balance(
    as_read: Table, measures: Table[notes.Transport], people: Populations, fits: Fits
) -> dict[str, Table[Any]]:
    weight, unlike = measures["weight"], measures.notes["unlike"]
    rows, learned = effective_size(weight), _learned(people, fits)
    count, unit = price_count(rows), people.scope.columns.get("unit")
    prices = learned[1].prices(count) if learned else []
    pairs = _terms(people, learned, prices, rows, about.are_many(unlike, len(people.target)))
    if unit is not None:
        pairs = ((unit_means(ours, unit), theirs) for ours, theirs in pairs)
    weight = balanced(weight, standardised(pairs, len(weight)))
    weight /= weight.mean()
    spends = []
    if learned:
        ours, theirs = learned
        spends = [
            (float(np.mean(weight * ours.spend(p))), float(theirs.spend(p).mean())) for p in prices
        ]
    noted = notes.Standing(
        findings=list(about.findings(people.target, unlike, weight, spends)),
        traits=about.differences(people.covariates, people.target, as_read["weight"], weight),
    )
    return {"measures": Table({**measures.columns, "weight": weight}), "standing": Table({}, noted)}


def _terms(
    people: Populations,
    learned: tuple[ModelledPeople, ModelledPeople] | None,
    prices: Sequence[float],
    rows: float,
    many_are_unlike: bool,
) -> Iterator[tuple[Floats, Floats]]:
    """Yield each term's values in the study and in the target. `rows` is the effective size."""
    marks = {name: (own, people.target[MARK + name]) for name, own in people.marks.columns.items()}
    for pair in marks.values():
        yield from mark_terms(*pair, price_count(rows))
    if learned:
        coarse = learned[1].prices(tuning.COARSE_PRICES)
        groups = [pair for name, pair in marks.items() if name.startswith("limit.")]
        ours, theirs = (
            side.terms(prices, coarse, [pair[place] for pair in groups])
            for place, side in enumerate(learned)
        )
        yield from zip(ours, theirs, strict=True)
    # Covariates that cannot be balanced would only loosen the balance of all else.
    specs = shared_specs(features_of(people.covariates), people.target)
    most = min(rows / tuning.ROWS_PER_BALANCED_TERM, tuning.MOST_BALANCED_COLUMNS)
    if not many_are_unlike and sum(spec.width for spec in specs) <= most:
        for spec, values in zip(specs, target_features(specs, people.target).values, strict=True):
            yield from zip(
                spec.columns(people.covariates[spec.name]), spec.columns(values), strict=True
            )


def _learned(people: Populations, fits: Fits) -> tuple[ModelledPeople, ModelledPeople] | None:
    """Return what the models say of the study and of the target, if any were learned."""
    if not (fits.effects and fits.full_scores and fits.tree):
        return None
    target, supplied = people.target, columns_under(PREDICTION, people.target)
    features = features_of(people.covariates, fits.effects.notes["covariates"])
    lacking = [spec.name for spec in features.specs if spec.name not in target.notes["covariates"]]
    predictions = fits.effects.notes["prediction_columns"]
    lacking += [name for name in predictions if np.isnan(supplied.get(name, np.nan)).any()]
    if lacking:
        raise InputError(
            f"The rule goes by {listing(lacking)}, which the target does not have for everybody.\n"
            "Fill that in, or leave it out of rule_covariates or the predictions."
        )
    fitted, offered = (
        {r["effect"]: r["model"] for r in fits.effects.records()},
        fits.menu["offered"],
    )
    wanted = [fitted["delta_outcome"], fitted["delta_cost"]]
    wanted += [resource.notes["model"] for resource in fits.resources]
    theirs = target_features(features.specs, target)
    benefit, cost, *resources = models.predict_effects(wanted, len(offered), theirs, supplied)
    could_get = None
    if "could_get" in fitted:
        could_get = np.array(
            [models.predict(m, theirs) >= 0 for m in fitted["could_get"]["by_arm"]]
        )
    ours = scores_in(fits.full_scores.columns, fits.full_scores.notes["floor"])
    modelled = replace(
        ours,
        benefit=benefit,
        extra_cost=cost + extra_prices(fits.menu),
        resources=resources,
        could_get=could_get,
    )
    unit = people.scope.columns.get("unit")
    study = ModelledPeople(features, ours, fits.tree["tree"][0], np.array(offered), unit)
    return study, replace(study, people=theirs, modelled=modelled, unit=target.columns.get("unit"))
