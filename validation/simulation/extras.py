"""What else can be measured in a simulated study. A number may be given by reference."""

from collections.abc import Callable
from dataclasses import replace
from statistics import NormalDist
from typing import Any

import numpy as np

from costrule.base.arrays import Floats, expit
from costrule.inference.splits.decision import decide
from costrule.inference.splits.evaluation import compare
from costrule.policy.listed import Listed
from costrule.policy.people import MODEL, effect_signals
from costrule.policy.scoring import Scorer
from costrule.scores.study import Budget
from costrule.views.decisions import splits_of, wanted_of
from costrule.views.studies import studies_of
from validation.simulation.decisions import Numbers, advice, claims, identified, lists, lottery
from validation.simulation.limit_measures import limits
from validation.simulation.methods import TRUE_NUISANCES
from validation.simulation.option_measures import costlier, offers
from validation.simulation.sampling import draw_study
from validation.simulation.trial import Trial, analysis
from validation.simulation.work_measures import holdout, importance, rival

# The true values are integrals, good to about this.
_SLACK = 1e-6
_NORMAL = NormalDist().inv_cdf(0.975)


def _inside(low: float, value: float, high: float) -> float:
    return float(low - _SLACK * (1 + abs(value)) <= value <= high + _SLACK * (1 + abs(value)))


def _effects(trial: Trial, saved: dict[str, Any]) -> list[Floats]:
    scorer = Scorer.of(saved)
    signals = Listed(scorer.saved_option, trial.source(scorer)).people.signals
    return [signals[name] for name in effect_signals(MODEL, 0)]


def rule(trial: Trial) -> Numbers:
    """The deployed rule and its tree on fresh people, judged by the true effects."""
    fresh, budget = trial.fresh, trial.fresh.design.budget
    (summary,) = trial.pipeline["options/summary"].records()
    simple, spend = trial.score("simple"), fresh.spend(trial.scored.rule)
    numbers = {
        "spend": spend / budget,
        "within_budget": float(spend <= budget),
        "covers_spend": _inside(
            summary["expected_cost_lower"], spend, summary["expected_cost_upper"]
        ),
        "tree_spend": fresh.spend(simple.rule) / budget,
        "warns_new_people": float(bool(trial.scored.warnings)),
    }
    if fresh.design.arms > 2:
        benefit, cost = _effects(trial, trial.saved)
        reached = fresh.reached(benefit, cost, budget)
        return {**numbers, "captured": fresh.share_of_possible(reached)}
    scores = {"captured": trial.scored, "tree_captured": simple}
    return numbers | {name: fresh.captured(each.columns["score"]) for name, each in scores.items()}


def baseline(trial: Trial) -> Numbers:
    """One two-arm analysis per arm, joined by the hull."""
    keys, effects = {**trial.keys, "budget": np.inf}, []
    for arm in range(1, trial.fresh.design.arms):
        pair = analysis(trial.frame[trial.frame["t"].isin([0, arm])], keys)
        effects.append(_effects(trial, pair["deploy/saved"]["rule"][0]))
    benefit, cost = np.concatenate(effects, axis=1)
    reached = trial.fresh.reached(benefit, cost, trial.fresh.design.budget)
    return {"baseline_captured": trial.fresh.share_of_possible(reached)}


def band(trial: Trial) -> Numbers:
    covered = dict[str, float]()
    for row in trial.pipeline["curve"].records():
        true = trial.truth.gains(row["budget"])[row["reference"]]
        # Below the true cost of treating nobody no rule is within the budget, and no gain is true.
        inside = (
            _inside(row["band_lower"], true, row["band_upper"])
            or trial.truth.room(row["budget"]) < 0
        )
        covered[row["reference"]] = covered.get(row["reference"], 1.0) * inside
    return {"covers_curve": covered}


def pooled(trial: Trial) -> Numbers:
    """The estimates from the same scores, had they been compared across folds as in the paper."""
    tables, (job,) = trial.pipeline, (j for j in trial.pipeline.jobs if j.name == "references")
    studies = studies_of(
        tables["prepare/arms"], tables["prepare/measures"], tables["stack/predictions"]
    )
    named, arms = job.parameters["references"], studies[0].sample.arms
    splits = [
        type(own)(own.study, replace(own.ranking.scores, line=None), None)
        for own in splits_of(studies, tables["xi/held_out"], None, job.parameters["method"])
    ]
    budgets = (Budget(r["limit"], r["alpha"], r["phi"]) for r in tables["calibrate/cut"].records())
    wanted = wanted_of(named, tables["prepare/fixed_rules"], [True] * (arms - 1), None)
    gains = [each.gains for each in compare(splits, list(map(decide, splits, budgets)), wanted)]
    return {"pooled_estimate": {n: np.mean([each[n].estimate for each in gains]) for n in gains[0]}}


def options(trial: Trial) -> Numbers:
    """Each option, and the advised one in each group, against its true gain and cost."""
    fresh, arms, numbers = trial.fresh, trial.fresh.design.arms, {}
    for row in trial.pipeline["options/options"].records():
        kind = row["option"].partition(":")[0]
        if kind == "rule":
            given = trial.scored.rule
        elif kind in ("everybody", "random"):
            shares = (
                [row[f"share.{arm}"] for arm in range(1, arms)]
                if arms > 2
                else [row["treated_share"]]
            )
            given = np.array(shares)[:, None]
        else:
            continue
        gain, cost = fresh.worth(given)
        true = {
            "gain": gain,
            "extra_cost": cost,
            **({"cost_per_gain": cost / gain} if gain else {}),
        }
        for name, value in true.items():
            numbers[f"covers_{kind}_{name}"] = _inside(
                row[f"{name}_lower"], value, row[f"{name}_upper"]
            )
    gained, covered = np.sum(trial.score("advised").rule * fresh.benefit, axis=0), []
    for row in trial.pipeline["options/groups"].records():
        # A region is a random set of clusters, so its people are like all others.
        own = groups(fresh.columns) == int(row["level"]) if row["column"] == "group" else ...
        if row["std_error"] >= 0:
            covered.append(_inside(row["ci_lower"], gained[own].mean(), row["ci_upper"]))
    return {**numbers, "covers_groups": np.mean(covered) if covered else np.nan}


def everything(trial: Trial) -> Numbers:
    """All that a report says, against the truth of what it would deploy."""
    (summary,) = trial.pipeline["options/summary"].records()
    spend = trial.fresh.spend(trial.scored.rule)
    covers = _inside(summary["expected_cost_lower"], spend, summary["expected_cost_upper"])
    return {**options(trial), **lottery(trial), "covers_spend": covers}


def groups(people: Any) -> Floats:
    return np.digitize(people["w1"], [-0.4, 0.4]).astype(float)


def total(trial: Trial) -> Numbers:
    """A total spent on a list whose first two covariates are shifted, in either direction."""
    fresh, generator = trial.fresh, np.random.default_rng(trial.keys["seed"])
    tilt = expit(1.5 * generator.choice([-1, 1], 2) @ [fresh.columns["w1"], fresh.columns["w2"]])
    listed = np.flatnonzero(generator.random(len(tilt)) < tilt)
    amount = 0.5 * fresh.room(fresh.design.budget) * len(listed)
    scored = trial.score("rule", trial.people.iloc[listed], amount)
    expected = np.sum(scored.rule * scored.listed.expected[1].values)
    ratio = np.sum(scored.rule * fresh.extra_cost[:, listed]) / amount
    return {"total_spend": ratio if expected > 0.999 * amount else np.nan}


def judged(trial: Trial) -> Numbers:
    """The deployed rule, judged on a new study of the same size."""
    fresh, generator = trial.fresh, np.random.default_rng([trial.keys["seed"], 1])
    frame = draw_study(fresh.design, len(trial.frame), generator)
    keys = {**trial.keys, "rule": "saved", "groups": ()}
    own = analysis(frame, keys, trial.saved)
    gain = fresh.worth(trial.scored.rule)[0]
    lottery = fresh.worth(fresh.lottery(fresh.spend(trial.scored.rule)))[0]
    rows = {row["reference"]: row for row in own["variance/estimates"].records()}
    (spend,), true = own["variance/spend"].records(), {"nobody": gain, "random": gain - lottery}
    numbers: Numbers = {
        "judged_covers": {
            n: _inside(rows[n]["ci_lower"], v, rows[n]["ci_upper"]) for n, v in true.items()
        },
        "judged_covers_spend": _inside(
            spend["lower"], fresh.spend(trial.scored.rule), spend["upper"]
        ),
    }
    if fresh.design.arms == 2 and not fresh.design.dropout:
        ideal = analysis(frame, {**keys, **TRUE_NUISANCES}, trial.saved)[
            "variance/estimates"
        ].records()
        numbers["judged_width"] = {
            r["reference"]: rows[r["reference"]]["std_error"] / r["std_error"]
            for r in ideal
            if r["std_error"]
        }
    return numbers


def bounds(trial: Trial) -> Numbers:
    """The bounds at the hidden factor's true strength, against the deployed rule's true values."""
    fresh, given = trial.fresh, trial.scored.rule[0]
    design, table = fresh.design, trial.pipeline["options/sensitivity"].records()
    worlds = [{**fresh.columns, "hidden": np.full(len(given), side)} for side in (-1.0, 1.0)]
    chances = np.array([[1 - design.propensity(w), design.propensity(w)] for w in worlds])
    numbers, true = {}, {"nobody": fresh.worth(given[None])[0], "spend": fresh.spend(given[None])}
    for quantity, mean, column, alpha in (
        ("nobody", design.outcome, "y", 0),
        ("spend", design.cost, "c", design.alpha),
    ):
        means = np.array([[mean(arm, w) for arm in (0, 1)] for w in worlds])
        short = np.sum(chances * means, axis=0) / chances.sum(axis=0)
        explained = np.mean(np.sum(chances * (means - short) ** 2, axis=1))
        large = draw_study(design, 50_000, np.random.default_rng(0))
        noise = np.var(
            large[column] - np.where(large["t"], large[f"mu_{column}1"], large[f"mu_{column}0"])
        )
        squares = np.array([alpha - given, given]) ** 2
        treatment = 1 - np.mean(squares / chances.mean(axis=0)) / np.mean(squares / chances)
        size = np.sqrt(explained / (explained + noise) * treatment / (1 - treatment))
        # The bounds are linear in the size, and their intervals all but so.
        rows = sorted(
            (
                np.sqrt(r["outcome_r2"] * r["treatment_r2"] / (1 - r["treatment_r2"])),
                r["ci_lower"],
                r["ci_upper"],
            )
            for r in table
            if r["quantity"] == quantity
        )
        sizes, lows, highs = np.transpose(rows)
        low, high = (float(np.interp(size, sizes, each)) for each in (lows, highs))
        numbers[f"covers_bounds_{quantity}"] = _inside(low, true[quantity], high)
        numbers[f"covers_unbounded_{quantity}"] = _inside(lows[0], true[quantity], highs[0])
    return numbers


EXTRAS: dict[str, Callable[[Trial], Numbers]] = {
    each.__name__: each
    for each in (
        rule,
        baseline,
        band,
        pooled,
        options,
        total,
        judged,
        bounds,
        advice,
        lottery,
        lists,
        limits,
        claims,
        identified,
        importance,
        rival,
        holdout,
        everything,
        offers,
        costlier,
    )
}
