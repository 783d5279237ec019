"""What following the advice earns, and whether a scored list delivers what it promises."""

from typing import Any

import numpy as np

from validation.simulation.trial import Trial

Numbers = dict[str, Any]
CHANCE_BINS = 5
SHARES_TREATED = (2, 10, 50)


def true_benefits(trial: Trial) -> dict[str, float]:
    """The true net benefit, in the outcome's unit, of each option that could be advised."""
    chances = trial.pipeline["options/options"].notes["chances"]
    return {name: trial.fresh.net(trial.score(name).rule) for name in chances}


def advice(trial: Trial) -> Numbers:
    """The loss is the best option's true net benefit, less that of the one that was taken."""
    table, fresh, true = trial.pipeline["options/options"], trial.fresh, true_benefits(trial)
    advised, best = table.notes["advice"], max(true.values())
    estimates = {r["option"]: r["gain"] - fresh.hurdle * r["extra_cost"] for r in table.records()}
    largest, budget = max(true, key=estimates.__getitem__), fresh.design.budget
    richer = trial.with_budget(budget + fresh.room(budget))
    numbers = {
        "advice_loss": best - true[advised],
        "advice_loss_of_largest": best - true[largest],
        "advice_loss_over_largest": true[largest] - true[advised],
        "advice_earns": true[advised],
        "advice_could_earn": fresh.best_net(budget),
        "advice_with_twice_the_room": fresh.net(richer.score("advised").rule) - true[advised],
    }
    winners = [name for name, own in true.items() if own >= best - 1e-9]
    for part in range(CHANCE_BINS):
        chances = table.notes["chances"].items()
        own = {n: c for n, c in chances if min(int(c * CHANCE_BINS), CHANCE_BINS - 1) == part}
        numbers[f"advice_bin{part}_options"] = len(own)
        numbers[f"advice_bin{part}_chance"] = sum(own.values())
        numbers[f"advice_bin{part}_best"] = len(set(own) & set(winners)) / len(winners)
    return numbers


def lottery(trial: Trial) -> Numbers:
    """The errors in the two gains and in the rule's lead, against the deployed ones."""
    (row,) = (r for r in trial.pipeline["options/options"].records() if r["option"] == "random")
    lead = trial.pipeline["variance/estimates"].notes["against_random"]
    gain = trial.pipeline["variance/estimates"].notes["against_nobody"]
    by_lot, by_rule = (trial.fresh.worth(trial.score(name).rule)[0] for name in ("random", "rule"))
    return {
        **set_against("rule", gain["estimate"], gain["ci_lower"], gain["learned_upper"], by_rule),
        **set_against("lottery", row["gain"], row["gain_lower"], row["gain_upper"], by_lot),
        **set_against(
            "lead", lead["estimate"], lead["ci_lower"], lead["learned_upper"], by_rule - by_lot
        ),
    }


def claims(trial: Trial) -> Numbers:
    """With those of `lottery`: the deployed rule's spend, and the first arm's gain and cost."""
    fresh, (summary,) = trial.fresh, trial.pipeline["options/summary"].records()
    value, low, high = (summary[f"expected_cost{end}"] for end in ("", "_lower", "_upper"))
    spend = fresh.spend(trial.scored.rule)
    numbers = lottery(trial) | set_against("spend", value, low, high, spend)
    arm = next(r for r in trial.pipeline["options/options"].records() if "everybody" in r["option"])
    for name, true in (("gain", trial.truth.benefit), ("extra_cost", trial.truth.extra_cost)):
        value, low, high = (arm[name + end] for end in ("", "_lower", "_upper"))
        numbers |= set_against(f"arm_{name}", value, low, high, float(true[0].mean()))
    found = {
        each["check"]: each["value"] for each in trial.pipeline["summary/diagnostics"].records()
    }
    return numbers | {
        "spend": spend / trial.keys["budget"],
        "says_share_censored": found.get("censoring", 0.0),
    }


def identified(trial: Trial) -> Numbers:
    """Where some had no chance of an arm: the advice, and the last arm where it could be given."""
    table, fresh, truth = trial.pipeline["options/options"], trial.fresh, trial.truth
    rows = {row["option"]: row for row in table.records()}
    advised, arm = rows[table.notes["advice"]], [r for n, r in rows.items() if "everybody" in n][-1]
    gain, cost = fresh.worth(trial.score("advised").rule)
    could = np.atleast_2d(truth.design.propensity(truth.columns))[-1] > 0
    claims = {
        "advised": (advised, "gain", gain),
        "spend": (advised, "extra_cost", cost),
        "arm_gain": (arm, "gain", float(truth.benefit[-1, could].mean())),
    }
    numbers: Numbers = {"says_arm_is_identified": float(arm.get("identified", True))}
    for name, (row, of, true) in claims.items():
        numbers |= set_against(name, row[of], row[f"{of}_lower"], row[f"{of}_upper"], true)
    return numbers


def lists(trial: Trial) -> Numbers:
    """The fresh people, scored with the saved cut, and with totals that treat a share of them."""
    fresh, numbers = trial.fresh, dict[str, float]()
    whole = trial.score("rule", total=np.inf)
    costs = np.sum(whole.rule * whole.listed.expected[1].values, axis=0)
    spent = np.cumsum(costs[np.argsort(-whole.applied.priority)])
    totals = {share: float(spent[len(spent) * share // 100]) for share in SHARES_TREATED}
    for share, total in [("cut", None), *totals.items()]:
        scored = trial.score("rule", total=total and max(total, 0.0))
        assert scored.account is not None
        if not scored.account["treated"]:
            continue
        true = np.multiply(fresh.worth(scored.rule), len(costs))
        for name, own in zip(("gain", "spend"), true, strict=True):
            value, low, high = (scored.account[name + end] for end in ("", "_lower", "_upper"))
            numbers |= set_against(f"{name}_{share}", value, low, high, own)
        if total and scored.account["spend"] > 0.999 * total > 0:
            numbers[f"promise_spend_{share}_ratio"] = true[1] / total
    return numbers


def set_against(name: str, value: float, low: float, high: float, truth: float) -> Numbers:
    slack = 1e-9 * abs(truth)
    return {
        f"promise_{name}_covers": float(low - slack <= truth <= high + slack),
        f"promise_{name}_bias": value - truth,
        f"promise_{name}_std_error": (high - low) / 3.92,
    }
