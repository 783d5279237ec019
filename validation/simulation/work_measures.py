"""Whether importance, the lead over a score in use, and a holdout's check can be trusted."""

import numpy as np

from costrule.policy.scoring import Scorer
from costrule.results.shown import important
from validation.simulation.decisions import Numbers, set_against
from validation.simulation.trial import Trial, analysis
from validation.simulation.work_designs import MATTER, PROGNOSTIC

_HELD_OUT = 0.15


def importance(trial: Trial) -> Numbers:
    """A covariate is called important where the report draws it."""
    rows = trial.pipeline["importance"].records()
    names = [row["covariate"] for row in rows]
    called = {row["covariate"] for row in important(rows, 0.95)}
    noise = set(names) - {*MATTER, *PROGNOSTIC}
    return {
        "says_three_lead": float(set(names[:3]) == set(MATTER)),
        "says_three_matter": float(called >= set(MATTER)),
        "says_cost_matters": float(MATTER[-1] in called),
        "says_noise_matters": len(called & noise) / len(noise),
        "says_any_noise_matters": float(bool(called & noise)),
        "says_prognosis_matters": len(called.intersection(PROGNOSTIC)) / len(PROGNOSTIC),
    }


def rival(trial: Trial) -> Numbers:
    """The brief's interval for the lead over a score in use, against the two deployed rules."""
    name = "ranking:risk"
    (row,) = (r for r in trial.pipeline["variance/estimates"].records() if r["reference"] == name)
    ours, theirs = (trial.fresh.worth(trial.score(each).rule)[0] for each in ("rule", name))
    return set_against(
        "rival", row["estimate"], row["ci_lower"], row["learned_upper"], ours - theirs
    )


def holdout(trial: Trial) -> Numbers:
    """A list as long as the study is scored with a holdout, and its outcomes judge the rule."""
    design, rows, seed = trial.fresh.design, len(trial.frame), trial.keys["seed"]
    generator, scorer = np.random.default_rng([seed, 2]), Scorer.of(trial.saved, "rule")
    people = design.covariates(generator.random((design.dimension, rows)))
    frame = trial.frame[[]].assign(**people)
    scored = scorer.score(trial.source(scorer, frame), seed, holdout=_HELD_OUT)
    arm, treated = np.arange(1, design.arms) @ scored.rule, scored.applied.chances
    chances = {f"p{k}": own for k, own in enumerate([1 - treated.sum(axis=0), *treated])}
    cost, outcome = design.draw(generator, arm, people)
    keys = {
        **trial.keys,
        "rule": "saved",
        "propensity": "p1" if design.arms == 2 else dict(enumerate(chances)),
        "rankings": [],
    }
    check = analysis(frame.assign(t=arm, c=cost, y=outcome, **chances), keys, trial.saved)
    row = check["variance/estimates"].notes["against_nobody"]
    (spend,) = check["variance/spend"].records()
    # Those who are always treated have no controls, so the check leaves them out.
    always = [e["among"] for e in trial.keys.get("limits", ()) if e.get("at_least") == 1]
    rule = trial.scored.rule.copy()
    for ((column, value),) in (each.items() for each in always):
        rule[:, trial.fresh.columns[column] == value] = 0
    gain, true_spend = trial.fresh.worth(rule)[0], trial.fresh.spend(rule)
    assert scored.tally.held
    return {
        **set_against("check", row["estimate"], row["ci_lower"], row["ci_upper"], gain),
        "promise_check_spend_covers": float(spend["lower"] <= true_spend <= spend["upper"]),
        "promise_detectable_ratio": scored.tally.held.detectable / (2.8 * row["std_error"]),
        "promise_list_spend_ratio": float(
            np.mean(design.cost(arm, people) - design.cost(0, people))
        )
        / trial.fresh.room(design.budget),
    }
