"""Scores, cuts and references, between their tables and the estimator's objects."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict

import numpy as np

from costrule.allocate.floor import Floor
from costrule.allocate.priority import Following
from costrule.artifacts.table import Columns, Table
from costrule.base.arrays import Flags, Floats
from costrule.config.methods import DEFAULT, METHODS, PAPER
from costrule.inference.limits.use import clearly_broken
from costrule.inference.paper import PaperSplit
from costrule.inference.splits.comparison import Interval
from costrule.inference.splits.evaluation import Wanted, share_and_spend
from costrule.inference.splits.split import Decision, Limited, Split, Stop
from costrule.inference.steps.step2a_spend import spend_scores
from costrule.inference.steps.step2b_ranking import Modelled
from costrule.inference.steps.step3_references import Kind, Reference, Variant
from costrule.inference.steps.step4_gain import Gain
from costrule.scores.study import Budget, Study
from costrule.views import notes
from costrule.views.studies import effect_columns, effect_names, effects_in, means_in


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


def decision_tables(splits: Sequence[Split], decisions: Sequence[Decision]) -> dict[str, Table]:
    rules, cuts, breaks, harmed = [], [], [], []
    for index, (split, decision) in enumerate(zip(splits, decisions, strict=True)):
        study, budget, rule = split.study, decision.budget, decision.rule
        rules.append(effect_columns("treat_probability", rule))
        if decision.refitted_rule is not None:
            rules[-1].update(effect_columns("refitted_probability", decision.refitted_rule))
        stop = decision.stop or Stop(math.nan, math.nan, binds=False)
        spend = spend_scores(study.cost, rule, budget.alpha)
        cuts.append(
            {
                "split": index,
                "limit": budget.limit,
                "alpha": budget.alpha,
                "phi": budget.control_cost,
                "cut": math.nan if stop.cut is None else stop.cut,
                "k": stop.k,
                "threshold": stop.threshold,
                "binds": stop.binds,
                "other_price": decision.other_price,
                "gain_at_cut": decision.price,
                **share_and_spend([split], [decision]),
                "expected_cost_std_error": math.sqrt(study.sample.variance(spend)),
            }
        )
        breaks += study.broken_by(rule) if decision.stop else clearly_broken(study, rule)
        harmed.append(split.programme.harmed(rule) if decision.limited else 0.0)
    noted = notes.Cut(
        limited=[asdict(each.limited) if each.limited else None for each in decisions],
        breaks=list(dict.fromkeys(breaks)),
        harmed=float(np.mean(harmed)),
    )
    return {"chances": Table.of_splits(rules), "cut": Table.of_records(cuts).noting(noted)}


def rules_in(chances: Table, arms: int, prefix: str = "treat_probability") -> list[Floats]:
    """The rule in each split."""
    return [effects_in(split, prefix, arms) for split in chances.splits()]


def decisions_of(chances: Table, cut: Table[notes.Cut], arms: int) -> list[Decision]:
    has_refit = any(name.startswith("refitted") for name in chances.columns)
    refitted = rules_in(chances, arms, "refitted_probability") if has_refit else None
    limited = cut.notes.get("limited") or [None] * len(cut)  # Earlier formats lack it.
    decisions = []
    for rule, row, under_limits in zip(
        rules_in(chances, arms), cut.records(), limited, strict=True
    ):
        stop = Stop(
            row["k"], row["threshold"], row["binds"], None if math.isnan(row["cut"]) else row["cut"]
        )
        decisions.append(
            Decision(
                budget=Budget(row["limit"], row["alpha"], row["phi"]),
                rule=rule,
                refitted_rule=refitted[row["split"]] if refitted else None,
                stop=None if math.isnan(stop.k) else stop,
                price=row["gain_at_cut"],
                other_price=row["other_price"],
                limited=Limited(**under_limits) if under_limits else None,
            )
        )
    return decisions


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
    offered: Sequence[bool],
    careful: Sequence[float] | None,
) -> Wanted:
    """`named` has the built-in references, each with any arm that it names.

    `careful` is the budget and `budget_confidence`, where that is set for a rule to learn.
    """
    arms = len(offered) + 1
    fixed, variants = {"nobody": np.zeros((arms - 1, 1))}, {}
    for name, arm in named.items():
        if name.startswith("only:") and arm:
            variants[name] = Variant([each == arm for each in range(1, arms)])
        elif name == "unlimited":
            variants[name] = Variant(offered, keeps_limits=False)
        elif arm:
            fixed[name] = 1.0 * (np.arange(1, arms) == arm)[:, None]
    own = fixed_rules.notes["names"]
    fixed.update({name: effects_in(fixed_rules.columns, name, arms) for name in own})
    rankings = {name: fixed_rules[name] for name in fixed_rules.notes.get("rankings", ())}
    margin = (careful[0], careful[1]) if careful else None
    return Wanted([*named, *own, *rankings], fixed, variants, margin, rankings)


def variants_in(noted: notes.References) -> dict[str, Variant]:
    return {
        name: Variant(
            **{**fields, "following": fields["following"] and Following(**fields["following"])}
        )
        for name, fields in noted.get("variants", {}).items()
    }


def references_in(columns: Columns, noted: notes.References, arms: int) -> dict[str, Reference]:
    kinds: dict[str, Kind] = {"random": "random", "observed": "observed"}
    variants = variants_in(noted)  # Earlier formats lack these, and what the lottery has.
    return {
        name: Reference(
            "learned" if name in variants else kinds.get(name, "fixed"),
            effects_in(columns, f"rule.{name}", arms),
            variants.get(name),
            noted.get("optimism", 0.0) if name == "random" else 0.0,
            noted.get("prices", []) if name == "random" else (),
            columns.get(f"priority.{name}"),
        )
        for name in dict.fromkeys([*noted["reported"], "nobody", "random"])
    }
