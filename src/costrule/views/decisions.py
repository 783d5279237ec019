"""Modelled, cuts and references, between their tables and the estimator's objects."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from costrule.allocate.floor import Floor
from costrule.allocate.programme.items import Prices
from costrule.artifacts.table import Columns, Table
from costrule.base.arrays import Flags, Floats
from costrule.config.methods import DEFAULT, METHODS, PAPER
from costrule.inference.errors.spend import SpendError
from costrule.inference.limits.use import clearly_broken
from costrule.inference.paper import PaperSplit
from costrule.inference.splits.comparison import Interval
from costrule.inference.splits.evaluation import Wanted
from costrule.inference.splits.forecast import Forecast, deployed_cut, deployed_share, forecast
from costrule.inference.splits.limited import deployed_under_limits
from costrule.inference.splits.split import UNLIMITED, Decision, Limited, Split
from costrule.inference.steps.step2b_ranking import Modelled
from costrule.inference.steps.step3_references import Kind, Reference
from costrule.inference.steps.step4_gain import Gain
from costrule.scores.study import Budget, Sample, Study
from costrule.views import notes
from costrule.views.studies import effect_columns, effect_names, effects_in, means_in

_NUMBERS = ("cut", "k", "threshold", "affordable_share", "binds", "other_price")


def score_columns(
    benefit: Floats,
    extra_cost: Floats,
    floor: Floor,
    offered: Flags,
    resources: Sequence[Floats] = (),
) -> Columns:
    best = floor.score(benefit, extra_cost)[offered].max(axis=0)
    effects = effect_columns("delta_outcome", benefit) | effect_columns("delta_cost", extra_cost)
    for index, each in enumerate(resources, start=1):
        effects |= effect_columns(f"delta_resource{index}", each)
    return {**effects, "xi": best}


def scores_in(columns: Columns, floor: notes.Floor, within_folds: bool = False) -> Modelled:
    arms = len(floor["levels"]) + 1
    benefit, cost = (effects_in(columns, name, arms) for name in ("delta_outcome", "delta_cost"))
    names = (f"delta_resource{index}" for index in itertools.count(1))
    present = itertools.takewhile(lambda name: effect_names(name, arms)[0] in columns, names)
    resources = [effects_in(columns, name, arms) for name in present]
    could_get = means_in(columns, "could_get", arms) if "could_get_control" in columns else None
    line = columns["fold"] if within_folds else None
    return Modelled(benefit, cost, Floor(**floor), line, resources, could_get)


def could_get_in(columns: Columns) -> Columns:
    """The columns that say who could get each arm, for a table of scores to hand on."""
    return {name: own for name, own in columns.items() if name.startswith("could_get")}


def noted_prices(prices: Prices) -> notes.Row:
    return {name: np.asarray(own).tolist() for name, own in vars(prices).items()}


def prices_in(noted: notes.Row) -> Prices:
    return Prices(np.array(noted["first"]), np.array(noted["among_ties"]), noted["tolerance"])


def procedure_of(method: str) -> type[Split]:
    """The class whose methods carry out steps 2 to 4 as the key `method` asks."""
    return {DEFAULT: Split, PAPER: PaperSplit}[METHODS[method]]


def splits_of(
    studies: list[Study],
    scores: Table[notes.Scores] | None,
    full: Table[notes.FullScores] | None,
    method: str,
) -> list[Split]:
    procedure = procedure_of(method)
    if scores is None:
        return [procedure(study, None, None) for study in studies]

    def build() -> list[Split]:
        noted, found = scores.notes, []
        for study, columns, floor in zip(studies, scores.splits(), noted["floors"], strict=True):
            own = scores_in(columns, floor, noted["ranked_within_folds"])
            refitted = full and procedure.ranking_type(
                study, scores_in(full.columns, full.notes["floor"])
            )
            found.append(procedure(study, own, refitted or None))
        return found

    return scores.derived((id(studies), full is None, method), build)


def decision_tables(
    splits: Sequence[Split], decisions: Sequence[Decision], more: Sequence[Mapping[str, Any]]
) -> dict[str, Table]:
    rules, cuts = [], []
    for split, (own, numbers) in enumerate(zip(decisions, more, strict=True)):
        rules.append(effect_columns("treat_probability", own.rule))
        if own.refitted_rule is not None:
            rules[-1].update(effect_columns("refitted_probability", own.refitted_rule))
        budget = {
            "limit": own.budget.limit,
            "alpha": own.budget.alpha,
            "phi": own.budget.control_cost,
        }
        found = {name: getattr(own, name) for name in _NUMBERS}
        cuts.append({"split": split, **budget, **found, "gain_at_cut": own.price, **numbers})
    return {
        "chances": Table.of_splits(rules),
        "cut": Table.of_records(cuts).noting(cut_notes(splits, decisions)),
    }


def cut_notes(splits: Sequence[Split], decisions: Sequence[Decision]) -> notes.Cut:
    """They are made with the cut, since both need everybody sorted."""
    spend = forecast(splits, decisions)
    extra = forecast(splits, decisions, alpha=0.0) if decisions[0].budget.alpha else spend
    forecasts = {
        name: notes.Forecast(
            spend=own.spend,
            shift=own.shift,
            std_error=own.error.std_error,
            skew=own.error.skew,
            possible=own.possible,
        )
        for name, own in (("spend", spend), ("extra_cost", extra))
    }
    pairs = list(zip(splits, decisions, strict=True))
    broken = Study.broken_by if splits[0].scores else clearly_broken
    breaks = [name for split, own in pairs for name in broken(split.study, own.rule)]
    return {
        "forecasts": forecasts,
        "deployed": _deployed(splits, decisions),
        "limited": [asdict(own.limited) if own.limited else None for own in decisions],
        "breaks": list(dict.fromkeys(breaks)),
    }


def _deployed(splits: Sequence[Split], decisions: Sequence[Decision]) -> notes.Deployed | None:
    if (refitted := splits[0].refitted) is None:
        return None
    study, scores, prices = splits[0].study, refitted.scores, None
    threshold, boundary_probability = deployed_cut(refitted, decisions)
    if study.limits:
        rule, prices = deployed_under_limits(splits, decisions)
        threshold, boundary_probability = float(prices.first[0]), 0.0
    else:
        rule = refitted.rule(deployed_share(decisions))
    loses, for_a_saving = scores.benefit < 0, scores.benefit > study.hurdle * scores.extra_cost
    harmed = splits[0].deployed_programme.harmed(rule) if study.limits else 0.0
    return notes.Deployed(
        threshold=threshold,
        boundary_probability=boundary_probability,
        shares=study.sample.means(rule).tolist(),
        same_for_all=bool(np.ptp(rule, axis=1).max() < 1e-9),
        losing=study.sample.mean_under(rule, (loses & for_a_saving).astype(float)),
        harmed=harmed,
        carried_over=0.0
        if study.possible is None
        else study.sample.mean_under(rule, (~study.possible[1:]).astype(float)),
        prices=noted_prices(prices) if prices else None,
    )


def forecast_of(noted: notes.Forecast, sample: Sample) -> Forecast:
    error = SpendError(sample, noted["std_error"], noted["skew"])
    return Forecast(noted["spend"], noted["shift"], error, noted["possible"])


def refitted_in(chances: Table, arms: int) -> list[Floats] | None:
    """In each split, the rule by the fit on all rows, if there is one."""
    if not any(name.startswith("refitted") for name in chances.columns):
        return None
    return [effects_in(split, "refitted_probability", arms) for split in chances.splits()]


def decisions_of(chances: Table, cut: Table[notes.Cut], arms: int) -> list[Decision]:
    refitted = refitted_in(chances, arms)
    limited = cut.notes.get("limited") or [None] * len(cut)  # Earlier formats lack it.
    return [
        Decision(
            Budget(row["limit"], row["alpha"], row["phi"]),
            effects_in(columns, "treat_probability", arms),
            refitted[row["split"]] if refitted else None,
            limited=Limited(**own) if (own := limited[row["split"]]) else None,
            price=row["gain_at_cut"],
            **{name: row[name] for name in _NUMBERS},
        )
        for columns, row in zip(chances.splits(), cut.records(), strict=True)
    ]


def estimates_table(pooled: Mapping[str, Interval], names: Sequence[str]) -> Table[notes.Estimates]:
    rows = {name: {"reference": name, **each.columns()} for name, each in pooled.items()}
    noted = notes.Estimates(
        against_nobody=rows["nobody"],
        against_random=rows["random"],
        influence_std_errors={name: each.influence_std_error for name, each in pooled.items()},
    )
    return Table.of_records([{"reference": n, **pooled[n].published()} for n in names]).noting(
        noted
    )


def gains_of(splits: Sequence[Split], targeted: Table, gains: Table) -> list[dict[str, Gain]]:
    """For each split, the stored gain over each reference."""
    found: list[dict[str, Gain]] = [{} for _ in splits]
    blocks = targeted.splits()
    for row in gains.records():
        study, name = splits[row["split"]].study, row["reference"]
        means = means_in(blocks[row["split"]], f"outcome.{name}", study.sample.arms)
        found[row["split"]][name] = Gain(row["estimate"], study.outcome.with_mean(means))
    return found


def wanted_of(
    named: Mapping[str, int | None],
    fixed_rules: Table[notes.FixedRules],
    arms: int,
    careful: Sequence[float] | None,
) -> Wanted:
    """`named` has the built-in references, each with any arm that it names.

    `careful` is the budget and `budget_confidence`, where that is set for a rule to learn.
    """
    fixed, only = {"nobody": np.zeros((arms - 1, 1))}, {}
    for name, arm in named.items():
        if name.startswith("only:") and arm:
            only[name] = arm - 1
        elif name == "unlimited":
            only[name] = UNLIMITED
        elif arm:
            fixed[name] = 1.0 * (np.arange(1, arms) == arm)[:, None]
    own = fixed_rules.notes["names"]
    fixed.update({name: effects_in(fixed_rules.columns, name, arms) for name in own})
    rankings = {name: fixed_rules[name] for name in fixed_rules.notes.get("rankings", ())}
    margin = (careful[0], careful[1]) if careful else None
    return Wanted([*named, *own, *rankings], fixed, only, margin, rankings)


def references_in(columns: Columns, noted: notes.References, arms: int) -> dict[str, Reference]:
    kinds: dict[str, Kind] = {"random": "random", "observed": "observed"}
    only = noted.get("only", {})  # Earlier formats lack this, and what the lottery has.
    return {
        name: Reference(
            "learned" if name in only else kinds.get(name, "fixed"),
            effects_in(columns, f"rule.{name}", arms),
            only.get(name),
            noted.get("optimism", 0.0) if name == "random" else 0.0,
            noted.get("prices", []) if name == "random" else (),
            columns.get(f"priority.{name}"),
        )
        for name in dict.fromkeys([*noted["reported"], "nobody", "random"])
    }
