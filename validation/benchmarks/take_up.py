"""What the hint buys where an offer works through take-up: writes docs/validation/take_up.csv.

The hint was tuned on the paper's design alone. These problems are drawn at random, and in two
thirds of them something unobserved moves both take-up and the outcome, which misleads the hint.
"""

import numpy as np
import pandas as pd
from scipy.special import expit

from validation.benchmarks.common import kept, write_summary
from validation.benchmarks.parts import EFFECTS, effects_of, with_each_off
from validation.benchmarks.problems import EFFECTS as FORMS
from validation.benchmarks.problems import FRESH, Problem, mixed_people, random_function
from validation.benchmarks.ranking import REPORTED

PROBLEMS = 144
CONFOUNDING = ("none", "the same for all", "differs between people")
SIZES = (1000, 3000, 8000)
HINT = "The hint from within arms"


def take_up_problem(seed, index):
    """The cost is take-up, and the offer does nothing for those who would act the same without."""
    generator, rows = np.random.default_rng([seed, index, 2]), SIZES[index // 12 % len(SIZES)]
    factors = {
        "confounding": CONFOUNDING[index % 3],
        "effect": FORMS[index % 4],
        "take-up without an offer": ("none", "some")[index // 36 % 2],
        "n": rows,
    }
    total = rows + FRESH
    people, categorical = mixed_people(generator, total, generator.choice([5, 10, 20]))
    columns = [
        generator.normal(size=16)[people[name].to_numpy(int)]
        if name in categorical
        else people[name].to_numpy(float)
        for name in generator.permutation(list(people))[:8]
    ]
    usual, keenness, bias = (random_function(generator, columns, "any", 3) for _ in range(3))
    moderator = random_function(generator, columns, factors["effect"], generator.integers(1, 5))
    per_user = generator.uniform(0.15, 0.5) * (moderator + generator.uniform(0.5, 1.5))
    confounding = dict(zip(CONFOUNDING, (0, 1, 1 + bias), strict=True))[factors["confounding"]]
    log_odds = generator.uniform(-1.5, 0.5) + generator.uniform(0.3, 1) * keenness

    def take_up(offered, hidden):
        anyway = (factors["take-up without an offer"] == "some") * expit(log_odds + hidden - 2)
        return np.where(offered, expit(log_odds + hidden), anyway)

    extra_cost = np.mean([take_up(True, u) - take_up(False, u) for u in (-1, 1)], axis=0)
    t, hidden = generator.integers(0, 2, total), generator.choice([-1, 1], total)
    c = 1.0 * (generator.random(total) < take_up(t, hidden))
    y = generator.normal(usual + c * per_user + generator.uniform(-0.6, 0.6) * confounding * hidden)
    budget = generator.uniform(0.15, 0.5) * extra_cost.mean()
    study, benefit = people.assign(t=t, c=c, y=y)[:rows], extra_cost * per_user
    return Problem(
        factors, study, people[rows:], benefit[rows:], extra_cost[rows:], budget, categorical
    )


def with_and_without(index):
    drawn = take_up_problem(REPORTED, index)
    keys = {"treatment": "t", "cost": "c", "outcome": "y", "budget": drawn.budget, "alpha": 0}
    keys |= {"covariates": list(drawn.people), "categorical": drawn.categorical}
    shares = with_each_off(
        {HINT: EFFECTS[HINT]},
        drawn.study,
        keys,
        lambda pipeline: drawn.captured(effects_of(pipeline, drawn.people)[2]),
    )
    return {**drawn.factors, "with": shares[""], "without": shares[HINT]}


def summary(runs):
    groups = [("all", "all", runs)]
    for factor in runs.columns.drop(["with", "without"]):
        groups += [(factor, *group) for group in runs.groupby(factor, sort=False)]
    for factor, level, group in groups:
        lead = group["with"] - group["without"]
        yield {
            "factor": factor,
            "level": level,
            "problems": len(group),
            **group[["with", "without"]].mean(),
            "lead": lead.mean(),
            "lead_mcse": lead.sem(),
        }


if __name__ == "__main__":
    runs = pd.DataFrame([kept(with_and_without, index) for index in range(PROBLEMS)])
    write_summary("take_up", list(summary(runs)))
